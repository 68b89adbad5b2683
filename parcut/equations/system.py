"""The equations on a rank's block, split as u' = P ((L - κ) u + N(u, t) + data(t))."""

import math
from collections.abc import Sequence

import numpy as np

from parcut.case.specs.case import Case
from parcut.equations.component import Component, component_of
from parcut.equations.faults import Faults
from parcut.equations.forcing import Forcing
from parcut.equations.integrals import Integrals
from parcut.equations.statistics import FieldStatistics, StepStatistics
from parcut.equations.time_data.timeline import Timeline
from parcut.equations.variables import Variables
from parcut.model.bounds import Bounds, bounds_key
from parcut.model.linear import LinearPart
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Mesh
from parcut.space.grid.pool import Pool
from parcut.space.grid.vector import Vector
from parcut.space.interfaces.averaging import with_seams


class System:
    """The parts of the equations, which all work on stacks of every member of every field.

    All ranks call the methods in the same order, though most of them only work locally. They
    communicate to conserve mass, for bounds that follow moving wall data, and for the
    energy's halo. A bad value raises nothing: it is left in ``faults``.
    """

    def __init__(self, case: Case, parts: Sequence[LinearPart], mesh: Mesh) -> None:
        self.case, self.mesh = case, mesh
        self.pool = Pool(mesh, len(case.members))
        self.faults = Faults(mesh)
        self.variables = Variables(case, mesh, parts)
        seen = with_seams(case)
        self.components = [
            component_of(case, field, part, mesh, self.variables.patches)
            for field, part in zip(seen.fields, parts, strict=True)
        ]
        self.forcing = Forcing(seen, mesh, self.components, self.variables, self.faults)
        self.integrals = Integrals(case, mesh, self.components, self.variables, self.pool)
        self.timeline = Timeline(case, self.components, self.variables, mesh.team)
        self._passed: Sequence[float] = ()

    def passed(self, times: Sequence[float]) -> None:
        """Name the times inside a step whose Dirichlet data went into the next field to settle."""
        self._passed = times

    def apply_constraints(self, u: Vector, time: float, before: StepStatistics) -> StepStatistics:
        """Impose the Dirichlet data and the cut-off, in place, and measure the result."""
        statistics = [
            self._settle(component, u.array[component.members], time, stats, before.time)
            for component, stats in zip(self.components, before.fields, strict=True)
        ]
        u.touch()
        self._passed = ()
        return StepStatistics(time, statistics)

    def _settle(
        self, component: Component, stack: Array, time: float, before: FieldStatistics, since: float
    ) -> FieldStatistics:
        bounds, spec, faults = before.bounds, component.spec, self.faults
        faults.next_check()
        if component.bounds_move:
            bounds = self.widened(component, bounds, time, since)
        walls = list(component.boundary.dirichlet(self.variables.at(time)))
        for face, data in walls:
            stack[:, *face.fixed] = data
        imposed = [stack[:, *face.fixed].copy() for face, _ in walls]
        stats = component.cutoff(stack, bounds, before.kept)
        for (face, _), data in zip(walls, imposed, strict=True):
            slack = 1e-12 * (abs(data) + max(-stats.min, stats.max))
            with np.errstate(all="ignore"):
                bad = ~np.isfinite(data) | (abs(stack[:, *face.fixed] - data) > slack)
            what = f"{face.key} is not finite or is outside the bounds {bounds}"
            faults.note(bad, face.fixed, what, time, f"Correct it, or {bounds_key(spec)}.")
        if not math.isfinite(sum(stats.masses)):
            what = f"The field {spec.name}" if self.case.has_fields else "The solution"
            faults.look(stack, what, time, component.remedy)
        return stats

    def widened(self, component: Component, bounds: Bounds, time: float, since: float) -> Bounds:
        """The bounds, grown to hold the walls' values from ``since`` to ``time``. Collective."""
        boundary, at = component.boundary, self.variables.at
        throughout = at(time) | {"t": (since, time) if since < time else time}
        if component.follows_data:
            for moment in (time, *self._passed):
                bounds = boundary.hull(bounds, at(moment))
            if since < time and boundary.may_leave(bounds, throughout):
                for moment in np.linspace(since, time, 32, endpoint=False).tolist():
                    bounds = boundary.hull(bounds, at(moment))
            (low, high), _ = self.mesh.team.reduce([-bounds.low, bounds.high])
            bounds = Bounds(-low, high)
        return component.ambient.holding(bounds, throughout) if component.ambient else bounds
