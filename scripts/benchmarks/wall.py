"""The bundled layered wall for one day, by parcut and by scikit-fem on the same meshes."""

import json
import time
from typing import Any

import numpy as np
from validation.runs import solve

import parcut
from benchmarks.worker import result_of
from parcut.space.grid.axis import axes_of

Setting = tuple[int, int, int]
"""A mesh's level, the degree and the steps."""
Trial = tuple[list[float], list[float]]
"""The seconds of each repeat, and the values at the probes."""

PROBES = [np.linspace(0.005, 0.375, 12), np.linspace(0.02, 0.78, 12)]
REFERENCE: Setting = (5, 6, 6)
OURS = [(level, degree, 2) for level in range(4) for degree in (2, 3, 4, 5)]
THEIRS = [
    *((level, degree, n) for level in range(1, 8) for degree in (1, 2) for n in (24, 64)),
    *((level, degree, n) for level in range(3) for degree in (3, 4) for n in (24, 64)),
]


def case_of(level: int, degree: int, steps: int) -> parcut.Case:
    """Each level adds cells, and a finer one on each side of the slab's corner.

    With no reaction the order is of no account: the air's swing is followed inside a step.
    """
    gaps = 0.03 * 0.5 ** np.arange(level)
    x = sorted([0, 0.02, 0.26, 0.32, 0.38, *(0.32 - gaps), *(0.32 + gaps)])
    y = sorted([0, 0.1, 0.25, 0.8, *(0.1 - 1.5 * gaps), *(0.1 + 1.5 * gaps)])
    cells = [
        np.ceil(np.diff(at) * (1 + level) / wide).astype(int).tolist()
        for at, wide in ((x, 0.15), (y, 0.4))
    ]
    return parcut.load_case(
        "layered-wall-2d",
        {
            "mesh": {
                "domain": [list(map(float, at)) for at in (x, y)],
                "cells": cells,
                "degree": degree,
            },
            "time": {"end": 86400, "dt": 86400 / steps, "order": 1},
            "solver": {"tolerance": 1e-10 if (level, degree, steps) == REFERENCE else 1e-6},
            "output": {"history_every": 1000},
        },
    )


def ours(settings: list[Setting], repeats: int) -> list[Trial]:
    found = []
    for setting in settings:
        case, seconds = case_of(*setting), []
        for _ in range(repeats):
            start = time.perf_counter()
            result = solve(case)
            seconds.append(time.perf_counter() - start)
        found.append((seconds, result.at(PROBES).ravel().tolist()))
    return found


def theirs(python: str, settings: list[Setting], repeats: int) -> Any:
    def borders(level: int) -> list[list[float]]:
        return [a.borders(np.arange(a.cells + 1)).tolist() for a in axes_of(case_of(level, 1, 1))]

    job = {
        "probes": [at.tolist() for at in PROBES],
        "settings": [(borders(level), degree, steps) for level, degree, steps in settings],
        "repeats": repeats,
    }
    return result_of([python, "-m", "benchmarks.peers.wall", json.dumps(job)])
