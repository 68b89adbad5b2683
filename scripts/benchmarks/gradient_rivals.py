"""parcut and SciPy's BDF as rivals in the part ``gradients``. parcut's set-up is timed too.

python -m benchmarks.gradient_rivals JSON
"""

import json
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp
from validation.gradient_terms import tip_of

import parcut
from benchmarks.lines import Elements
from benchmarks.peers import serve
from benchmarks.peers.conduction import END, INITIAL, PROBES
from parcut.space.grid.axis import axes_of
from parcut.space.grid.lobatto import Array
from parcut.space.sampling.elements import sample

Served = tuple[Callable[[], Any], Callable[[Any], Any]]


def conduction_case(cells: int, degree: int, pace: float) -> parcut.Case:
    """``pace`` is a tolerance, or a whole number of steps."""
    steps = {"steps": pace} if isinstance(pace, int) else {"tolerance": pace, "max_step": END}
    return parcut.make_case(
        mesh={"domain": [[0, 1]] * 2, "cells": cells, "degree": degree},
        equation={"diffusion": "exp(2*u)"},
        initial={"u": INITIAL},
        time={"end": END, **steps},
        solver={"engine": "auto"},
    )


def conduction(*settings: Any) -> Served:
    solve = partial(parcut.solve, conduction_case(*settings))
    return solve, lambda run: run.evaluate(x=PROBES, y=PROBES[:, None]).tolist()


def bdf(*settings: Any) -> Served:
    elements, axes = Elements(case := conduction_case(*settings)), axes_of(case)
    values, weights, over_mass = elements.values, elements.weights, -1 / elements.mass()
    x = axes[0].nodes(np.arange(axes[0].size))
    first = np.exp(-20 * (x**2 + 2 * x[:, None] ** 2))

    def rates(t: float, u: Array) -> Array:
        k = weights * np.exp(2 * (values @ u))
        return over_mass * sum(d.T @ (k * (d @ u)) for d in elements.slopes)

    def jacobian(t: float, u: Array) -> Any:
        k, diagonal = weights * np.exp(2 * (values @ u)), sparse.diags
        parts = (
            d.T @ (diagonal(k) @ d + diagonal(2 * k * (d @ u)) @ values) for d in elements.slopes
        )
        return (diagonal(over_mass) @ sum(parts)).tocsc()

    def report(found: Any) -> Any:
        return sample(found.y[:, -1].reshape(first.shape), axes, [PROBES] * 2)[0].tolist()

    options = {"jac": jacobian, "rtol": 1e-12, "atol": case.time.tolerance, "t_eval": [END]}
    return partial(solve_ivp, rates, (0, END), first.ravel(), "BDF", **options), report


def dendrite(cells: int, degree: int, tolerance: float) -> Served:
    changes = {"mesh.cells": cells, "mesh.degree": degree, "time.tolerance": tolerance}
    solve = partial(parcut.solve, parcut.load_case("dendrite-2d", changes | {"output.every": None}))
    return solve, lambda run: [run.history["area"][-1], tip_of(run)]


if __name__ == "__main__":
    name, *settings = json.loads(sys.argv[1])
    parcut.run(conduction_case(2, 2, 0.1))
    serve(*{"conduction": conduction, "bdf": bdf, "dendrite": dendrite}[name](*settings))
