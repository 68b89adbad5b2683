"""What enters through a wall per unit time.

At a Dirichlet wall it is what the wall's nodes lack in their own balance. So the flows, the sources
and the change of the mass add up exactly, on any mesh.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from parcut.case.specs.output import Flow
from parcut.equations.terms.pointwise import DiscreteWallFlux
from parcut.model.terms.kinds import WallFlux
from parcut.space.grid.lobatto import Array
from parcut.space.grid.vector import Vector

if TYPE_CHECKING:
    from parcut.equations.system import System


class WallFlow:
    def __init__(self, system: "System", flow: Flow) -> None:
        self._system, variables = system, system.variables
        self._component = next(c for c in system.components if flow.field in c.spec.members)
        equation = self._component.equation
        self._member = equation.spec.members.index(flow.field)
        self._wall = variables.wall(flow.axis, flow.high)
        self._is_held = equation.boundary[flow.axis][flow.high].kind == "dirichlet"
        self._fluxes = [
            DiscreteWallFlux(equation, variables, term)
            for term in equation.terms
            if isinstance(term, WallFlux) and (term.axis, term.high) == (flow.axis, flow.high)
        ]
        self._share: float | Array = 1.0
        if self._wall and self._is_held:
            # Walls that meet in an edge have equal shares of it.
            walls = np.zeros(system.mesh.shape, np.int8)
            for face, _ in self._component.boundary.dirichlet(variables.at(system.case.time.begin)):
                walls[face.fixed] += 1
            self._share = 1 / walls[self._wall.box]

    def shares(self, u: Vector, time: float) -> list[float]:
        with self._system.pool.borrowed() as scratch:
            entering = scratch.array[self._component.members]
            if self._is_held:
                self._imbalance(u, time, scratch.array, entering)
            else:
                entering[...] = 0
                for flux in self._fluxes:
                    flux.add(self._system.variables.arguments(u.array, time), entering)
            scratch.touch()
            wall = self._wall
            return [wall.integrate(self._share * entering[self._member][wall.box]) if wall else 0.0]

    def _imbalance(self, u: Vector, time: float, rates: Array, out: Array) -> None:
        """out = capacity · u_t - F, on Dirichlet nodes. It may lie in ``rates``."""
        system, equation, boundary = (
            self._system,
            self._component.equation,
            self._component.boundary,
        )
        arguments = system.variables.arguments(u.array, time)
        if equation.rates_used or not equation.has_steady_capacity:
            arguments = system.right_side.rates(u.array, time, rates)
        system.right_side.total(equation, arguments, out)
        out *= -1
        if equation.dirichlet_moves and not equation.in_equilibrium:
            boundary.impose_rates(system.variables.at(time), moving := np.zeros_like(out))
            out += system.right_side.capacity(equation, arguments) * moving

    def value(self, sums: Sequence[float], time: float) -> float:
        return sums[0]
