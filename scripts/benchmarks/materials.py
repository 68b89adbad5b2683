"""What materials cost: products in uniform and varying media, and a wall beside scikit-fem."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import media, products, wall, worker
from benchmarks.rows import Row
from benchmarks.trials import peer_python

MESHES = [(2, 48, 4), (2, 400, 4), (3, 32, 4), (2, 1024, 1), (2, 128, 8)]
"""The dimension, the cells along each axis and the degree. The first stays in cache."""
ERRORS = (1e-2, 1e-3)
"""In kelvin, as the RMS over the probes."""


def measure(folder: Path) -> Iterator[Row]:
    yield from _varying()
    yield from _wall()


def _name(dimension: int, cells: int, degree: int) -> str:
    return f"{cells}{'²³'[dimension - 2]} cells of degree {degree}"


def _varying() -> Iterator[Row]:
    kinds = {"layers": "in layers", "everywhere": "with diffusion and capacity of all coordinates"}
    for mesh in MESHES:
        found = worker.call(media.products, *mesh, ranks=1)
        for name, words in kinds.items():
            chained, alone = (found[name][way] / found["uniform"][way] for way in products.WAYS)
            figure = f"Product {words} over a uniform one, {_name(*mesh)}"
            detail = f"chained, {found[name]['chained']:.2f} ns a node; {alone:.2f}x alone"
            yield Row(figure, chained, "x", most=2, detail=detail)


def _wall() -> Iterator[Row]:
    """Each takes the fastest of its settings that is accurate enough, on one core."""
    ours = partial(worker.call, wall.ours, ranks=1)
    ((_, reference),) = ours([wall.REFERENCE], 1)
    rivals: dict[str, tuple[Callable[..., list[wall.Trial]], list[wall.Setting]]] = {
        "parcut": (ours, wall.OURS),
        "scikit-fem": (partial(wall.theirs, peer_python()), wall.THEIRS),
    }
    tried = {
        name: [
            (seconds[0], float(np.sqrt(np.mean(np.subtract(values, reference) ** 2))), setting)
            for setting, (seconds, values) in zip(settings, solve(settings, 1), strict=True)
        ]
        for name, (solve, settings) in rivals.items()
    }
    for target in ERRORS:
        best, details = [], []
        for name, (solve, _) in rivals.items():
            finalists = sorted(trial for trial in tried[name] if trial[1] <= target)[:2]
            again = solve([setting for *_, setting in finalists], 3)
            seconds, error, (level, degree, steps) = min(
                (min(times), *trial[1:]) for (times, _), trial in zip(again, finalists, strict=True)
            )
            best.append(seconds)
            details.append(
                f"{name} {seconds:.3f} s: mesh {level}, degree {degree}, {steps} steps, "
                f"error {error:.1e}"
            )
        figure = f"Layered wall to {target:g} K, scikit-fem's time over parcut's"
        yield Row(figure, best[1] / best[0], "x", least=1, detail="; ".join(details))
