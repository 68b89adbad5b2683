"""The engine that ``auto`` picks against the fastest one, on whole runs with their set-up."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import parcut
from benchmarks.rows import Row
from benchmarks.timing import race
from benchmarks.worker import call
from parcut.engines.choice import ENGINES
from parcut.parallel.libraries import mpi
from parcut.simulation.plan import make_plan

SQUARE = {"parameters.tiles": 3, "time.end": 2.5}
WALLS = {"boundary.x": "neumann", "boundary.y": "neumann"}
CUBE = {"mesh.cells": 16, "time.end": 2}
RUNS = {
    "1D mild": ("flory-huggins-1d", {}, 1),
    "1D stiff": ("ginzburg-landau-1d", {"equation.diffusion": 0.01, "time.steps": 200}, 1),
    "1D stiff periodic": ("ginzburg-landau-1d", {"mesh.cells": 4000, "boundary.x": "periodic"}, 1),
    "2D mild": ("coarsening-2d", SQUARE, 2),
    "2D mild, degree 1": (
        "circle-2d",
        {"time.end": 2e-5, "time.steps": 50, "equation.diffusion": 50},
        2,
    ),
    "2D mild with walls": ("coarsening-2d", SQUARE | WALLS, 2),
    "2D stiff": ("coarsening-2d", SQUARE | {"equation.diffusion": 50}, 2),
    "2D stiff with walls": ("coarsening-2d", SQUARE | WALLS | {"equation.diffusion": 50}, 2),
    "3D mild": ("quench-3d", {"time.end": 1, "equation.diffusion": 0.1}, 2),
    "3D stiff": ("quench-3d", CUBE | {"equation.diffusion": 100}, 2),
}


def measure(folder: Path) -> Iterator[Row]:
    for label, (name, overrides, ranks) in RUNS.items():
        picked, seconds = call(all_engines, name, overrides, ranks=ranks)
        detail = ", ".join(f"{engine} {value:.2g} s" for engine, value in seconds.items())
        slowdown = seconds[picked] / min(seconds.values())
        yield Row(
            f"`auto` over the best, {label}",
            slowdown,
            "×",
            most=1.5,
            detail=f"picks {picked}; {detail}",
        )


def all_engines(name: str, overrides: dict[str, Any]) -> tuple[str, dict[str, float]]:
    def case(engine: str) -> parcut.Case:
        return parcut.load_case(name, overrides | {"solver.engine": engine})

    seconds = race({engine: partial(parcut.run, case(engine)) for engine in ENGINES}, rounds=3)
    picked = make_plan(case("auto"), mpi().COMM_WORLD.size).engine.name
    return picked, {engine: min(values) for engine, values in seconds.items()}
