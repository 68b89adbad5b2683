"""The k-step exponential Adams scheme of Li, Yang and Zhou, with fixed steps.

    û = exp(τA) u + τ Σ_m m! φ_{m+1}(τA) a_m,    u ← clip(û)

where Σ a_m θ^m is the polynomial through k values of N.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from parcut.equations.statistics import StepStatistics
from parcut.schemes.base import DIFFERENCE, Method
from parcut.schemes.exponential.polynomials import polynomial_weights
from parcut.schemes.exponential.propagator import Propagator
from parcut.schemes.gauss import GaussStep
from parcut.schemes.multistep import Multistep
from parcut.space.grid.vector import Vector


class Adams(Multistep):
    """``history[i]`` is N at ``nodes[i]`` steps from now.

    The exponential start fills in the first k levels beforehand, so nodes may lie ahead. The
    Gauss start takes implicit steps until there are k. It has two samples of the data in each and
    does not damp what a jump stirs up, so it gives way to the other where the data are not gentle.
    """

    def __init__(self, propagator: Propagator, method: Method) -> None:
        super().__init__(propagator, method)
        self._spec = self.system.case.time
        self._order = method.order if self._forced else 0
        self._nodes: list[float] = []

    def begin(self, u: Vector, level: StepStatistics, dt: float, spare: Vector) -> None:
        self.release()
        if self._order == 0:
            return
        by_gauss = self._spec.start == "gauss" and self.propagator.is_gentle(
            u, level, dt, self._order
        )
        count = 1 if by_gauss else self._order
        # A run of fewer than k - 1 steps draws the nodes together, to stay before its end.
        span = min(count - 1, round((self._spec.end - level.time) / dt))
        self._nodes = [span * i / max(count - 1, 1) for i in reversed(range(count))]
        self.history = [self.system.pool.take() for _ in self._nodes]
        self.system.forcing(u, level.time, self.method.kappas, self.history[-1])
        if not (self.system.forcing.reacts or any(self.method.kappas)):  # N is constant.
            for field in self.history[:-1]:
                field.combine(self.history[-1:], np.ones(1))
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
        order, fields, kappas = self._order, self.history[::-1], self.method.kappas
        tau = dt * (self._nodes[0] / (order - 1))
        for sweep in range(order):
            source, last = u, level
            for i in range(1, order):
                # The first sweep has nothing to interpolate yet, so it is exponential Euler.
                known = range(order) if sweep else [i - 1]
                weights = tau * polynomial_weights(tuple(j - (i - 1) for j in known))
                target, time = work[i % 2], min(level.time + i * tau, self._spec.end)
                terms = [fields[j] for j in known]
                self.propagator.advance(
                    source, last.time, time, tau, terms, weights, target, kappas
                )
                last = self.system.apply_constraints(target, time, last)
                self.system.forcing(target, time, kappas, fields[i])
                source = target

    def attempt(
        self, u: Vector, level: StepStatistics, dt: float, time: float, out: Vector, measure: bool
    ) -> StepStatistics:
        """Fixed steps are never rejected, so this also moves the history on."""
        nodes, kappas = tuple(self._nodes), self.method.kappas
        starting = len(nodes) < self._order
        if starting:
            GaussStep(self.system, level, dt).solve(u, out)
        else:
            weights = dt * polynomial_weights(nodes)
            self.propagator.advance(u, level.time, time, dt, self.history, weights, out, kappas)
        settled = self.system.apply_constraints(out, time, level)
        errors = [0.0] * len(kappas)
        if nodes and nodes[0] < 1:
            if not measure:
                self.keep(self._order - 1)
            new = self.forcing(out, time)
            if measure and not starting:
                errors = self.errors(new, nodes, dt, level, settled)
            self.history.insert(0, new)
            self.keep(self._order)
            self._nodes = [0.0, *(node - 1 for node in nodes)][: self._order]
        elif nodes:
            self._nodes = [node - 1 for node in nodes]
            errors = self._renew(out, time, dt, measure) or errors
        return (
            settled.with_errors(errors, self.largest([out, u], DIFFERENCE)) if measure else settled
        )

    def _renew(self, u: Vector, time: float, dt: float, measure: bool) -> list[float] | None:
        """Inside the start, replace the guess of N at this level. Returns the step's errors: a
        share of the polynomial's last term, which stands in for the first that it lacks."""
        if 0 in self._nodes:
            self.system.forcing(u, time, self.method.kappas, self.history[self._nodes.index(0)])
        if not measure or self._filtered:
            return None
        last = polynomial_weights(tuple(self._nodes))[-1]
        return self.largest(self.history, dt / (12 * self._order) * last)

    def save(self) -> dict[str, Any]:
        return {"nodes": self._nodes}

    def restore(self, saved: Mapping[str, Any], stored: Mapping[str, Vector]) -> None:
        super().restore(saved, stored)
        self._nodes = list(saved["nodes"])
