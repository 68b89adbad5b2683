"""The extremes of a run so far."""

from dataclasses import dataclass

from parcut.equations.statistics import StepStatistics


@dataclass
class Totals:
    mins: list[float]
    maxs: list[float]
    """For each member."""
    cutoffs: list[float]
    """For each field."""

    @classmethod
    def of(cls, level: StepStatistics) -> "Totals":
        mins = [low for field in level.fields for low in field.mins]
        maxs = [high for field in level.fields for high in field.maxs]
        return cls(mins, maxs, [field.cutoff for field in level.fields])

    def add(self, level: StepStatistics) -> None:
        mins, maxs, member = self.mins, self.maxs, 0
        for n, field in enumerate(level.fields):
            self.cutoffs[n] = max(self.cutoffs[n], field.cutoff)
            for low, high in zip(field.mins, field.maxs, strict=True):
                mins[member], maxs[member] = min(mins[member], low), max(maxs[member], high)
                member += 1
