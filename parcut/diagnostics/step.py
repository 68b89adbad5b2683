"""What the checks are told, and what they answer."""

from collections.abc import Sequence
from typing import NamedTuple

from parcut.equations.statistics import StepStatistics
from parcut.schemes.method import Method


class Step(NamedTuple):
    """An accepted step. Both levels are reduced, so every rank comes to the same verdict."""

    number: int
    dt: float
    method: Method
    before: StepStatistics
    level: StepStatistics
    final: bool

    @property
    def scales(self) -> Sequence[float]:
        return [field.scale for field in self.level.fields]
