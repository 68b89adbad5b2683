"""What a study costs beyond its solves: probes in memory, and measuring a large snapshot."""

import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import numpy as np

import parcut
from benchmarks.rows import Row
from benchmarks.timing import race
from benchmarks.worker import call
from parcut.parallel.memory import peak_bytes

SLAB = {
    "mesh": {"domain": [(0, 0.05)], "cells": 12},
    "boundary": {"x": {"low": {"dirichlet": "80 - 60*exp(-t/30)"}, "high": "neumann"}},
    "equation": {"diffusion": 2e-7},
    "initial": {"u": 20},
    "solver": {"engine": "spectral"},
}
SENSORS = {
    "probes": {"near": [0.005], "middle": [0.01], "far": [0.02]},
    "history_times": np.linspace(0, 1200, 41).tolist(),
}


def measure(folder: Path) -> Iterator[Row]:
    for name, steps in ("adaptive", {}), ("fixed", {"steps": 120}):
        yield _probes(name, {"end": 1200, **steps})
    large = parcut.make_case(
        mesh={"domain": [(0, 256)] * 3, "cells": 64},
        initial={"u": "cos(x/5) + cos(y/4 + z/7) + cos(z/5 - x/9) - 1"},
        time={"end": 1e-6, "steps": 1, "order": 1},
        solver={"engine": "chebyshev"},
        output={"checkpoint_every": "never"},
    )
    parcut.run(large, folder / "large")
    found = call(measure_large, folder / "large", ranks=1)
    detail = (
        f"the whole process; {found['count']} particles and the length in {found['seconds']:.0f} s"
    )
    yield Row(
        "memory to measure 257³ nodes",
        found["peak"] / (8 * 257**3),
        " snapshots",
        most=3,
        detail=detail,
    )


def _probes(name: str, steps: dict[str, float]) -> Row:
    bare, probed = (parcut.make_case(time=steps, output=own, **SLAB) for own in ({}, SENSORS))
    assert len(parcut.solve(probed).history["near"]) == 41
    seconds = race({"solve": lambda: parcut.solve(probed), "run": lambda: parcut.run(bare)}, 15)
    ratio = median(np.divide(seconds["solve"], seconds["run"]))
    figure = f"solve with 41 rows of probes over a run with none, {name} steps"
    return Row(figure, ratio, most=1.3, detail=f"{1e3 * median(seconds['solve']):.0f} ms")


def measure_large(folder: str) -> dict[str, float]:
    run, began = parcut.open_run(folder), time.perf_counter()
    count = len(run.particles(0)["volume"])
    run.length()
    return {"count": count, "seconds": time.perf_counter() - began, "peak": peak_bytes()}
