"""What the checks are told, and what they answer."""

from collections.abc import Sequence
from typing import NamedTuple

from parcut.equations.statistics import StepStatistics
from parcut.schemes.base import Method


class Step(NamedTuple):
    """An accepted step. Both levels are reduced, so every rank comes to the same verdict."""

    number: int
    dt: float
    method: Method
    before: StepStatistics
    level: StepStatistics
    ranges: Sequence[float]
    """For each field, from the least to the greatest value that it has had. Never 0."""
