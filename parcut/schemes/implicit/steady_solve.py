"""The steady state of a linear problem that has only one, in a single solve."""

import numpy as np

from parcut.equations.statistics import StepStatistics
from parcut.schemes.base import DIFFERENCE, Scheme
from parcut.solvers.linear import SolveFailed
from parcut.space.grid.vector import Vector


class SteadySolve(Scheme):
    """Its one step is Newton's, whatever its length. The time then means nothing."""

    def attempt(
        self, u: Vector, level: StepStatistics, dt: float, time: float, out: Vector, measure: bool
    ) -> StepStatistics:
        system, jacobian = self.system, self.context.jacobian
        rates, held = np.empty_like(u.array), np.zeros(u.array.shape, bool)
        for part in system.components:
            part.boundary.mark_fixed(held[part.members])
        jacobian.linearize(system.right_side.rates(u.array, level.time, rates))
        jacobian.prepare(0.0, held, [field.scale for field in level.fields])
        try:
            tolerance = system.case.solver.tolerance
            change = jacobian.solve_for_rates(rates, tolerance, self.context.on_progress)
        except SolveFailed as failure:
            system.faults.report(f"The linear solver {failure}", time, failure.remedy)
            return level._replace(time=time)
        np.add(u.array, change, out=out.array)
        settled = system.apply_constraints(out, time, level)
        return settled.with_errors([0.0] * len(level.fields), self.largest([out, u], DIFFERENCE))
