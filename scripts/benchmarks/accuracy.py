"""Time to a given error on coarsening-2d and in 3D, against other solvers, and a plot of it.

Each list holds the solver's fastest settings that a search found for an error. A solver is judged
by its fastest trial that reaches the error.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from validation.drawing import panels

from benchmarks.rows import Row
from benchmarks.tiles import FFT_LAPLACIAN, Tiles
from benchmarks.trials import Trial, compare

TILES = 8
SINGLE, UNTUNED, ELEMENTS = "exponax in float32", "parcut untuned", "parcut on elements"
NO_HISTORY = {"output.history_every": 1000}


def adams(order: int, kappa: float, tolerance: float) -> dict[str, Any]:
    time = {"time.order": order, "time.stabilization": kappa, "time.tolerance": tolerance}
    return time | NO_HISTORY


def etdrk4(steps: int) -> dict[str, Any]:
    return {"time.scheme": "etdrk4", "time.order": None, "time.steps": steps} | NO_HISTORY


def untuned(tolerance: float) -> dict[str, Any]:
    """The case's own order would ask for Adams."""
    return {"time.order": None, "time.tolerance": tolerance}


def measure(folder: Path) -> Iterator[Row]:
    plane = Tiles(folder, "coarsening-2d", points=192, steps=640)
    plotted: list[Trial] = []
    for part in (_to_four_digits, _to_six_digits, _on_elements):
        yield from part(plane, plotted)
    draw(plotted, folder.parent / "work-precision.png")
    yield from _on_one_tile(plane)
    yield from _in_3d(Tiles(folder, "coarsening-3d", points=112, steps=120))


def _to_four_digits(plane: Tiles, plotted: list[Trial]) -> Iterator[Row]:
    rivals = [
        plane.peer("exponax", TILES, *setting, precision)
        for setting in ((75, 54), (80, 48))
        for precision in ("float64", "float32")
    ]
    rivals += [
        plane.waves(TILES, 75, adams(5, 1.45, 1e-3)),
        plane.waves(TILES, 75, untuned(1e-4), solver=UNTUNED),
    ]
    plotted += (trials := plane.race(rivals, rounds=5))
    yield from _against_exponax("2D", trials, 1e-4)


def _to_six_digits(plane: Tiles, plotted: list[Trial]) -> Iterator[Row]:
    rivals = [
        plane.peer("exponax", TILES, 108, 152, "float64"),
        plane.peer("exponax", TILES, 112, 144, "float64"),
        plane.waves(TILES, 108, adams(5, 1, 1e-5)),
        plane.waves(TILES, 108, untuned(1e-6), solver=UNTUNED),
    ]
    plotted += (trials := plane.race(rivals, rounds=3))
    yield from _against_exponax("2D", trials, 1e-6)


def _in_3d(cube: Tiles) -> Iterator[Row]:
    rivals = [cube.peer("exponax", 1, 72, 54, precision) for precision in ("float64", "float32")]
    rivals += [cube.waves(1, 72, adams(5, 1.45, 1e-3))]
    rivals += [cube.waves(1, 72, untuned(1e-4), solver=UNTUNED)]
    yield from _against_exponax("3D", cube.race(rivals, rounds=5), 1e-4)


def _against_exponax(where: str, trials: list[Trial], error: float) -> Iterator[Row]:
    what, is_headline = f"{where}, time to RMS error", (where, error) == ("2D", 1e-4)
    yield compare(what, trials, error, "parcut", "exponax", most=0.7)
    yield compare(what, trials, error, UNTUNED, "exponax", most=0.6 if is_headline else 1)
    if any(trial.solver == SINGLE for trial in trials):
        yield compare(what, trials, error, UNTUNED, SINGLE, most=1 if is_headline else None)


def _on_elements(plane: Tiles, plotted: list[Trial]) -> Iterator[Row]:
    spectral = {"mesh.degree": 10, "mesh.cells": 88, "solver.engine": "spectral"}
    implicit = {"mesh.degree": 6, "mesh.cells": 176, "time.steps": 32}
    options = "-ts_arkimex_type 4 -pc_type jacobi -ksp_rtol 1e-5"
    rivals = [
        plane.ours(ELEMENTS, TILES, spectral | adams(5, 1.45, 1e-3)),
        plane.ours("ARKIMEX", TILES, implicit, ts=options),
    ]
    plotted += (trials := plane.race(rivals, rounds=2))
    yield compare("2D, time to RMS error", trials, 1e-4, "ARKIMEX", ELEMENTS, least=5)


def _on_one_tile(plane: Tiles) -> Iterator[Row]:
    what, ours = "one tile, time to RMS error", plane.waves(1, 66, etdrk4(22), ranks=1)
    rivals = [plane.peer("py-pde", 1, 66, 400, "spectral runge-kutta"), ours]
    yield compare(what, plane.race(rivals, rounds=15), 1e-3, FFT_LAPLACIAN, "parcut", least=5)
    rivals = [plane.peer("py-pde", 1, 544, 5900, "euler"), ours]
    yield compare(what, plane.race(rivals, rounds=2), 1e-3, "py-pde", "parcut", least=100)


def draw(trials: list[Trial], file: Path) -> None:
    figure, (axes,) = panels(1, size=(5.6, 4))
    for solver in dict.fromkeys(trial.solver for trial in trials):
        own = sorted((trial.seconds, trial.error) for trial in trials if trial.solver == solver)
        best = [(e, s) for n, (s, e) in enumerate(own) if all(e < 0.5 * e0 for _, e0 in own[:n])]
        axes.loglog(*zip(*best, strict=True), "o-", label=solver)
    axes.set(xlabel="RMS error at t = 20", ylabel="seconds on two cores", title="coarsening-2d")
    axes.legend()
    figure.savefig(file, dpi=110)
