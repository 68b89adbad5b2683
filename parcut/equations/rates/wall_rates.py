"""What a flux that a scheme extrapolates is worth as a reaction, for the stability limit.

On a coarse mesh a flux of slope -h acts on the wall's node alone. On a fine one the step spreads
it over a depth √(τ·diffusion/capacity), which makes a rate of h²/(diffusion·capacity), and
extrapolation of order k feels that about 2^k times as much as it would a reaction.
"""

import math
from typing import Any

import numpy as np

from parcut.case.specs.equation import FieldSpec
from parcut.case.specs.formula import Formula
from parcut.equations.boundary import Face
from parcut.equations.component import Component
from parcut.equations.reaction import slope_of
from parcut.equations.system import System
from parcut.equations.variables import own
from parcut.space.grid.lobatto import Array


class WallRates:
    """Cheap enough for every step, as it must be: radiation stiffens with the cube of u."""

    def __init__(self, system: System) -> None:
        self._variables = system.variables
        self._walls = [
            [_Wall(system, part, face) for face in part.boundary.faces if face.reacts]
            for part in system.components
        ]

    def __call__(self, u: Array, time: float, order: int) -> list[float]:
        """For each field, the greatest on this rank."""

        def rate(wall: _Wall) -> float:
            face, variables = wall.face, self._variables
            values = variables.at(time) | face.wall.coordinates | variables.fields(u, face.reach)
            with np.errstate(all="ignore"):
                return wall.rate(own(values, face.name), order)

        return [max(map(rate, walls), default=-math.inf) for walls in self._walls]


class _Wall:
    def __init__(self, system: System, part: Component, face: Face) -> None:
        spec, wall = part.spec, face.wall
        axis, side = system.mesh.axes[wall.axis], spec.boundary[wall.axis][wall.high]
        self.face, self._length = face, axis.high - axis.low
        self._slope = slope_of(face.data, spec)
        self._crossed = [
            (slope, other.count)
            for other in system.case.fields
            if other.name != spec.name and _listens(other, system)
            if (slope := slope_of(face.data, other))
        ]
        self._capacity = np.broadcast_to(part.capacity, system.mesh.shape)[face.reach]
        self._diffusion = _on(face, spec.diffusion[wall.axis])
        self._transfer = _on(face, side.transfer or 0.0)

    def rate(self, values: dict[str, Any], order: int) -> float:
        h = np.maximum(-self._slope(values), 0) if self._slope else 0.0
        crossed = 0.0
        for slope, count in self._crossed:
            size = np.abs(slope(values))
            crossed += size.sum(axis=0) if count and size.ndim > self._capacity.ndim else size
        # Convection in the operator holds a weak exchange with other fields in check.
        h = np.nan_to_num(h + np.maximum(crossed - self._transfer / 2**order, 0), posinf=0)
        spread = (1.2 * 2**order * h / self._diffusion + 1 / self._length) * h / self._capacity
        return float(np.fmin(h * self.face.wall.column, spread).max())


def _listens(field: FieldSpec, system: System) -> bool:
    """Whether it feels any other field. If not, no disturbance comes back through it."""
    others = {other.name for other in system.case.fields} - {field.name}
    formulas = [field.reaction, *(side.data for pair in field.boundary for side in pair)]
    return any(formula and others & formula.variables for formula in formulas)


def _on(face: Face, value: float | Formula) -> Any:
    return value if isinstance(value, float) else value(face.wall.coordinates)
