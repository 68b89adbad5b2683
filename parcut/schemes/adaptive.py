"""Exponential Adams with variable steps. It starts at order 1 and gains one with each step."""

from collections.abc import Mapping
from typing import Any

from parcut.equations.statistics import StepStatistics
from parcut.schemes.base import DIFFERENCE, Method
from parcut.schemes.exponential.polynomials import polynomial_weights
from parcut.schemes.exponential.propagator import Propagator
from parcut.schemes.exponential.stability import system_step
from parcut.schemes.multistep import Multistep
from parcut.space.grid.vector import Vector


class AdaptiveAdams(Multistep):
    """``history[i]`` is N at ``ages[i]`` before now. The order may change between steps."""

    def __init__(self, propagator: Propagator, method: Method) -> None:
        super().__init__(propagator, method)
        self._ages: list[float] = []
        self._new: list[Vector] = []
        self._dt = 0.0
        self.compares = False
        """Whether to estimate the error of one order less as well."""

    def begin(self, u: Vector, level: StepStatistics, dt: float, spare: Vector) -> None:
        self.release()
        if self._forced:
            self.history, self._ages = [self.forcing(u, level.time)], [0.0]

    def attempt(
        self, u: Vector, level: StepStatistics, dt: float, time: float, out: Vector, measure: bool
    ) -> StepStatistics:
        self._forget_attempt()
        nodes, self._dt = tuple(-age / dt for age in self._ages[: self.method.order]), dt
        fields, weights = self.history[: len(nodes)], dt * polynomial_weights(nodes)
        self.propagator.advance(u, level.time, time, dt, fields, weights, out, self.method.kappas)
        settled = self.system.apply_constraints(out, time, level)
        errors = [0.0] * len(level.fields)
        if self._forced:
            self._new = [self.forcing(out, time)]
            errors = self.errors(self._new[0], nodes, dt, level, settled)
        if self.compares and len(nodes) == self.method.order:
            lower = self.errors(self._new[0], nodes[:-1], dt, level, settled)
            pairs = zip(settled.fields, lower, strict=True)
            settled = settled._replace(fields=[f._replace(lower_error=e) for f, e in pairs])
        return settled.with_errors(errors, self.largest([out, u], DIFFERENCE) if measure else None)

    def accept(self) -> None:
        if self._forced:
            self.history.insert(0, self._new.pop())
            self.keep(self.method.order)
            self._ages = [0.0, *(age + self._dt for age in self._ages)][: self.method.order]

    @property
    def error_order(self) -> int:
        return max(min(len(self._ages), self.method.order), 1)

    def stable_step(self, level: StepStatistics) -> float:
        # The cut-off can hide the fastest rate from the error estimate, but not the slow ones.
        return system_step(self.method, self.system, level, slow=False)

    def save(self) -> dict[str, Any]:
        return {"ages": self._ages}

    def restore(self, saved: Mapping[str, Any], stored: Mapping[str, Vector]) -> None:
        super().restore(saved, stored)
        self._ages = list(saved["ages"])

    def release(self) -> None:
        super().release()
        self._forget_attempt()
        self._ages = []

    def _forget_attempt(self) -> None:
        self.system.pool.give(self._new)
        self._new = []
