"""``time.scheme = "implicit"``: a Rosenbrock-W method on the whole Jacobian, and the cut-off."""

from typing import NamedTuple

import numpy as np

from parcut.equations.statistics import StepStatistics
from parcut.equations.variables import Arguments
from parcut.model.model import Model
from parcut.schemes.base import DIFFERENCE, Scheme
from parcut.schemes.context import Context
from parcut.schemes.implicit import tableau
from parcut.schemes.implicit.linearization import Linearization
from parcut.schemes.method import Method, Needs
from parcut.solvers.linear import SolveFailed
from parcut.space.grid.lobatto import Array
from parcut.space.grid.vector import Vector

DELAY = 1e-6
"""The share of the step over which G_t is a difference. A W-method needs it only roughly."""
COSTLY = 1e-3
"""A constant matrix that takes more seconds to factorise is kept for several steps."""


class _Rates(NamedTuple):
    """Of one level."""

    key: tuple[int, float]
    values: Array
    arguments: Arguments


class Rosenbrock(Scheme):
    """The rates at the new level are evaluated at once, so that a step which leads to a bad value
    can be tried again."""

    def __init__(self, context: Context, method: Method) -> None:
        super().__init__(context, method)
        self._near = Linearization(context)
        self._start: _Rates | None = None
        self._end: _Rates | None = None
        self._is_retry = False
        self._completes = any(e.dirichlet_moves or e.in_equilibrium for e in self.model.equations)
        jacobian = context.jacobian
        self._keeps_matrix = jacobian.is_constant and jacobian.shape.seconds(0, 1.0) > COSTLY

    @classmethod
    def needs(cls, model: Model, method: Method) -> Needs:
        return Needs(stacks=14, actions=0, has_matrix=True)

    def attempt(
        self, u: Vector, level: StepStatistics, dt: float, time: float, out: Vector, measure: bool
    ) -> StepStatistics:
        if self._start is None or self._start.key != (u.stamp, level.time):
            is_known = self._end is not None and self._end.key == (u.stamp, level.time)
            self._start = self._end if self._end and is_known else self._rates_at(u, level)
            self._near.about(u.array, level, self._start.arguments)
        self._end, is_retry, self._is_retry = None, self._is_retry, True
        try:
            stages = self._stages(u.array, level, dt, time, out.array)
            error = _sum(tableau.ERROR, stages)
            if (self.adaptive and is_retry) or level.cutoff:
                # The embedded method does not damp what a jolt has left in the stiff modes.
                error = self._near.solve(error / (dt * tableau.GAMMA))
        except SolveFailed:
            return level._replace(time=time)
        self._near.values(_sum(tableau.WEIGHTS, stages), out.array)
        self._near.as_errors(error, out.array)
        settled = self.system.apply_constraints(out, time, level)
        self._end = self._rates_at(out, settled)
        errors = [float(abs(error[part.members]).max()) for part in self.system.components]
        return settled.with_errors(errors, self.largest([out, u], DIFFERENCE))

    def _rates_at(self, u: Vector, level: StepStatistics) -> _Rates:
        values, inside = np.empty_like(u.array), u.array.copy()
        self._near.clip(inside, level)
        arguments = self.system.right_side.rates(inside, level.time, values)
        return _Rates((u.stamp, level.time), values, arguments)

    def _stages(
        self, u: Array, level: StepStatistics, dt: float, time: float, work: Array
    ) -> Array:
        assert self._start is not None
        near, shift, first = self._near, 1 / (dt * tableau.GAMMA), self._start.values
        stages, drift = np.empty((len(tableau.NODES), *u.shape)), None
        if not self.model.is_autonomous:
            later = max(level.time + DELAY * dt, np.nextafter(level.time, np.inf))
            work[...] = u
            drift = (self._rates(work, level, later)[0] - first) * (dt / (later - level.time))
            first = first + tableau.DRIFTS[0] * drift
        stages[0] = near.first_solve(shift, first)
        for i in range(1, len(stages)):
            near.values(_sum(tableau.STAGES[i, :i], stages), work)
            at = min(level.time + tableau.NODES[i] * dt, time)
            rates, excess = self._rates(work, level, at)
            rates += _sum(tableau.PAST[i, :i] / dt, stages)
            if drift is not None:
                rates += tableau.DRIFTS[i] * drift
            # Beyond the bounds the rates go on along their tangent. This adds J times the excess.
            stages[i] = (
                near.solve(rates) if excess is None else near.solve(rates + shift * excess) - excess
            )
        return stages

    def _rates(
        self, values: Array, level: StepStatistics, time: float
    ) -> tuple[Array, Array | None]:
        """At a stage, which is clipped and completed in place, and what the clip took off."""
        excess, rates = self._near.clip(values, level), np.empty_like(values)
        if self._completes:
            self.system.complete(values, time)
        self._near.as_increments(rates, self.system.right_side.rates(values, time, rates))
        return rates, excess

    def accept(self) -> None:
        self._is_retry = False

    @property
    def error_order(self) -> int:
        return 2

    @property
    def rungs(self) -> int:
        return 2 if self._keeps_matrix else super().rungs

    @property
    def most_growth(self) -> float:
        return 5.0

    def release(self) -> None:
        self._start = self._end = None


def _sum(weights: Array, stages: Array) -> Array:
    """Of the first stages, one for each weight."""
    used = stages[: len(weights)]
    return np.asarray(weights @ used.reshape(len(used), -1)).reshape(used.shape[1:])
