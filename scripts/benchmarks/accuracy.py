"""Time to a given error on coarsening-2d, against other solvers, and the work-precision plot.

Each list holds the solver's fastest settings that a search found for the error, and a few on
either side for the plot. A solver is judged by its fastest trial that reaches the error.
"""

import math
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from validation.drawing import panels

from benchmarks.rows import Row
from benchmarks.trials import Trial, ours, peer, write_reference
from benchmarks.worker import call

TILES = 8
PASSES, QUICK = 3, 3.0


def adams(order: int, kappa: float, tolerance: float) -> dict[str, Any]:
    time = {"time.order": order, "time.stabilization": kappa, "time.tolerance": tolerance}
    return time | {"solver.engine": "spectral"}


def arkimex(steps: int, tolerance: float) -> dict[str, Any]:
    options = f"-ts_arkimex_type 4 -pc_type jacobi -ksp_rtol {tolerance:g}"
    return {"time.steps": steps, "arkimex": options}


# Degree, cells along an axis, and the rest.
OURS = [
    (12, 56, adams(4, 1.5, 3e-3)),
    (10, 88, adams(5, 1.45, 1e-3)),
    (16, 56, adams(5, 1.45, 1.4e-3)),
    (16, 80, adams(5, 1, 1e-5)),
]
ARKIMEX = [(6, 128, arkimex(20, 1e-4)), (6, 176, arkimex(32, 1e-5)), (8, 160, arkimex(56, 1e-6))]
OURS_ON_ONE_TILE = [(6, 16, adams(5, 1.5, 1e-2)), (8, 11, adams(4, 1.5, 4e-3))]
# Points along a tile, steps, and the variant.
EXPONAX = [(64, 28, "2"), (75, 56, "2"), (80, 48, "2"), (96, 72, "2"), (112, 128, "2")]
PY_PDE = [(544, 5900, "euler"), (66, 400, "spectral runge-kutta")]


def measure(folder: Path) -> Iterator[Row]:
    call(write_reference, folder)
    large = best_of(
        [partial(peer, folder, "exponax", TILES, *setting) for setting in EXPONAX]
        + [partial(ours, folder, TILES, *setting) for setting in OURS + ARKIMEX]
    )
    small = best_of(
        [partial(peer, folder, "py-pde", 1, *setting) for setting in PY_PDE]
        + [partial(ours, folder, 1, *setting, n) for setting in OURS_ON_ONE_TILE for n in (1, 2)]
    )
    for trial in large + small:
        print(trial, file=sys.stderr)
    draw(large, folder.parent / "work-precision.png")
    yield compare(large, 1e-4, "parcut", "exponax", most=1.5)
    yield compare(large, 1e-4, "ARKIMEX", "parcut", least=5)
    yield compare(small, 1e-3, "py-pde", "parcut", least=100)
    yield compare(small, 1e-3, "py-pde with its FFT Laplacian", "parcut", least=100)


def best_of(entries: list[Callable[[], Trial]]) -> list[Trial]:
    """Quick entries run again in turn, so that each meets the machine at a quiet moment."""
    trials = [entry() for entry in entries]
    for _ in range(PASSES - 1):
        for n, entry in enumerate(entries):
            if trials[n].seconds < QUICK:
                trials[n] = min(trials[n], entry(), key=lambda trial: trial.seconds)
    return trials


def compare(trials: list[Trial], error: float, over: str, under: str, **target: Any) -> Row:
    figure = f"time to RMS error {error:.0e}, {over} over {under}".replace("e-0", "e-")
    best = []
    for solver in (over, under):
        reached = [trial for trial in trials if trial.solver == solver and trial.error <= error]
        if not reached:
            return Row(figure, math.nan, detail=f"no trial of {solver} reached it", **target)
        best.append(min(reached, key=lambda trial: trial.seconds))
    return Row(
        figure, best[0].seconds / best[1].seconds, "×", detail="; ".join(map(str, best)), **target
    )


def draw(trials: list[Trial], file: Path) -> None:
    figure, (axes,) = panels(1, size=(5.6, 4))
    for solver in dict.fromkeys(trial.solver for trial in trials):
        points = sorted((trial.error, trial.seconds) for trial in trials if trial.solver == solver)
        axes.loglog(*zip(*points, strict=True), "o-", label=solver)
    axes.axvline(1e-4, color="0.6", linestyle=":")
    axes.set(xlabel="RMS error at t = 20", ylabel="seconds on two cores", title="coarsening-2d")
    axes.legend()
    figure.savefig(file, dpi=110)
