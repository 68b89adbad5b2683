"""What the time loop asks of a scheme."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from parcut import kernels
from parcut.equations.statistics import StepStatistics
from parcut.model.model import Model
from parcut.schemes.context import Context
from parcut.schemes.method import Method, Needs
from parcut.space.grid.lobatto import Array
from parcut.space.grid.vector import Vector

DIFFERENCE = np.array([1.0, -1.0])


class Scheme:
    """Every method is collective. ``save`` and ``stored`` give all that a resume needs.

    An ``attempt`` that a call of ``on_progress`` breaks off leaves the scheme as it was. The
    defaults are those of a scheme with no past.
    """

    def __init__(self, context: Context, method: Method) -> None:
        self.context, self.system, self.method = context, context.system, method
        self.model, self.spec = self.system.model, self.system.case.time
        self.adaptive = self.spec.tolerance is not None

    @classmethod
    def needs(cls, model: Model, method: Method) -> Needs:
        """For the plan of a run."""
        return Needs(stacks=1)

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
        """Choose how to take steps of about this length. True if that needs ``begin``."""
        return False

    @property
    def error_order(self) -> int:
        """The next attempt's error falls as the step to this power plus one."""
        return self.method.order

    @property
    def rungs(self) -> int:
        """An adaptive step has so many possible lengths in each doubling."""
        return 8

    @property
    def most_growth(self) -> float:
        """From one adaptive step to the next. A polynomial of high order needs even steps."""
        return 2.0 if self.error_order <= 4 else 1.4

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
