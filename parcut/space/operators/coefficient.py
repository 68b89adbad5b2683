"""A coefficient that varies in space, and its values on parts of the mesh. Needs no MPI."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from parcut.case.specs.formula import Formula
from parcut.errors import InputError
from parcut.space.grid.axis import Axis, Indices
from parcut.space.grid.layout import pieces, spread
from parcut.space.grid.lobatto import Array
from parcut.space.interfaces.sides import Sides, corners, jump_axes, sides_of

POINTS_AT_ONCE = 1 << 15


@dataclass(frozen=True)
class Coefficient:
    """A formula of x, y and z. Evaluating it raises ``InputError`` where it is out of range."""

    formula: Formula
    key: str = field(default="", compare=False)
    role: Literal["capacity", "diffusion", "transfer"] = "capacity"
    """A capacity must be positive. The others may also be 0."""

    @cached_property
    def jumps(self) -> frozenset[str]:
        return jump_axes(self.formula)

    def depends_on(self, axis: Axis) -> bool:
        return axis.name in self.formula.variables

    def __call__(self, points: Mapping[str, Array]) -> Array:
        values = np.asarray(self.formula(points), float)
        good = np.isfinite(values) & (values > 0 if self.role == "capacity" else values >= 0)
        if not good.all():
            raise self._refusal(points, values, good)
        return values

    def on(
        self, axes: Sequence[Axis], index: Sequence[Indices], along: Mapping[int, Array] = {}
    ) -> Array:
        """On the grid of the nodes ``index``, but on the axes in ``along`` at the points given.

        The result is in array order, with length 1 on the axes on which it does not depend.
        """
        sides: list[Sides] = []
        for a, axis in enumerate(axes):
            if not self.depends_on(axis):
                sides.append([(np.zeros(1), np.ones(1))])
            elif a not in along and (axis.name in self.jumps or axis.periodic):
                sides.append(sides_of(axis, index[a]))
            else:
                points = along[a] if a in along else axis.nodes(index[a])
                sides.append([(points, np.ones(len(points)))])
        result = np.zeros([len(each[0][0]) for each in reversed(sides)])
        for box in pieces(result.shape, POINTS_AT_ONCE):
            part = {
                axis.name: [
                    (spread(len(axes), a, at[cut]), spread(len(axes), a, share[cut]))
                    for at, share in sides[a]
                ]
                for a, (axis, cut) in enumerate(zip(axes, box[::-1], strict=True))
            }
            for where, share in corners(part):
                result[box] += share * self(where)
        return result

    def _refusal(self, points: Mapping[str, Array], values: Array, good: Array) -> InputError:
        used = {name: at for name, at in points.items() if name in self.formula.variables}
        good, values, *places = np.broadcast_arrays(good, values, *used.values())
        first = int(np.argmin(good))
        value = values.flat[first]
        place = ", ".join(f"{n} = {at.flat[first]:.6g}" for n, at in zip(used, places, strict=True))
        where = f"at {place}" if place else "everywhere"
        if self.role == "transfer":
            return InputError(
                f"{self.key}: the flux changes by {-value:.6g} for each unit of the field {where}. "
                "Make that finite and not positive on the whole wall, as in h*(300 - u)."
            )
        allowed = "positive and finite" if self.role == "capacity" else "finite and not negative"
        return InputError(
            f"{self.key}: it is {value:.6g} {where}. Make it {allowed} in the whole box, "
            "walls included."
        )
