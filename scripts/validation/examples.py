"""The bundled cases, none of which may warn but the paper's circle."""

from collections.abc import Iterator
from typing import Any

import parcut
from parcut.examples import example_names
from parcut.parallel.libraries import mpi
from validation.report import Report

SMALLER: dict[str, dict[str, Any]] = {
    "circle-2d": {"time.end": 1e-3, "time.steps": 50},
    "coarsening-2d": {"parameters.tiles": 1},
    "quench-3d": {"mesh.domain": [[0, 24]] * 3, "mesh.cells": 12},
    "spinodal-3d": {"parameters.side": 20},
    "pfhub-1a": {"time.end": 100},
    "pfhub-1b": {"time.end": 100},
    "pfhub-2b": {"time.end": 0.5},
    "pfhub-3a": {"time.end": 20},
    "pfhub-6a": {"time.end": 20},
    "melting-2d": {"time.end": 200},
    "pfhub-8a": {"time.end": 50},
}
"""The longest cases get a smaller box or an earlier end, with the same cells and steps."""


def study(report: Report) -> None:
    """The indicators of the bundled cases, on the engine that auto chooses."""

    def rows() -> Iterator[list[Any]]:
        for name in example_names():
            changes = SMALLER.get(name, {})
            case = parcut.load_case(name, changes | {"solver.engine": "auto"})
            summary = parcut.run(case, comm=mpi().COMM_SELF)
            warnings, should = summary["warnings"], name == "circle-2d"
            report.require(bool(warnings) == should, f"{name} {'warns' if should else warnings}")
            yield [
                name + " (cut down)" * bool(changes),
                *summary["indicators"].values(),
                len(warnings),
            ]

    report.table(["case", "time", "space", "warnings"], rows())
