"""Exponential Runge-Kutta schemes, with every stage clipped."""

import math

import numpy as np

from parcut.equations.statistics import StepStatistics
from parcut.model.model import Model
from parcut.schemes.base import DIFFERENCE
from parcut.schemes.context import Context
from parcut.schemes.exponential.scheme import Exponential, is_forced
from parcut.schemes.exponential.stability import system_step
from parcut.schemes.exponential.tableaux import TABLEAUX
from parcut.schemes.method import Method, Needs
from parcut.space.grid.vector import Vector

CONTRAST = 0.1
"""Where a diffusivity is below this share of the largest, the constant one in the exponential holds
short waves back as κ does. The step is then no better than its gap."""


class RungeKutta(Exponential):
    """The last stage is the step's end to a lower order, so their gap shows the error for free.

    N at the new level is evaluated at once, so that a step which leads to a bad value can be
    tried again. It is the next step's first stage.
    """

    def __init__(self, context: Context, method: Method) -> None:
        super().__init__(context, method)
        self._tableau = [(c, np.array(rows, float)) for c, rows in TABLEAUX[method.scheme]]
        self._stages: list[Vector] = []
        self._known: dict[Vector, tuple[int, float, Method]] = {}
        """For the stages that hold N of a whole level: its stamp, its time and the method."""

    @classmethod
    def needs(cls, model: Model, method: Method) -> Needs:
        stages = len(TABLEAUX[method.scheme]) * is_forced(model, method)
        return Needs(stages + 1, terms=stages, actions=max(stages, 1))

    def attempt(
        self, u: Vector, level: StepStatistics, dt: float, time: float, out: Vector, measure: bool
    ) -> StepStatistics:
        estimate = measure or self.adaptive
        if not is_forced(self.model, self.method):
            settled = self.advance(u, level, time, dt, [], np.zeros((1, 0)), out)
            changes = self.largest([out, u], DIFFERENCE) if estimate else None
            return settled.with_errors([0.0] * len(level.fields), changes)
        stages, settled = self._first_stage(u, level.time), level
        with self.system.pool.borrowed() as stage:
            for i, (fraction, weights) in enumerate(self._tableau, 1):
                target = out if i == len(stages) else stage
                at = time if fraction == 1 else level.time + fraction * dt
                terms = stages[:i], dt * weights
                settled = self.advance(u, level, at, fraction * dt, *terms, target, before=settled)
                if target is stage:
                    self.forcing(stage, at, stages[i])
            if estimate:
                gaps, changes = (self.largest([out, v], DIFFERENCE) for v in (stage, u))
                settled = settled.with_errors(gaps, changes)
        self.forcing(out, time, stages[1])
        self._known[stages[1]] = out.stamp, time, self.method
        return settled

    def _first_stage(self, u: Vector, time: float) -> list[Vector]:
        stages = self._stages = self._stages or [self.system.pool.take() for _ in self._tableau]
        wanted = u.stamp, time, self.method
        if self._known.get(stages[1]) == wanted:
            stages[:2] = stages[1], stages[0]
        elif self._known.get(stages[0]) != wanted:
            self.forcing(u, time, stages[0])
        self._known = {stages[0]: wanted}
        return stages

    def judged(self, level: StepStatistics, dt: float) -> StepStatistics:
        """From the gap to the error of the step itself.

        The gap over the change is about (τ/T)^(order/2), with T the solution's time scale, and
        the error is smaller than the gap by τ/T at least. But a large τκ holds all stages
        back alike, which the gap understates.
        """
        if math.isnan(level.fields[0].error):
            return level
        errors = []
        for field, drag, equation in zip(
            level.fields, self.drags(dt), self.model.equations, strict=True
        ):
            pace = (field.error / field.change) ** (2 / self.method.order) if field.change else 1
            if field.least_diffusivity < CONTRAST * field.diffusivity and not equation.is_conserved:
                pace = 1
            errors.append(field.error * min(pace, 1) * drag)
        return level.with_errors(errors, [field.change for field in level.fields])

    @property
    def error_order(self) -> int:
        return min(self.method.order, 3)

    def stable_step(self, level: StepStatistics) -> float:
        return system_step(self.method, self.model, level, slow=False)

    def release(self) -> None:
        self.system.pool.give(self._stages)
        self._stages, self._known = [], {}
