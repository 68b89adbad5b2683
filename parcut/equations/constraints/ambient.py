"""The maximum principle at walls whose flux q depends on u.

u stays below a level at which no wall lets heat in, and above one at which none lets it out. For
q = h (T - u), and for radiation, the nearest such level is the ambient temperature T.
"""

import math
from typing import Any

import numpy as np

from parcut.case.specs.equation import FieldSpec
from parcut.case.specs.formula import Formula
from parcut.expressions.formulas import Expression
from parcut.expressions.intervals import enclose
from parcut.model.bounds import Bounds
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import PATCH_NODES, Mesh

LADDER = 2.0 ** np.arange(-12, 44, 2)
"""The distances at which a level is first sought, over the size of the bounds."""


class Ambient:
    """``widens`` says whether a bound that fails moves to the nearest level, or is dropped."""

    def __init__(self, field: FieldSpec, mesh: Mesh, widens: bool) -> None:
        self._name, self._team, self._widens = field.name, mesh.team, widens
        self._walls: list[tuple[Formula, dict[str, Any], tuple[int, ...]]] = []
        self.moves = False
        for a, pair in enumerate(field.boundary):
            for high, side in enumerate(pair):
                if side.kind != "flux" or side.given is None:
                    continue
                self.moves |= "t" in side.given.variables
                if mesh.neighbour(a, high) is None:
                    node = (mesh.shape[-1 - a] - 1) * high
                    wall = mesh.patch(mesh.layer(a, node, node + 1))
                    self._walls.append((side.given, wall.coordinates, wall.shape))

    def holding(self, bounds: Bounds, values: dict[str, Any]) -> Bounds:
        """Bounds that contain these and that no wall breaks. t may be an interval. Collective."""
        size = max((abs(end) for end in bounds if math.isfinite(end)), default=0) or 1.0
        for _ in range(8):
            ends = [
                self._level(sign, end, size, values)
                for sign, end in zip((-1, 1), bounds, strict=True)
            ]
            (low, high), _ = self._team.reduce([-ends[0], ends[1]])
            if bounds == (-low, high):
                return bounds
            # One rank's level need not hold on another.
            bounds = Bounds(-low + 0.0, high)
        return Bounds(-math.inf, math.inf)

    def _level(self, sign: int, end: float, size: float, values: dict[str, Any]) -> float:
        """The nearest on this rank from ``end`` outwards: exact at the start, and close later."""
        if math.isinf(end) or self._holds(sign, np.array([end]), values)[0]:
            return end
        # Radiation holds only between -T and T, which a long rung could step over.
        rungs = np.append(end + sign * size * LADDER, [0.0] * (sign * end < 0))
        levels = np.append(end, sign * np.sort(sign * rungs))
        for _ in range(2 if isinstance(values["t"], tuple) else 18):
            holds = self._holds(sign, levels[1:], values)
            if not (self._widens and holds.any()):
                return sign * math.inf
            first = int(np.argmax(holds))
            levels = np.linspace(levels[first], levels[first + 1], 17)
        return float(levels[-1])

    def _holds(self, sign: int, levels: Array, values: dict[str, Any]) -> Array:
        holds = np.ones(len(levels), bool)
        for flux, place, shape in self._walls:
            if not isinstance(flux, Expression):
                holds &= [
                    self._function_holds(flux, sign, np.full(shape, u), place) for u in levels
                ]
                continue
            nodes = math.prod(at.size for name, at in place.items() if name in flux.variables)
            for some in np.array_split(
                np.arange(len(levels)), min(len(levels) * nodes // PATCH_NODES + 1, len(levels))
            ):
                u = levels[some].reshape(-1, *[1] * len(shape))
                worst = enclose(flux.program.nodes, values | place | {self._name: u})[-1][sign > 0]
                holds[some] &= (sign * worst <= 0).reshape(len(u), -1).all(axis=1)
        return holds

    def _function_holds(self, flux: Formula, sign: int, u: Array, place: dict[str, Any]) -> bool:
        """Nothing is proved of a Python function of t, or of one that refuses this u."""
        try:
            return "t" not in flux.variables and bool(
                np.all(sign * flux(place | {self._name: u}) <= 0)
            )
        except Exception:
            return False
