"""The initial data at scattered points, by which a case is judged before it has a mesh."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from parcut.case.specs.case import Case
from parcut.case.specs.formula import AXES
from parcut.expressions.formulas import Expression
from parcut.model.equation import Equation
from parcut.model.formulas import GRADIENTS, Values, own
from parcut.space.grid.lobatto import Array

POINTS = 512
"""Enough to find a feature that fills a hundredth of the box, in well under a millisecond."""


class Sample:
    """``state`` is indexed [member, point], and ``values`` has all that a formula may ask for.

    Data from a file are taken to touch their bounds, and 0. Gradients point in all directions,
    and are as steep as the field's range over a cell.
    """

    def __init__(
        self, case: Case, equations: Sequence[Equation], constants: Mapping[str, float]
    ) -> None:
        self._equations, random = equations, np.random.default_rng(0)
        values: Values = {**constants, **numbers_of(case, 1), "t": case.time.begin}
        for name, (low, high) in zip(AXES, case.mesh.domain, strict=False):
            values[name] = random.uniform(low, high, POINTS)
        self.state = np.empty((len(case.members), POINTS))
        for equation in equations:
            field, rows = equation.spec, self.state[equation.members]
            if field.initial is None:
                given = field.bounds if isinstance(field.bounds, tuple) else ()
                ends = [b.constant for b in given if isinstance(b, Expression) and b.constant]
                # Such data are assumed not to sit on a potential's unstable maximum.
                ends += [0.5 if case.equation.potential else 0.0]
                rows[...] = random.choice([end for end in ends if math.isfinite(end)], rows.shape)
            else:
                noise = _Noise(rows.shape if field.count else (POINTS,))
                rows[...] = field.initial(own(values, field.name) | {"random": noise})
        for equation in equations if not all(e.is_semilinear for e in equations) else ():
            rows = self.state[equation.members]
            shape = rows.shape if equation.spec.count else (POINTS,)
            values[f"{equation.name}.dt"] = np.zeros(shape)
            for mark, (low, high), cells in zip(
                GRADIENTS, case.mesh.domain, case.mesh.cells, strict=False
            ):
                steepness = (np.ptp(rows) or 1) * cells / (high - low)
                values[f"{equation.name}.{mark}"] = steepness * random.uniform(-1, 1, shape)
        self._values = values
        self.values = self.at(self.state)

    def at(self, state: Array) -> Values:
        """The same points, with other values of the fields."""
        return self._values | {
            each.name: state[each.members if each.spec.count else each.members.start]
            for each in self._equations
        }

    def varied(self) -> Array:
        """States that the run might reach: each member is given its own random factor."""
        sizes = abs(self.state).max(axis=1, keepdims=True)
        factors = 10 ** np.random.default_rng(1).uniform(-2, 1, self.state.shape)
        return np.where(self.state == 0, np.where(sizes > 0, sizes, 1), self.state) * factors


def numbers_of(case: Case, dimension: int) -> dict[str, Array]:
    """Each family's i, shaped to broadcast over its members."""
    return {
        f"{field.name}.i": np.arange(1.0, field.count + 1).reshape(-1, *[1] * dimension)
        for field in case.fields
        if field.count
    }


class _Noise(dict[int, Array]):
    def __init__(self, shape: tuple[int, ...]) -> None:
        self._shape = shape

    def __missing__(self, place: int) -> Array:
        return np.random.default_rng(place).random(self._shape)
