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
        new = Totals.of(level)
        self.mins = list(map(min, self.mins, new.mins))
        self.maxs = list(map(max, self.maxs, new.maxs))
        self.cutoffs = list(map(max, self.cutoffs, new.cutoffs))
