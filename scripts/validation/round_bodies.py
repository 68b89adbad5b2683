"""A steel ball and a steel bar that are quenched, against their series solutions.

Each starts at one temperature, so its series is a product of one for each axis.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize, special

import parcut
from parcut.analysis.distance import EXTRA_POINTS, l2_norm
from parcut.space.grid.axis import axes_of
from parcut.space.grid.lobatto import Array
from validation.ranks import RANKS, on_ranks, solve_together
from validation.report import Report, short

CONDUCTIVITY, CAPACITY, HOT, BATH, END = 40.0, 3.6e6, 1100.0, 300.0, 20.0
QUANTITIES = "field", "probe", "mass", "flow"
TERMS = 30
"""The last has decayed by exp(-300) or more at the end."""
MODES: dict[int, tuple[Callable[[Any], Any], Callable[[Any], Any]]] = {
    0: (np.cos, np.sin),
    1: (special.j0, special.j1),
    2: (lambda z: special.spherical_jn(0, z), lambda z: special.spherical_jn(1, z)),
}
"""For a slab, a cylinder and a sphere: the mode that is 1 at the centre, and minus its slope."""


@dataclass(frozen=True)
class Series:
    """Along one axis, the share of the first excess over the bath that is left at the end."""

    power: int
    length: float
    transfer: float
    """The wall's h. It is infinite for a wall at the bath's temperature."""

    @property
    def wall(self) -> dict[str, Any]:
        held = math.isinf(self.transfer)
        return {"high": {"dirichlet": BATH} if held else {"flux": f"{self.transfer}*({BATH} - u)"}}

    @property
    def volume(self) -> float:
        return (1, math.pi, 4 * math.pi / 3)[self.power] * self.length ** (self.power + 1)

    @cached_property
    def _terms(self) -> tuple[Array, Array, Array]:
        """Each mode's wavenumber, its amplitude at the end, and its mean."""
        mode, fall = MODES[self.power]

        def condition(z: Any) -> Any:
            return mode(z) - CONDUCTIVITY / (self.transfer * self.length) * z * fall(z)

        grid = np.arange(1e-3, math.pi * TERMS, 0.5)
        starts = grid[:-1][np.diff(np.sign(condition(grid))) != 0]
        z = np.array([optimize.brentq(condition, at, at + 0.5, xtol=1e-15) for at in starts])
        square = (mode(z) ** 2 + fall(z) ** 2 - (self.power - 1) * mode(z) * fall(z) / z) / 2
        decay = np.exp(-CONDUCTIVITY / CAPACITY * (z / self.length) ** 2 * END)
        return z / self.length, fall(z) / z / square * decay, (self.power + 1) * fall(z) / z

    def __call__(self, points: Any) -> Array:
        waves, amplitudes, _ = self._terms
        return MODES[self.power][0](np.multiply.outer(points, waves)) @ amplitudes

    @property
    def mean(self) -> float:
        return float(self._terms[1] @ self._terms[2])

    @property
    def mean_rate(self) -> float:
        waves, amplitudes, means = self._terms
        return -CONDUCTIVITY / CAPACITY * float(waves**2 * amplitudes @ means)


BODIES = {
    "sphere, convection": [Series(2, 0.05, 2000)],
    "sphere, held wall": [Series(2, 0.05, math.inf)],
    "bar, convection and a held end": [Series(1, 0.05, 2000), Series(0, 0.08, math.inf)],
    "bar, held side and convection": [Series(1, 0.05, math.inf), Series(0, 0.08, 2000)],
}


def quench(body: Sequence[Series], cells: int, degree: int, engine: str) -> parcut.Case:
    """The equation is linear, so one step is exact in time."""
    return parcut.make_case(
        mesh={
            "geometry": "spherical" if body[0].power == 2 else "cylindrical",
            "domain": [[0, axis.length] for axis in body],
            "cells": cells,
            "degree": degree,
        },
        boundary={name: axis.wall for name, axis in zip("xy", body, strict=False)},
        equation={"diffusion": CONDUCTIVITY, "capacity": CAPACITY},
        initial={"u": HOT},
        time={"end": END, "steps": 1},
        solver={"engine": engine, "tolerance": 1e-13},
        output={"probes": {"core": [0] * len(body)}, "flows": {"side": "x.high"}},
    )


def errors(
    body: Sequence[Series], cells: int, degree: int, engine: str = "spectral"
) -> list[float]:
    """Of the field in L², the core's probe, the mass and the side's flow, each relative."""
    result, excess = solve_together(quench(body, cells, degree, engine)), HOT - BATH

    def miss(points: Sequence[Array]) -> Array:
        grids = np.ix_(*points[::-1])[::-1]
        left = math.prod(axis(at) for axis, at in zip(body, grids, strict=True))
        return (result.at(points) - BATH) / excess - left

    summary, volume = result.summary, math.prod(axis.volume for axis in body)
    heat = CAPACITY * volume * excess
    flow = heat * body[0].mean_rate * math.prod(axis.mean for axis in body[1:])
    return [
        l2_norm(miss, [axes_of(result.case)], EXTRA_POINTS, None) / math.sqrt(volume),
        abs((summary["probes"]["core"] - BATH) / excess - math.prod(axis(0.0) for axis in body)),
        abs((summary["mass"] - CAPACITY * volume * BATH) / heat - math.prod(a.mean for a in body)),
        abs(summary["flows"]["side"] / flow - 1),
    ]


def expected_orders(body: Sequence[Series], degree: int) -> list[float]:
    """Of each error. At the very centre, degree 1 loses a logarithm, and in a sphere an even
    degree loses one order: the lumped masses beside the centre's cell are not exact for r²."""
    core = 1.5 if degree == 1 else degree + (degree % 2 or body[0].power == 1)
    return [degree + 1, core, 2 * degree, 2 * degree]


MESHES = {1: (16, 32), 2: (8, 16), 3: (8, 16), 4: (8, 12)}
"""The cells for each degree. Four ranks need 8 along a radius, and more would reach rounding."""


def all_errors() -> dict[str, list[list[float]]]:
    return {
        f"{name}, r = {degree}": [errors(body, n, degree) for n in cells]
        for name, body in BODIES.items()
        for degree, cells in MESHES.items()
    }


def study(report: Report) -> None:
    """Relative errors on the finer of two meshes, and orders: the worst of 1 to 4 ranks."""
    found = [on_ranks(all_errors, ranks) for ranks in RANKS]
    rows = []
    for name, body in BODIES.items():
        for degree, cells in MESHES.items():
            label = f"{name}, r = {degree}"
            pairs = np.array([each[label] for each in found])
            seen = np.log(pairs[:, 0] / pairs[:, 1]).min(axis=0) / math.log(cells[1] / cells[0])
            for what, order, wanted in zip(
                QUANTITIES, seen, expected_orders(body, degree), strict=True
            ):
                report.require(order > wanted - 0.3, f"{label}: {what} has order {order:.2f}")
            worst = pairs[:, 1].max(axis=0)
            rows.append(
                [label, *(f"{short(e)} ({p:.1f})" for e, p in zip(worst, seen, strict=True))]
            )
    report.table(["body", *QUANTITIES], rows)
