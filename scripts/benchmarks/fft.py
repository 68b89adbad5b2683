"""Whole steps with parcut's own FFT, with ducc0's and with SciPy's, on one rank."""

from collections.abc import Iterator
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import parcut
from benchmarks.rows import Row, ratio
from benchmarks.timing import race, take
from benchmarks.worker import call
from parcut.space.transforms import fourier

WAVES = {"mesh.basis": "fourier", "time.tolerance": None, "output.every": None}
FIXED = WAVES | {"time.scheme": "etdrk4", "time.order": None, "time.steps": 4000}
CASES = {
    "coarsening-2d, 600², periodic": ("coarsening-2d", WAVES | {"mesh.cells": 600}),
    "gray-scott-2d, 80², periodic": ("gray-scott-2d", FIXED | {"mesh.cells": 80}),
    "quench-3d, 73³, walls": ("quench-3d", FIXED | {"mesh.cells": 72}),
    "spinodal-3d, 65³, walls": ("spinodal-3d", FIXED | {"mesh.cells": 64}),
}
WORTH_KEEPING = 1.3
"""Below this gain over SciPy, the kernel would not be worth its upkeep."""


def measure(folder: Path) -> Iterator[Row]:
    for label, (name, overrides) in CASES.items():
        seconds = call(timed, name, overrides, ranks=1)
        own = seconds.pop("own")
        for library, theirs in seconds.items():
            least = WORTH_KEEPING if library == "SciPy" else None
            yield ratio(f"{label}: a step with {library}'s FFT over own", theirs, own, least=least)


def timed(name: str, overrides: dict[str, Any], rounds: int = 9) -> dict[str, list[float]]:
    def step(states: Iterator[parcut.State], library: str, count: int) -> None:
        with ExitStack() as patches:
            if library != "own":
                patches.enter_context(patch("parcut.kernels.plan", lambda *_: None))
            if library == "SciPy":
                patches.enter_context(patch.object(fourier, "ducc", lambda: None))
            take(states, count)

    rivals = {}
    with ExitStack() as cleanup:
        for library in ["own", "SciPy", *["ducc0"] * bool(fourier.ducc())]:
            states = cleanup.enter_context(
                closing(parcut.iterate(parcut.load_case(name, overrides)))
            )
            step(states, library, 6)
            rivals[library] = partial(step, states, library, 5)
        return race(rivals, rounds)
