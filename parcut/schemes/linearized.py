"""Exponential Adams with the reaction's slope inside the exponential.

With J = L + diag f'(u), and u the latest level, the remainder N(v) = f(v) - f'(u) v is not stiff:

    û = exp(τJ) u + τ Σ_j φ_{j+1}(τJ) a_j,    u ← clip(û)

where Σ a_j θ^j / j! is the polynomial through N at the last levels. If each reaction depends on its
own member alone, N has no slope at θ = 0, so a_1 = 0 and one level fewer gives the same order.
"""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from functools import lru_cache
from math import factorial
from typing import Any

import numpy as np

from parcut import kernels
from parcut.equations.rates.bounds import capacities
from parcut.equations.statistics import StepStatistics
from parcut.floating_point import unwarned
from parcut.model.model import Model
from parcut.schemes.base import DIFFERENCE, numbered, series
from parcut.schemes.context import Context
from parcut.schemes.exponential.polynomials import polynomial_weights
from parcut.schemes.exponential.scheme import Exponential
from parcut.schemes.method import Method, Needs
from parcut.space.grid.lobatto import Array
from parcut.space.grid.vector import Vector

STEEPEST, WILDEST = -1e5, 10.0
"""The range of τ f' that goes into the exponential. Beyond the first a step would cost too much
and damp no better; beyond the second it is far too long anyway."""


class Linearized(Exponential):
    """``_rates[i]`` is f at ``_ages[i]`` before now, and ``_states[i - 1]`` is u there."""

    def __init__(self, context: Context, method: Method) -> None:
        super().__init__(context, method)
        reactions, equations = self.model.reactions, self.model.equations
        apart = not reactions.coupled and not any(each.walls_react for each in equations)
        self._flat = apart and reactions.autonomous
        self._levels = max(method.order - self._flat, 1)
        self._rates: list[Vector] = []
        self._states: list[Vector] = []
        self._ages: list[float] = []
        self._pending: tuple[Vector, Vector, float] | None = None

    @classmethod
    def needs(cls, model: Model, method: Method) -> Needs:
        return Needs(3 * method.order + 1, 2 * method.order - 1, method.order, has_slope=True)

    def begin(self, u: Vector, level: StepStatistics, dt: float, spare: Vector) -> None:
        self.release()
        self._rates, self._ages = [self.forcing(u, level.time)], [0.0]

    def attempt(
        self, u: Vector, level: StepStatistics, dt: float, time: float, out: Vector, measure: bool
    ) -> StepStatistics:
        if self.adaptive or self._states or self._levels == 1:
            settled = self._step(u, level, dt, time, out, measure or self.adaptive)
        else:
            settled = self._ramp(u, level, dt, time, out)
        if not measure:
            return settled
        errors = [field.error for field in settled.fields]
        return settled.with_errors(errors, self.largest([out, u], DIFFERENCE))

    def _ramp(
        self, u: Vector, level: StepStatistics, dt: float, time: float, out: Vector
    ) -> StepStatistics:
        """The first fixed step, in parts that double, so that those of low order are tiny."""
        start, source = level.time, u
        with self.system.pool.borrowed() as one, self.system.pool.borrowed() as other:
            for n in range(4 * self.method.order - 4, 0, -1):
                target, reached = (one, other)[n % 2], start + dt / 2**n
                if reached > level.time:
                    part = self._step(source, level, reached - level.time, reached, target, False)
                    self.accept()
                    source, level = target, part
            settled = self._step(source, level, time - level.time, time, out, True)
            self.accept()
        return settled

    def _step(
        self, u: Vector, level: StepStatistics, dt: float, time: float, out: Vector, estimate: bool
    ) -> StepStatistics:
        self._forget_attempt()
        system, nodes = self.system, tuple(-age / dt for age in self._ages)
        rows, weights = _fit(nodes, self._flat)
        with ExitStack() as loans:
            slope, *terms = (
                loans.enter_context(system.pool.borrowed()) for _ in range(len(rows) + 1)
            )
            self._linearize(u, level.time, dt, slope)
            for term, row in zip(terms, weights, strict=True):
                self._remainder(u, slope, row, term)
            if self._flat:
                self._rest_on_bounds(u, level, terms[1:])
            placed = dt * np.eye(rows[-1] + 1).take(rows, axis=1)
            settled = self.advance(u, level, time, dt, terms, placed, out, slope)
            self._pending = u, self.forcing(out, time), dt
            if estimate:
                settled = settled.with_errors(self._errors(out, slope, terms, rows, dt), None)
        return settled

    def _linearize(self, u: Vector, time: float, dt: float, slope: Vector) -> None:
        system = self.system
        with unwarned:
            for patch in system.variables.patches:
                part = slope.array[:, *patch.box]
                self.model.reactions.slopes(system.variables.of(u.array, time, patch), part)
                part /= capacities(system, u.array, time, patch)
                np.clip(part, STEEPEST / dt, WILDEST / dt, out=part)
        system.clear_fixed(slope.array)
        slope.touch()

    def _remainder(self, u: Vector, slope: Vector, weights: Array, out: Vector) -> None:
        """out = Σ weights[i] (f_i - slope · u_i)."""
        out.combine([u, *self._states], weights)
        out.array *= slope.array
        out.combine([out, *self._rates], np.array([-1, *weights]))

    def _rest_on_bounds(self, u: Vector, level: StepStatistics, terms: Sequence[Vector]) -> None:
        """Extrapolate nothing at a node that lies on a bound.

        If it came there smoothly, these terms are as small as the step's error. If it fell into a
        logarithm's well, they would throw it out again, for ever.
        """
        for part, field in zip(self.system.components, level.fields, strict=True):
            if field.min <= field.bounds.low or field.max >= field.bounds.high:
                stack = u.array[part.members]
                inside = (stack > field.bounds.low) & (stack < field.bounds.high)
                for term in terms:
                    term.array[part.members] *= inside

    def _errors(
        self, new: Vector, slope: Vector, terms: list[Vector], rows: list[int], dt: float
    ) -> list[float]:
        """τ · miss / (order + 1 + τ max(-f', 0)), where the polynomial misses N at the new level.

        That is the integral of an error that grows like θ^order, damped by the slope.
        """
        assert self._pending is not None
        miss = terms[0]
        miss.combine([self._pending[1], *terms], np.array([1, *(-1 / factorial(j) for j in rows)]))
        with unwarned:
            for patch in self.system.variables.patches:
                part, rate, value = (field.array[:, *patch.box] for field in (miss, slope, new))
                part -= rate * value
                part /= (rows[-1] + 2) / dt - np.minimum(rate, 0)
        return [
            kernels.largest([miss.array[c.members]], np.ones(1)) for c in self.system.components
        ]

    def judged(self, level: StepStatistics, dt: float) -> StepStatistics:
        """The miss is taken after the cut-off, so a large cut counts as an error of its own."""
        errors = [f.error + f.cutoff * min(f.cutoff / f.scale, 1) for f in level.fields]
        return level.with_errors(errors, [field.change for field in level.fields])

    def accept(self) -> None:
        if self._pending is None:
            return
        (u, rate, dt), self._pending, pool = self._pending, None, self.system.pool
        self._rates.insert(0, rate)
        self._ages = [0.0, *(age + dt for age in self._ages)][: self._levels]
        pool.give([*self._rates[self._levels :], *self._states[max(self._levels - 2, 0) :]])
        del self._rates[self._levels :], self._states[max(self._levels - 2, 0) :]
        if self._levels > 1:
            self._states.insert(0, pool.take())
            self._states[0].combine([u], np.ones(1))

    @property
    def error_order(self) -> int:
        return max(len(self._ages), 1) + self._flat

    def save(self) -> dict[str, Any]:
        return {"ages": self._ages}

    def stored(self) -> dict[str, Vector]:
        return numbered("forcing", self._rates) | numbered("state", self._states)

    def restore(self, saved: Mapping[str, Any], stored: Mapping[str, Vector]) -> None:
        self._rates, self._states = series("forcing", stored), series("state", stored)
        self._ages = list(saved["ages"])

    def release(self) -> None:
        self._forget_attempt()
        self.system.pool.give([*self._rates, *self._states])
        self._rates, self._states, self._ages = [], [], []

    def _forget_attempt(self) -> None:
        if self._pending is not None:
            self.system.pool.give([self._pending[1]])
        self._pending = None


@lru_cache(64)
def _fit(nodes: tuple[float, ...], flat: bool) -> tuple[list[int], Array]:
    """The j for which a_j is fitted, and each one's weights on N at the nodes, the first of
    which is 0. Do not modify."""
    if not flat:
        return list(range(len(nodes))), polynomial_weights(nodes)
    # N(θ) = N(0) + θ² q(θ), where q goes through (N_i - N(0)) / θ_i².
    weights = np.zeros((len(nodes), len(nodes)))
    weights[0, 0] = 1
    if len(nodes) > 1:
        powers = np.arange(2, len(nodes) + 1)[:, None]
        weights[1:, 1:] = (
            powers * (powers - 1) * polynomial_weights(nodes[1:]) / np.square(nodes[1:])
        )
        weights[1:, 0] = -weights[1:, 1:].sum(axis=1)
    return [0, *range(2, len(nodes) + 1)], weights
