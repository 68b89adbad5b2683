"""Mass conservation, and motion by mean curvature."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import optimize

import parcut
from validation.report import Report, short
from validation.runs import Result, example, solve

ROUGH_DROPS = {
    "mesh.cells": 7,
    "mesh.degree": 4,
    "time.end": 0.04,
    "time.steps": 1000,
    "solver.engine": "chebyshev",
}
"""Cells far wider than the fronts, so that every step overshoots."""
RADIUS, END = 0.6, 0.04


def mass(report: Report) -> None:
    """Mass-conserving Allen-Cahn on a coarse mesh of the unit square, in 1,000 steps."""
    rows = []
    for scheme in ("adams", "etdrk2", "etdrk4"):
        result = example("conserved-drops-2d", ROUGH_DROPS, {"time.scheme": scheme})
        drift = float(abs(result.series("mass") - result.states[0].mass).max())
        clipped = int(np.sum(result.series("cutoff") > 1e-6))
        low, high = result.summary["min"], result.summary["max"]
        report.require(drift < 1e-12, f"by {scheme} the mass drifts under 1e-12: {drift:.2g}")
        report.require(clipped > 900, f"by {scheme} the cut-off is active: {clipped} steps")
        report.require(low >= -1 and high <= 1, f"by {scheme} the bounds hold")
        rows.append([scheme, drift, clipped, f"[{low!r}, {high!r}]"])
    report.table(["", "largest drift", "steps cut by over 1e-6", "range"], rows)


def shrunk_sphere(epsilon: float) -> Result:
    """One octant, with a mesh and steps that follow ε."""
    tables: dict[str, Any] = {
        "mesh": {"domain": [[0, 1]] * 3, "cells": math.ceil(0.3 / epsilon), "degree": 6},
        "equation": {"potential": "ginzburg-landau", "epsilon": epsilon},
        "initial": {"u": f"tanh(({RADIUS} - sqrt(x^2 + y^2 + z^2))/(sqrt(2)*{epsilon}))"},
        "time": {"end": END, "dt": 0.12 * epsilon**2, "order": 4},
    }
    return solve(
        parcut.make_case(**tables, solver={"engine": "auto"}, output={"history_every": 1000})
    )


def radius(result: Result) -> float:
    """Where u changes sign on the diagonal."""
    return optimize.brentq(lambda r: result.at([np.array([r / 3**0.5])] * 3).item(), 0, 1)


def sphere(report: Report, epsilons: tuple[float, ...] = (0.08, 0.04, 0.02)) -> None:
    """A sphere of radius 0.6 at t = 0.04, when curvature flow has R² = R₀² - 4t = 0.2."""
    squares = [radius(shrunk_sphere(epsilon)) ** 2 for epsilon in epsilons]
    errors = [abs(square - (RADIUS**2 - 4 * END)) for square in squares]
    rows = [["R²", *(f"{square:.5f}" for square in squares)], ["error", *map(short, errors)]]
    report.table(["ε", *map(str, epsilons)], rows)
    report.require(all(b < a / 2 for a, b in pairwise(errors)), "the sphere nears the limit")
    report.near("R² at the least ε", squares[-1], RADIUS**2 - 4 * END, 0.02)
