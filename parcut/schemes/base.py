"""What the time loop asks of a scheme."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from parcut import kernels
from parcut.equations.statistics import StepStatistics
from parcut.schemes.exponential.propagator import Propagator
from parcut.schemes.tableaux import TABLEAUX
from parcut.space.grid.lobatto import Array
from parcut.space.grid.vector import Vector

DIFFERENCE = np.array([1.0, -1.0])


class Method(NamedTuple):
    scheme: str
    order: int
    kappas: tuple[float, ...]
    """One for each field."""

    @property
    def name(self) -> str:
        return self.scheme if self.scheme in TABLEAUX else f"{self.scheme} of order {self.order}"


class Scheme:
    """Every method is collective. ``save`` and ``stored`` give all that a resume needs.

    An ``attempt`` that an engine's pulse breaks off leaves the scheme as it was. The defaults
    are those of a scheme with no past.
    """

    def __init__(self, propagator: Propagator, method: Method) -> None:
        self.propagator, self.system, self.method = propagator, propagator.system, method
        self.adaptive = self.system.case.time.tolerance is not None

    def begin(self, u: Vector, level: StepStatistics, dt: float, spare: Vector) -> None:
        """Start afresh, with no past. ``spare`` may be overwritten."""

    def attempt(
        self, u: Vector, level: StepStatistics, dt: float, time: float, out: Vector, measure: bool
    ) -> StepStatistics:
        """Step from ``u`` to ``out``, which is at ``time``. Returns the rank's level.

        It has errors if the steps are adaptive, and errors and changes with ``measure``.
        """
        raise NotImplementedError

    def judged(self, level: StepStatistics, dt: float) -> StepStatistics:
        """The last attempt's level, with what the scheme can add once it is reduced."""
        return level

    def accept(self) -> None:
        """The last attempt stands."""

    def adapt(self, level: StepStatistics, wish: float) -> bool:
        """Choose how to take adaptive steps of about this length. True if that needs ``begin``."""
        return False

    @property
    def error_order(self) -> int:
        """The next attempt's error falls as the step to this power plus one."""
        return self.method.order

    def stable_step(self, level: StepStatistics) -> float:
        """The limit for an adaptive step."""
        return math.inf

    def save(self) -> dict[str, Any]:
        return {}

    def stored(self) -> dict[str, Vector]:
        return {}

    def restore(self, saved: Mapping[str, Any], stored: Mapping[str, Vector]) -> None:
        """In place of ``begin``. The fields come from the pool, and are now the scheme's."""

    def release(self) -> None:
        """Give all fields back to the pool."""

    def drags(self, dt: float) -> list[float]:
        """For each field, how much an error estimate that κ has damped understates the error.

        κ damps a change within the step, but the next steps give it back. In a conserved field
        κ is worth mobility · q (q + κ), where q is about κ/4 for the waves that make up a front.
        """
        rates = (
            kappa * part.linear.factor(kappa / 3)
            for part, kappa in zip(self.system.components, self.method.kappas, strict=True)
        )
        return [1 + dt * rate / 2 for rate in rates]

    def largest(self, fields: Sequence[Vector], weights: Array) -> list[float]:
        """max |Σ weights[i] fields[i]| on this rank, for each field of the case."""
        return [
            kernels.largest([field.array[part.members] for field in fields], weights)
            for part in self.system.components
        ]


def numbered(name: str, fields: Sequence[Vector]) -> dict[str, Vector]:
    return {f"{name}_{i}": field for i, field in enumerate(fields)}


def series(name: str, stored: Mapping[str, Vector]) -> list[Vector]:
    """The inverse of ``numbered``."""
    return [stored[f"{name}_{i}"] for i in range(sum(key.startswith(name) for key in stored))]
