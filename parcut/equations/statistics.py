"""What is known about the fields at one time."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from parcut.model.bounds import Bounds


class FieldStatistics(NamedTuple):
    """Of one field or family. The sequences have an entry for each member."""

    bounds: Bounds
    mins: Sequence[float]
    maxs: Sequence[float]
    masses: Sequence[float]
    cutoff: float = 0.0
    """The largest change that the cut-off made."""
    kept: Sequence[float] | None = None
    """The masses that the equation conserves, if it does."""
    seen: Bounds = Bounds(math.inf, -math.inf)
    """The least and the greatest value of the run so far."""
    scale: float = 0.0
    """What its errors are measured against. ``scales`` defines it."""
    error: float = math.nan
    """The step's largest local error, as the scheme estimates it. nan if it was not asked for."""
    lower_error: float = math.nan
    """What ``error`` would have been at one order less. nan if it was not asked for."""
    change: float = math.nan
    """The largest change in the step. nan if it was not asked for."""
    damping: float = 0.0
    """max(-f') over the values that the field has, with what coupling and fluxes add."""
    least_damping: float = 0.0
    """min(-f'), which is negative where the reaction makes a disturbance grow."""
    diffusivity: float = 0.0
    least_diffusivity: float = 0.0
    """The extremes of a diffusivity that changes during the run."""
    transport: float = 0.0
    """The largest rate at which advection turns a wave."""

    @property
    def min(self) -> float:
        return min(self.mins)

    @property
    def max(self) -> float:
        return max(self.maxs)

    @property
    def size(self) -> float:
        return max(-min(self.mins), max(self.maxs))


class StepStatistics(NamedTuple):
    """A scheme returns one for the rank's block; the time loop reduces it over the ranks."""

    time: float
    fields: Sequence[FieldStatistics]
    observed: Sequence[float] = ()
    """The value of each observable, the energy first. Empty if they were not measured."""

    @property
    def energy(self) -> float:
        return self.observed[0] if self.observed else math.nan

    @property
    def cutoff(self) -> float:
        return max([field.cutoff for field in self.fields])

    def at(self, time: float) -> "StepStatistics":
        return self if time == self.time else StepStatistics(time, self.fields, self.observed)

    def with_errors(
        self, errors: Sequence[float], changes: Sequence[float] | None
    ) -> "StepStatistics":
        found = zip(self.fields, errors, changes or [math.nan] * len(errors), strict=True)
        fields = [f._replace(error=e, change=c) for f, e, c in found]
        return StepStatistics(self.time, fields, self.observed)
