"""The first level: initial data, checked against the bounds."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from parcut.case.model import Case
from parcut.equations.bounds import Bounds, bounds_of, follows_data
from parcut.equations.equation import Equation
from parcut.equations.level import Level
from parcut.errors import InputError
from parcut.space.field import Field
from parcut.space.lobatto import Array
from parcut.space.noise import Noise

Loader = Callable[[Array], Bounds]
"""Fills the rank's block from a file, and returns the range of the stored values it used."""


def first_level(case: Case, equation: Equation, u: Field, load: Loader | None) -> Level:
    """Fill and settle ``u``. Returns the rank's level, whose cut-off is not counted. Collective."""
    mesh, key = equation.mesh, "initial.file" if load else "initial.u"
    with mesh.team.agreed():
        low, high = load(u.array) if load else _evaluate(case, equation, u.array)
    equation.faults.look(u.array, key, 0, "Correct it.")
    (faulty, low, high), _ = mesh.team.reduce([bool(equation.faults), -low, high])
    if faulty:
        raise equation.faults.error(lambda time: 0)
    data = Bounds(-low, high)
    bounds = bounds_of(case, equation.constants | {"initial_min": data.low, "initial_max": high})
    if not bounds.admit(*data):
        raise InputError(
            f"{key}: the initial data span {data}, outside the bounds {bounds}. Scale the data, "
            'or set equation.bounds to wider ones or to "none".'
        )
    if follows_data(case):
        bounds = equation.widened(bounds, 0)
    else:
        _check_dirichlet(equation, bounds, case.time.end)
    return replace(equation.settle(u, 0.0, bounds), cutoff=0.0)


def _evaluate(case: Case, equation: Equation, u: Array) -> Bounds:
    assert case.initial.u is not None
    for patch in equation.mesh.patches:
        random = Noise(equation.mesh, patch, case.initial.seed)
        u[patch.box] = case.initial.u(equation.values(0.0, patch) | {"random": random})
    return Bounds(float(u.min()), float(u.max()))


def _check_dirichlet(equation: Equation, bounds: Bounds, end: float) -> None:
    """Sample the data, so that most mistakes show before the run and not days into it."""
    if bounds == (-math.inf, math.inf):
        return
    times = [end * n / 32 for n in range(33 if equation.boundary.dirichlet_varies else 1)]
    with equation.mesh.team.agreed():
        for time in times:
            for face, data in equation.boundary.dirichlet(equation.values(time)):
                found = Bounds(float(data.min()), float(data.max()))
                if np.isfinite(found).all() and not bounds.admit(*found):
                    value = found.low if found.low < bounds.low else found.high
                    raise InputError(
                        f"{face.key}: the Dirichlet data reach {value:.10g} at t = {time:.6g}, "
                        f"outside the bounds {bounds}. Change the data or equation.bounds."
                    )
