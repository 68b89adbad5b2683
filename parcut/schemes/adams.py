"""The k-step exponential Adams scheme of Li, Yang and Zhou.

    û = exp(τA) u + τ Σ_m m! φ_{m+1}(τA) a_m,    u ← clip(û)

where Σ a_m θ^m is the polynomial through k values of N.

Adaptive steps start at order 1, and gain one with each step. Fixed steps have the full order from
the first. Their exponential start fills in the first k levels beforehand. Their Gauss start takes
implicit steps until there are k. It has two samples of the data in each and does not damp what a
jump stirs up, so it gives way to the other where the data are not gentle.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from parcut.equations.statistics import StepStatistics
from parcut.model.model import Model
from parcut.schemes.base import DIFFERENCE, numbered, series
from parcut.schemes.context import Context
from parcut.schemes.exponential import gauss
from parcut.schemes.exponential.polynomials import (
    correction_weights,
    phi_at_zero,
    polynomial_weights,
)
from parcut.schemes.exponential.scheme import Exponential, is_forced
from parcut.schemes.exponential.stability import system_step
from parcut.schemes.method import Method, Needs
from parcut.space.grid.vector import Vector


def _is_filtered(model: Model) -> bool:
    """Whether N forces the fastest modes so hard that only an action shows what it does."""
    stiff = any(each.walls_react or each.is_conserved for each in model.equations)
    return stiff or not model.is_semilinear


class Adams(Exponential):
    """``_history[i]`` is N at ``_ages[i]`` before now, which fixed steps count in steps.

    Inside the exponential start some ages are negative. There is no history where N is zero.
    """

    def __init__(self, context: Context, method: Method) -> None:
        super().__init__(context, method)
        self._forced, self._filtered = is_forced(self.model, method), _is_filtered(self.model)
        self._history: list[Vector] = []
        self._ages: list[float] = []
        self._new: list[Vector] = []
        self._unit: float | None = 1.0 if self.adaptive else None
        """Of the ages."""
        self._length = 0.0
        """Of the last attempt, in that unit."""
        self.compares = False
        """Whether to estimate the error of one order less as well."""

    @classmethod
    def needs(cls, model: Model, method: Method) -> Needs:
        levels = method.order * is_forced(model, method)
        stacks = levels + 1 + 2 * _is_filtered(model)
        stacks += gauss.STACKS * (model.case.time.start == "gauss")
        return Needs(stacks, levels, levels, first_actions=levels * (levels - 1))

    def begin(self, u: Vector, level: StepStatistics, dt: float, spare: Vector) -> None:
        self.release()
        if not self._forced:
            return
        order, propagator = self.method.order, self.context.propagator
        by_gauss = self.spec.start == "gauss" and propagator.is_gentle(level, dt, order)
        count = 1 if self.adaptive or by_gauss else order
        # A run of fewer than k - 1 steps draws the levels together, to stay before its end.
        span = min(count - 1, round((self.spec.end - level.time) / dt))
        self._ages = [-(span * i / max(count - 1, 1)) for i in reversed(range(count))]
        self._history = [self.system.pool.take() for _ in self._ages]
        self.forcing(u, level.time, self._history[-1])
        if not (self.model.reacts or any(self.method.kappas)):  # N is constant.
            for field in self._history[:-1]:
                field.combine(self._history[-1:], np.ones(1))
        elif count > 1:
            with self.system.pool.borrowed() as other:
                self._iterate(u, level, dt, (spare, other))

    def _iterate(
        self, u: Vector, level: StepStatistics, dt: float, work: tuple[Vector, Vector]
    ) -> None:
        """Picard sweeps over the first levels.

        Each gains an order, so after k of them the iteration's error is of higher order than
        the polynomial's.
        """
        order, fields = self.method.order, self._history[::-1]
        tau = dt * (-self._ages[0] / (order - 1))
        for sweep in range(order):
            source, last = u, level
            for i in range(1, order):
                # The first sweep has nothing to interpolate yet, so it is exponential Euler.
                known = range(order) if sweep else [i - 1]
                weights = tau * polynomial_weights(tuple(j - (i - 1) for j in known))
                target, time = work[i % 2], min(level.time + i * tau, self.spec.end)
                terms = [fields[j] for j in known]
                last = self.advance(source, last, time, tau, terms, weights, target)
                self.forcing(target, time, fields[i])
                source = target

    def attempt(
        self, u: Vector, level: StepStatistics, dt: float, time: float, out: Vector, measure: bool
    ) -> StepStatistics:
        self._forget_attempt()
        self._unit = self._unit or dt
        self._length, order = dt / self._unit, self.method.order
        nodes = tuple(-age / self._length for age in self._ages[:order])
        by_gauss = not self.adaptive and 0 < len(nodes) < order
        if by_gauss:
            gauss.GaussStep(self.system, level, dt).solve(u, out)
            settled = self.system.apply_constraints(out, time, level)
        else:
            terms, weights = self._history[: len(nodes)], dt * polynomial_weights(nodes)
            settled = self.advance(u, level, time, dt, terms, weights, out)
        errors, estimate = [0.0] * len(level.fields), measure or self.adaptive
        if nodes and nodes[0] >= 1:
            errors = self._inside_start(out, time, nodes, dt, measure) or errors
        elif nodes:
            if not (estimate or self.spec.until):  # No second attempt will need the oldest.
                self._keep(order - 1)
            self._new = [self.forcing(out, time)]
            if estimate and not by_gauss:
                errors = self._errors(nodes, dt, level, settled)
            if self.compares and len(nodes) == order:
                lower = zip(
                    settled.fields, self._errors(nodes[:-1], dt, level, settled), strict=True
                )
                settled = settled._replace(fields=[f._replace(lower_error=e) for f, e in lower])
        changes = self.largest([out, u], DIFFERENCE) if measure else None
        return settled.with_errors(errors, changes) if estimate else settled

    def _inside_start(
        self, u: Vector, time: float, nodes: tuple[float, ...], dt: float, measure: bool
    ) -> list[float] | None:
        """Replace the guess of N at this level. Returns the step's errors: a share of the
        polynomial's last term, which stands in for the first that it lacks."""
        if 1 in nodes:
            self.forcing(u, time, self._history[nodes.index(1)])
        if not measure or self._filtered:
            return None
        last = polynomial_weights(nodes)[-1]
        return self.largest(self._history, dt / (12 * len(nodes)) * last)

    def _errors(
        self, nodes: tuple[float, ...], dt: float, before: StepStatistics, after: StepStatistics
    ) -> list[float]:
        """The change that one more node, N at the new level, would make to the step."""
        weights, fields = dt * correction_weights(nodes), [*self._new, *self._history[: len(nodes)]]
        mean = phi_at_zero(len(weights)) @ weights
        if self._filtered:
            propagator, pool = self.context.propagator, self.system.pool
            with pool.borrowed() as zero, pool.borrowed() as change:
                zero.array[...] = 0
                zero.touch()
                propagator.act(
                    propagator.action(zero, None, dt, fields, weights, change, self.method)
                )
                errors = np.multiply(self.largest([change], np.ones(1)), self.drags(dt)).tolist()
        else:
            errors = self.largest(fields, mean)
        # N of the value before the clip may be undefined, so its slope stands in for it. A sum
        # of the two would depend on which of them share a rank.
        hidden = zip(self.method.kappas, before.fields, after.fields, strict=True)
        return [
            max(error, mean[0] * abs(kappa - max(old.damping, 0)) * new.cutoff)
            for error, (kappa, old, new) in zip(errors, hidden, strict=True)
        ]

    def accept(self) -> None:
        self._ages = [0.0] * len(self._new) + [age + self._length for age in self._ages]
        self._history[:0], self._new = self._new, []
        self._keep(self.method.order)

    def adapt(self, level: StepStatistics, wish: float) -> bool:
        """The history is of what the old coefficients left out of the exponential."""
        before = self.method
        super().adapt(level, wish)
        return self.method != before

    @property
    def error_order(self) -> int:
        known = max(min(len(self._ages), self.method.order), 1)
        return known if self.adaptive else self.method.order

    def stable_step(self, level: StepStatistics) -> float:
        # The cut-off can hide the fastest rate from the error estimate, but not the slow ones.
        return system_step(self.method, self.model, level, slow=False)

    def save(self) -> dict[str, Any]:
        return {"ages": self._ages} if self.adaptive else {"nodes": [0 - a for a in self._ages]}

    def stored(self) -> dict[str, Vector]:
        return numbered("forcing", self._history)

    def restore(self, saved: Mapping[str, Any], stored: Mapping[str, Vector]) -> None:
        self._history = series("forcing", stored)
        self._ages = list(saved["ages"]) if self.adaptive else [-node for node in saved["nodes"]]

    def release(self) -> None:
        self._forget_attempt()
        self._keep(0)
        self._unit = 1.0 if self.adaptive else None

    def _keep(self, count: int) -> None:
        """Drop all but the latest of the history."""
        self.system.pool.give(self._history[count:])
        del self._history[count:], self._ages[count:]

    def _forget_attempt(self) -> None:
        self.system.pool.give(self._new)
        self._new = []
