"""The equations near one level, as the implicit schemes solve with them."""

import numpy as np

from parcut.equations.statistics import StepStatistics
from parcut.equations.storage import Enthalpy
from parcut.equations.variables import Arguments
from parcut.model.bounds import UNBOUNDED, Bounds
from parcut.schemes.context import Context
from parcut.solvers.linear import SolveFailed
from parcut.space.grid.lobatto import Array

SOLVE_SHARE = 1e-3
"""An iterative solver's tolerance over that of the steps, so that the error estimate, which is a
difference of solutions, does not see it."""
LONG_SOLVE = 0.05
"""Before a solve that is predicted to take more seconds, the job is asked whether to stop."""
MOST_RELEASES = 3
"""So often in a step, nodes that are pulled off their bound leave the active set."""
INSIDE = 1e-13
"""Of the scale: a node on an obstacle is evaluated this far inside it, since an uptake such as
-(u > 0) vanishes on the bound itself."""


class Linearization:
    """Increments are those of u, or of H over the level's capacity for a field with an enthalpy.

    So no step can jump over a latent heat. Every method is collective.
    """

    def __init__(self, context: Context) -> None:
        self._context, self._system = context, (system := context.system)
        self._jacobian, model, case = context.jacobian, system.model, system.case
        self._tolerance = max(case.solver.tolerance, SOLVE_SHARE * (case.time.tolerance or 0))
        self._is_long = self._jacobian.shape.seconds(1, 1.0) > LONG_SOLVE
        self._held: Array | None = None
        if any(each.has_dirichlet for each in model.equations):
            self._held = np.zeros((len(case.members), *system.mesh.shape), bool)
            for part in system.components:
                part.boundary.mark_fixed(self._held[part.members])
        self._melting = [part for part in system.components if isinstance(part.storage, Enthalpy)]
        self._obstacles = [n for n in range(len(case.fields)) if model.may_rest_on_bounds(n)]
        self._clipped = [
            n
            for n, part in enumerate(system.components)
            if n in self._obstacles or not (self._jacobian.is_constant or part.bounds_move)
            if not part.equation.enthalpy
        ]
        self._shift: float | None = None

    def about(self, u: Array, level: StepStatistics, arguments: Arguments) -> None:
        """``arguments`` are those of the rates at the level."""
        self._u, self._level, whole = u, level, self._system.variables.whole
        self._jacobian.linearize(arguments)
        self._shift = self._shift if self._jacobian.is_constant else None
        self._stored = [
            (
                part.storage.density(whole, u[part.members]),
                self._system.right_side.capacity(part.equation, arguments),
            )
            for part in self._melting
        ]

    def values(self, increment: Array, out: Array) -> None:
        """out = the fields that an increment leads to."""
        np.add(self._u, increment, out=out)
        for part, (enthalpy, capacity) in zip(self._melting, self._stored, strict=True):
            assert isinstance(part.storage, Enthalpy)
            wanted, whole = (
                enthalpy + capacity * increment[part.members],
                self._system.variables.whole,
            )
            out[part.members] = part.storage.inverse(whole, wanted, self._u[part.members])

    def as_errors(self, error: Array, values: Array) -> None:
        """Turn the error of an increment, which led to ``values``, into that of u, in place.

        While a node melts, u says little. So the error of H counts too, over the mean capacity.
        """
        whole = self._system.variables.whole
        for part, (enthalpy, capacity) in zip(self._melting, self._stored, strict=True):
            rows, storage = part.members, part.storage
            field = self._level.fields[self._system.components.index(part)]
            low, high = (storage.density(whole, np.full_like(enthalpy, u)) for u in field.seen)
            stored = capacity * error[rows]
            moved = storage.after(whole, values[rows], -stored) - values[rows]
            mean = np.maximum((high - low) / field.scale, capacity * (high == low))
            error[rows] = np.maximum(abs(moved), abs(stored) / mean)

    def clip(self, values: Array, level: StepStatistics) -> Array | None:
        """Move values into the bounds, outside which a term need not exist. Returns what it cut."""
        excess = None
        for part in self._melting:
            # A solid often starts just at its melting point, which is then a bound and a kink of
            # H. The slope beyond it is the one that keeps the step stable.
            field, u = level.fields[self._system.components.index(part)], values[part.members]
            u += INSIDE * field.size * (1.0 * (u >= field.bounds.high) - (u <= field.bounds.low))
        for n in self._clipped:
            (low, high), rows = level.fields[n].bounds, self._system.components[n].members
            if Bounds(low, high) != UNBOUNDED:
                margin = INSIDE * (high - low if high - low < np.inf else level.fields[n].scale)
                margin *= n in self._obstacles
                excess = np.zeros_like(values) if excess is None else excess
                inside = np.clip(values[rows], low + margin, high - margin)
                excess[rows], values[rows] = values[rows] - inside, inside
        if excess is not None:
            self._system.clear_fixed(excess)
        return excess

    def as_increments(self, rates: Array, arguments: Arguments) -> None:
        """Turn the rates of u at other arguments into those of the increments, in place."""
        for part, (_, capacity) in zip(self._melting, self._stored, strict=True):
            rates[part.members] *= (
                self._system.right_side.capacity(part.equation, arguments) / capacity
            )

    def first_solve(self, shift: float, rates: Array) -> Array:
        """Set the matrix to shift · B - J, and solve.

        Nodes on a bound stay there for the step if the solve pushes them against it.
        """
        scales = [field.scale for field in self._level.fields]
        outward = self._on_bounds()
        for release in range(MOST_RELEASES + 1):
            if shift != self._shift or outward is not None:
                resting = None if outward is None else outward != 0
                self._jacobian.prepare(shift, self._held, scales, resting)
                self._shift = shift if outward is None else None
            found = self.solve(rates)
            if outward is None or release == MOST_RELEASES:
                break
            pulled = outward * found < 0
            if not self._system.mesh.team.reduce([bool(pulled.any())])[0][0]:
                break
            outward[pulled] = 0
        return found

    def _on_bounds(self) -> Array | None:
        """-1 and 1 where a node lies on a lower or an upper obstacle. None if no rank has one."""
        outward = None
        for n in self._obstacles:
            field, rows = self._level.fields[n], self._system.components[n].members
            # The shift that keeps the mass lifts nodes off a bound by as much as was cut.
            near = self._tolerance * field.scale + field.cutoff * (field.kept is not None)
            low, high = field.bounds.low + near, field.bounds.high - near
            if field.seen.low <= low or field.seen.high >= high:
                outward = np.zeros_like(self._u) if outward is None else outward
                outward[rows] = 1.0 * (self._u[rows] >= high) - (self._u[rows] <= low)
        return outward

    def solve(self, rates: Array) -> Array:
        """The increment for which the matrix times it is B times ``rates``."""
        on_progress = self._context.on_progress
        if self._is_long:
            on_progress(0.0)
        try:
            return self._jacobian.solve_for_rates(rates, self._tolerance, on_progress)
        except SolveFailed as failure:
            self._shift = None
            self._system.faults.report(
                f"The linear solver {failure}", self._level.time, failure.remedy
            )
            raise
