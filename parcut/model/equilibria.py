"""Whether the initial data rest on an unstable state. Needs no MPI.

Ahead of a Fisher front u is 0, and any error there grows like exp(f'(0) t). An engine that works
with products leaves such a region alone; a global transform fills it with rounding.
"""

import math
from typing import NamedTuple

import numpy as np

from parcut.case.specs.case import Case
from parcut.case.specs.formula import AXES
from parcut.equations.evaluation import Values
from parcut.equations.reaction import Reactions
from parcut.equations.variables import numbers_of, own
from parcut.expressions.formulas import Expression
from parcut.model.linear import ConservedPart, linear_parts
from parcut.model.potentials import constants_of
from parcut.space.grid.lobatto import Array

POINTS = 512
AT_REST = 1e-10
"""A member rests where it is this near an equilibrium, relative to its size."""
DANGEROUS = 18.0
"""Rounding that has grown by the exponential of this is 1e-8."""


class Rest(NamedTuple):
    """Somewhere this field starts at a value from which a disturbance grows at this rate."""

    growth: float
    field: int
    value: float


def is_fragile(case: Case) -> bool:
    rest = unstable_rest(case)
    return rest is not None and rest.growth * case.time.span > DANGEROUS


def unstable_rest(case: Case) -> Rest | None:
    """The most unstable. Judged at scattered points.

    Data from a file are taken to touch their bounds, and 0.
    """
    parts = linear_parts(case)
    reactions = Reactions(case, [part.members for part in parts])
    if not reactions:
        return None
    random = np.random.default_rng(0)
    values: Values = {**constants_of(case), **numbers_of(case, 1), "t": case.time.begin}
    for name, (low, high) in zip(AXES, case.mesh.domain, strict=False):
        values[name] = random.uniform(low, high, POINTS)
    state = np.empty((len(case.members), POINTS))
    for field, part in zip(case.fields, parts, strict=True):
        rows = state[part.members]
        if field.initial is None:
            given = field.bounds if isinstance(field.bounds, tuple) else ()
            ends = [b.constant for b in given if isinstance(b, Expression) and b.constant]
            # A potential's hump is no resting place for data that someone saved.
            ends += [0.5 if case.equation.potential else 0.0]
            rows[...] = random.choice([end for end in ends if math.isfinite(end)], rows.shape)
        else:
            noise = _Noise(rows.shape if field.count else (POINTS,))
            rows[...] = field.initial(own(values, field.name) | {"random": noise})
        values[field.name] = rows if field.count else rows[0]
    rates, slopes = np.empty((2, *state.shape))
    found = []
    with np.errstate(all="ignore"):
        reactions.rates(values, rates)
        reactions.slopes(values, slopes)
        for n, (field, part) in enumerate(zip(case.fields, parts, strict=True)):
            at, capacity = part.members, field.capacity
            growth = slopes[at] / (capacity if isinstance(capacity, float) else capacity(values))
            near = AT_REST * (abs(state[at]).max() or 1)
            resting = (abs(rates[at]) <= near * slopes[at]) & (growth > 0)
            if not isinstance(part, ConservedPart) and resting.any():
                worst = np.where(resting, growth, 0).argmax()
                value = float(state[at].flat[worst])
                found.append(Rest(float(growth.flat[worst]), n, value * (abs(value) > 2 * near)))
    return max(found, default=None)


class _Noise(dict[int, Array]):
    def __init__(self, shape: tuple[int, ...]) -> None:
        self._shape = shape

    def __missing__(self, place: int) -> Array:
        return np.random.default_rng(place).random(self._shape)
