"""Terms with gradients, on one core: k(T) and a dendrite beside other solvers, and their costs."""

import json
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import parcut
from benchmarks import timing
from benchmarks.capacity import solve
from benchmarks.rows import Row, ratio
from benchmarks.trials import Rival, compare, peer, race, report_of
from benchmarks.worker import call
from parcut.parallel.log import Log
from parcut.simulation.resources import allocated, joined
from parcut.space.operators.operator import Operator

CONVERGED = 401.552, 23.7636
"""The dendrite's area and tip."""
CUBE = {
    "parameters.g": "dx(phi)^2 + dy(phi)^2 + dz(phi)^2 + 1e-12",
    "parameters.a": "0.85 + 0.2*(dx(phi)^4 + dy(phi)^4 + dz(phi)^4)/g^2",
    "fields.phi.initial": "tanh((8 - sqrt(x^2 + y^2 + z^2))/sqrt(2))",
    "mesh.domain": [[0, 90]] * 3,
    "mesh.cells": 24,
    "time.end": 0.02,
    "time.steps": 2,
    "time.scheme": "etdrk4",
    "output.every": "never",
}


def measure(folder: Path) -> Iterator[Row]:
    yield from _conduction()
    for dimension, cells in (2, 100), (3, 16):
        figure = f"the term div((1 + u²) grad u) over a uniform product, {dimension}D"
        yield ratio(figure, *call(term_and_product, dimension, cells, ranks=1), most=5)
    rivals = [_own("parcut", "dendrite", *each) for each in ((12, 6, 1e-2), (14, 6, 3e-3))]
    rivals += [peer("Numba", f"{n}² cells", "dendrite", n) for n in (160, 330)]
    trials = race(rivals, 1, lambda found: abs(np.divide(found, CONVERGED) - 1).max())
    # If no grid is accurate enough, the finest one gives a lower bound on the gain.
    error = max(1e-3, min(trial.error for trial in trials if trial.solver == "Numba"))
    yield compare("dendrite-2d to", trials, error, "Numba", "parcut", least=5)
    run = call(solve, "dendrite-2d", CUBE, folder)
    each = run["peak_memory_bytes"] / run["nodes"] / 2
    yield Row("a dendrite on 145³ nodes, for each node and field", each, " bytes", most=400)


def _own(solver: str, *arguments: Any) -> Rival:
    setting = "{} cells of degree {}, steps or tolerance {:g}".format(*arguments[1:])
    words = "benchmarks.gradient_rivals", json.dumps(arguments)
    return Rival(solver, setting, [sys.executable, "-m", *words])


def _conduction() -> Iterator[Row]:
    right = np.array(report_of(_own("parcut", "conduction", 10, 8, 1e-7)))
    meshes = (2, 6, 4), (2, 6, 5), (2, 6, 3e-2), (3, 5, 1e-2)
    rivals = [_own("parcut", "conduction", *each) for each in meshes]
    rivals += [_own("BDF", "bdf", *each) for each in ((2, 6, 1e-3), (3, 5, 1e-3), (3, 5, 3e-4))]
    for name, settings in {"FiPy": [(24, 10), (40, 16)], "py-pde": [(24, 400), (40, 1000)]}.items():
        rivals += [
            peer(name, f"{n}² cells, {k} steps", "conduction", name, n, k) for n, k in settings
        ]
    trials = race(rivals, 3, lambda found: float(abs(found - right).max()))
    for name, least in {"FiPy": 10, "py-pde": 1, "BDF": 1}.items():
        yield compare("k(T) in 2D to", trials, 1e-3, name, "parcut", least=least)


def term_and_product(dimension: int, cells: int) -> list[list[float]]:
    case = parcut.make_case(
        mesh={"domain": [[0, 1]] * dimension, "cells": cells},
        equation={"diffusion": "1 + u^2"},
        initial={"u": 0},
        time={"end": 1, "steps": 1},
    )
    with joined(None) as team, allocated(case, team, Log(speaks=False, quiet=True)) as setting:
        system = setting.system
        u, out = np.random.default_rng(0).random((2, 1, *system.mesh.shape))
        (term,) = system.right_side.terms["u"]
        rivals = {
            "term": partial(term.add, system.variables.arguments(u, 0), out),
            "product": partial(Operator(system.mesh).apply, u[0], out[0]),
        }
        return list(timing.race(rivals, 30).values())
