"""Exponential Runge-Kutta schemes, with every stage clipped."""

import math

import numpy as np

from parcut.equations.statistics import StepStatistics
from parcut.schemes.base import DIFFERENCE, Method, Scheme
from parcut.schemes.exponential.propagator import Propagator
from parcut.schemes.exponential.stability import system_step
from parcut.schemes.tableaux import TABLEAUX
from parcut.space.grid.vector import Vector


class RungeKutta(Scheme):
    """The last stage is the step's end to a lower order, so their gap shows the error for free.

    N at the new level is evaluated at once, so that a step which leads to a bad value can be
    tried again. It is the next step's first stage.
    """

    def __init__(self, propagator: Propagator, method: Method) -> None:
        super().__init__(propagator, method)
        self._tableau = [(c, np.array(rows, float)) for c, rows in TABLEAUX[method.scheme]]
        self._stages: list[Vector] = []
        self._known: dict[Vector, tuple[int, tuple[float, ...]]] = {}
        """For the stages that hold N of a whole level, its stamp and κ."""

    def attempt(
        self, u: Vector, level: StepStatistics, dt: float, time: float, out: Vector, measure: bool
    ) -> StepStatistics:
        system, kappas, estimate = self.system, self.method.kappas, measure or self.adaptive
        if system.forcing.is_zero and not any(kappas):
            self.propagator.advance(u, level.time, time, dt, [], np.zeros((1, 0)), out, kappas)
            changes = self.largest([out, u], DIFFERENCE) if estimate else None
            return system.apply_constraints(out, time, level).with_errors(
                [0.0] * len(kappas), changes
            )
        stages, settled = self._first_stage(u, level.time), level
        with system.pool.borrowed() as stage:
            for i, (fraction, weights) in enumerate(self._tableau, 1):
                last = i == len(stages)
                target, at = (
                    out if last else stage,
                    time if fraction == 1 else level.time + fraction * dt,
                )
                terms = stages[:i], dt * weights
                self.propagator.advance(u, level.time, at, fraction * dt, *terms, target, kappas)
                settled = system.apply_constraints(target, at, settled)
                if not last:
                    system.forcing(target, at, kappas, stages[i])
            if estimate:
                gaps, changes = (self.largest([out, v], DIFFERENCE) for v in (stage, u))
                settled = settled.with_errors(gaps, changes)
        system.forcing(out, time, kappas, stages[1])
        self._known[stages[1]] = out.stamp, kappas
        return settled

    def _first_stage(self, u: Vector, time: float) -> list[Vector]:
        stages = self._stages = self._stages or [self.system.pool.take() for _ in self._tableau]
        wanted = u.stamp, self.method.kappas
        if self._known.get(stages[1]) == wanted:
            stages[:2] = stages[1], stages[0]
        elif self._known.get(stages[0]) != wanted:
            self.system.forcing(u, time, self.method.kappas, stages[0])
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
        for field, drag in zip(level.fields, self.drags(dt), strict=True):
            pace = (field.error / field.change) ** (2 / self.method.order) if field.change else 1
            errors.append(field.error * min(pace, 1) * drag)
        return level.with_errors(errors, [field.change for field in level.fields])

    @property
    def error_order(self) -> int:
        return min(self.method.order, 3)

    def stable_step(self, level: StepStatistics) -> float:
        return system_step(self.method, self.system, level, slow=False)

    def release(self) -> None:
        self.system.pool.give(self._stages)
        self._stages, self._known = [], {}
