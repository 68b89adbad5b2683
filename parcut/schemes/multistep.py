"""What exponential Adams is with any steps: a history of N, and the error of extrapolating it."""

from collections.abc import Mapping

import numpy as np

from parcut.engines.base import Action
from parcut.equations.statistics import StepStatistics
from parcut.model.linear import ConservedPart
from parcut.schemes.base import Method, Scheme, numbered, series
from parcut.schemes.exponential.polynomials import correction_weights, phi_at_zero
from parcut.schemes.exponential.propagator import Propagator
from parcut.space.grid.vector import Vector


class Multistep(Scheme):
    """``history`` holds N at earlier levels, latest first. It stays empty where N is zero."""

    def __init__(self, propagator: Propagator, method: Method) -> None:
        super().__init__(propagator, method)
        self.history: list[Vector] = []
        self._forced = not self.system.forcing.is_zero or any(method.kappas)
        parts = self.system.components
        self._filtered = any(
            part.boundary.reacts or isinstance(part.linear, ConservedPart) for part in parts
        )

    def forcing(self, u: Vector, time: float) -> Vector:
        """N, in a field from the pool."""
        field = self.system.pool.take()
        self.system.forcing(u, time, self.method.kappas, field)
        return field

    def errors(
        self,
        new: Vector,
        nodes: tuple[float, ...],
        dt: float,
        before: StepStatistics,
        after: StepStatistics,
    ) -> list[float]:
        """The change that one more node, N at the new level, would make to the step."""
        weights, fields = dt * correction_weights(nodes), [new, *self.history[: len(nodes)]]
        mean = phi_at_zero(len(weights)) @ weights
        if self._filtered:
            # A flux forces the fastest modes hard and only φ(τA) damps that; and P is in it.
            with self.system.pool.borrowed() as zero, self.system.pool.borrowed() as change:
                zero.array[...] = 0
                zero.touch()
                self.propagator.engine.advance(
                    Action(zero, dt, fields, weights, change, self.method.kappas)
                )
                errors = np.multiply(self.largest([change], np.ones(1)), self.drags(dt)).tolist()
        else:
            errors = self.largest(fields, mean)
        # N of the value before the clip may be undefined, so its slope stands in for it. A sum
        # of the two would depend on which of them share a rank.
        hidden = zip(self.method.kappas, before.fields, after.fields, strict=True)
        return [
            max(error, mean[0] * abs(kappa - max(old.stiffness, 0)) * new.cutoff)
            for error, (kappa, old, new) in zip(errors, hidden, strict=True)
        ]

    def keep(self, count: int) -> None:
        """Drop all but the latest of the history."""
        self.system.pool.give(self.history[count:])
        del self.history[count:]

    def stored(self) -> dict[str, Vector]:
        return numbered("forcing", self.history)

    def restore(self, saved: Mapping[str, object], stored: Mapping[str, Vector]) -> None:
        self.history = series("forcing", stored)

    def release(self) -> None:
        self.keep(0)
