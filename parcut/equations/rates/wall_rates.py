"""What a flux that a scheme extrapolates is worth as a reaction, for the stability limit.

On a coarse mesh a flux of slope -h acts on the wall's node alone. On a fine one the step spreads
it over a depth √(τ·diffusion/capacity), which makes a rate of h²/(diffusion·capacity), and
extrapolation of order k feels that about 2^k times as much as it would a reaction.
"""

import math
from typing import Any

import numpy as np

from parcut.case.specs.formula import Formula
from parcut.equations.boundary import Face
from parcut.equations.component import Component
from parcut.equations.system import System
from parcut.floating_point import unwarned
from parcut.model.equation import Equation
from parcut.model.formulas import GRADIENTS, Values, marked, own, slope, tangent
from parcut.space.grid.lobatto import Array

SAFETY = 1.2
"""On the rate of a flux spread over a depth, from trials with radiation at orders 1 to 6."""


class WallRates:
    """Cheap enough for every step, as it must be: radiation stiffens with the cube of u."""

    def __init__(self, system: System) -> None:
        self._variables = system.variables
        self._walls = [
            [_Wall(system, part, face) for face in part.boundary.faces if face.reacts]
            if not part.equation.in_equilibrium
            else []
            for part in system.components
        ]

    def __call__(self, u: Array, time: float, order: int) -> list[float]:
        """For each field, the greatest on this rank."""
        if not any(self._walls):
            return [-math.inf] * len(self._walls)

        def rate(wall: _Wall) -> float:
            face, variables = wall.face, self._variables
            values = variables.at(time) | face.wall.coordinates | variables.fields(u, face.reach)
            with unwarned:
                return wall.rate(own(values, face.name), order)

        return [max(map(rate, walls), default=-math.inf) for walls in self._walls]


class _Wall:
    def __init__(self, system: System, part: Component, face: Face) -> None:
        equation, wall = part.equation, face.wall
        axis, side = system.mesh.axes[wall.axis], equation.boundary[wall.axis][wall.high]
        self.face, self._length = face, axis.high - axis.low
        self._slope = slope(face.data, part.spec)
        others = [e for e in system.model.equations if e is not equation and _listens(e)]
        self._crossed = list(filter(None, (tangent(face.data, each.name) for each in others)))
        self._seeds = {
            f"{each.name}.seed": np.ones((each.count, *[1] * len(face.reach)))
            if each.spec.count
            else 1.0
            for each in others
        }
        self._stored = np.broadcast_to(part.capacity, system.mesh.shape)[face.reach]
        """The capacity that the wall's column is divided by."""
        self._capacity = None if equation.has_steady_capacity else equation.capacity
        self._diffusion = equation.diffusion_tensor[wall.axis][wall.axis]
        self._transfer = side.transfer(wall.coordinates) if side.transfer else 0.0

    def rate(self, values: Values, order: int) -> float:
        h = np.maximum(-self._slope(values), 0) if self._slope else 0.0
        crossed = sum(np.abs(each(values | self._seeds)) for each in self._crossed)
        # Convection in the operator holds a weak exchange with other fields in check.
        h = np.nan_to_num(h + np.maximum(crossed - self._transfer / 2**order, 0), posinf=0)
        capacity = _value(self._capacity, values) if self._capacity else self._stored
        diffusion = _value(self._diffusion, values) if self._diffusion else 0.0
        spread = (SAFETY * 2**order * h / diffusion + 1 / self._length) * h / capacity
        return float(np.fmin(h * self.face.wall.column * self._stored / capacity, spread).max())


def _listens(equation: Equation) -> bool:
    """Whether it feels any other field. If not, no disturbance comes back through it."""
    others = {other.name for other in equation.case.fields} - {equation.name}
    return any(name.partition(".")[0] in others for name in equation.variables)


def _value(formula: float | Formula, values: Values) -> Any:
    """Where gradients vanish."""
    if isinstance(formula, float):
        return formula
    return formula(values | dict.fromkeys(marked(formula, *GRADIENTS), 0.0))
