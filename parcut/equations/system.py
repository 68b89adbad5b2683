"""A model's equations on a rank's block."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from parcut.equations.component import Component, component_of
from parcut.equations.constraints.equilibrium import Equilibrium
from parcut.equations.constraints.mass import MassConstraint
from parcut.equations.faults import Faults
from parcut.equations.forcing import Forcing, Remainder
from parcut.equations.observables import Observables
from parcut.equations.right_side import RightSide
from parcut.equations.statistics import FieldStatistics, StepStatistics
from parcut.equations.time_data.timeline import Timeline
from parcut.equations.variables import Variables
from parcut.floating_point import unwarned
from parcut.model.bounds import Bounds, bounds_key
from parcut.model.model import Model
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Mesh
from parcut.space.grid.pool import Pool
from parcut.space.grid.vector import Vector

WALL_SAMPLES = 32
"""At so many times of a step, Dirichlet data that might pass the bounds are looked at."""


class System:
    """Its parts all work on stacks of every member of every field.

    All ranks call the methods in the same order, though most of them only work locally. A bad value
    raises nothing: it is left in ``faults``. A part that a run never asks for is never made.
    """

    def __init__(self, model: Model, mesh: Mesh) -> None:
        self.model, self.case, self.mesh = model, model.case, mesh
        self.pool = Pool(mesh, len(self.case.members))
        self.faults = Faults(mesh)
        self.variables = Variables(model, mesh)
        self.components = [
            component_of(equation, part, self.variables)
            for equation, part in zip(model.equations, model.parts, strict=True)
        ]
        self.mass: MassConstraint | None = None
        if self.case.equation.conserve_mass:
            self.mass = MassConstraint(mesh, model.constants["alpha"], self.components[0].capacity)
        self.timeline = Timeline(self.case, self.components, self.variables, mesh.team)
        self.observables = Observables(self)
        self._equilibrium: Equilibrium | None = None
        if any(equation.in_equilibrium for equation in model.equations):
            self._equilibrium = Equilibrium(
                model, self.components, self.right_side, self.variables, self.faults
            )

    @cached_property
    def right_side(self) -> RightSide:
        return RightSide(self.model, self.components, self.variables, self.faults, self.mass)

    @cached_property
    def forcing(self) -> Forcing | Remainder:
        if self.model.is_semilinear:
            return Forcing(self.model, self.components, self.variables, self.faults, self.mass)
        return Remainder(self.right_side, self.components, self.variables)

    def complete(self, stack: Array, time: float) -> None:
        """Impose the Dirichlet data and solve for the fields in equilibrium, in place."""
        values = self.variables.at(time)
        for component in self.components:
            component.boundary.impose(values, stack[component.members])
        if self._equilibrium:
            self._equilibrium(stack, time)

    def clear_fixed(self, stack: Array) -> None:
        """Set the Dirichlet nodes to zero."""
        for component in self.components:
            component.boundary.clear_fixed(stack[component.members])

    def apply_constraints(
        self, u: Vector, time: float, before: StepStatistics, passed: Sequence[float] = ()
    ) -> StepStatistics:
        """Impose the Dirichlet data, the cut-off and the equilibria, in place, and measure.

        ``passed`` are the times inside the step whose Dirichlet data went into ``u``.
        """
        statistics = list(before.fields)
        for in_equilibrium in (False, True) if self._equilibrium else (False,):
            if in_equilibrium:
                self.complete(u.array, time)
            for n, component in enumerate(self.components):
                if component.equation.in_equilibrium == in_equilibrium:
                    bounds = before.fields[n].bounds
                    if component.bounds_move:
                        bounds = self.widened(component, bounds, time, before.time, passed)
                    stack = u.array[component.members]
                    statistics[n] = self._cut(component, stack, time, bounds, before.fields[n])
        u.touch()
        return StepStatistics(time, statistics)

    def _cut(
        self,
        component: Component,
        stack: Array,
        time: float,
        bounds: Bounds,
        before: FieldStatistics,
    ) -> FieldStatistics:
        spec, faults = component.spec, self.faults
        faults.next_check()
        imposed = []
        if component.equation.has_dirichlet:
            walls = list(component.boundary.dirichlet(self.variables.at(time)))
            for face, data in walls:
                stack[:, *face.fixed] = data
            imposed = [(face, stack[:, *face.fixed].copy()) for face, _ in walls]
        cut = component.cutoff(stack, bounds, before.kept)
        for face, data in imposed:
            if (stack[:, *face.fixed] == data).all() and math.isfinite(data.sum()):
                continue
            slack = 1e-12 * (abs(data) + max(-min(cut.mins), *cut.maxs))
            with unwarned:
                bad = ~np.isfinite(data) | (abs(stack[:, *face.fixed] - data) > slack)
            what = f"{face.key} is not finite or is outside the bounds {bounds}"
            faults.note(bad, face.fixed, what, time, f"Correct it, or {bounds_key(spec)}.")
        if not math.isfinite(sum(cut.masses)):
            what = f"The field {spec.name}" if self.case.has_fields else "The solution"
            faults.look(stack, what, time, component.remedy)
        return FieldStatistics(bounds, *cut, before.kept, before.seen, before.scale)

    def widened(
        self,
        component: Component,
        bounds: Bounds,
        time: float,
        since: float,
        passed: Sequence[float] = (),
    ) -> Bounds:
        """The bounds, grown to hold the walls' values from ``since`` to ``time``. Collective."""
        boundary, at = component.boundary, self.variables.at
        throughout = at(time) | {"t": (since, time) if since < time else time}
        if component.follows_data:
            for moment in (time, *passed):
                bounds = boundary.hull(bounds, at(moment))
            if since < time and boundary.may_leave(bounds, throughout):
                for moment in np.linspace(since, time, WALL_SAMPLES, endpoint=False).tolist():
                    bounds = boundary.hull(bounds, at(moment))
            (low, high), _ = self.mesh.team.reduce([-bounds.low, bounds.high])
            bounds = Bounds(-low, high)
        return component.ambient.holding(bounds, throughout) if component.ambient else bounds
