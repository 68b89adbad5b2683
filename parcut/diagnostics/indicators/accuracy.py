"""The indicators: estimates of the error in time and in space, over the range of each field.

Only some steps are measured. The run is cut into ``PARTS``, and a figure counts once it has lasted
through a whole part, or holds at the end. So a jump in the data that soon smooths out does not.
Where no snapshot shows that part, the figure counts for less, since the error may yet fade.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from parcut.diagnostics.indicators.global_error import Sample, Track
from parcut.diagnostics.indicators.local_errors import LocalErrors
from parcut.diagnostics.indicators.roughness import Peak
from parcut.diagnostics.indicators.stated_error import UNSEEN_GAIN
from parcut.diagnostics.step import Step
from parcut.equations.system import System
from parcut.model.schedule import Schedule

LIMIT = 0.025
"""An indicator above this warns."""
PARTS, LONGEST_GAP = 20, 16
UNSEEN_GROWING, UNSEEN_FADING = 0.4, 0.1
"""The weight of a part without a snapshot, if the equation can make errors grow and if not."""
AT_NODES = 0.4
"""The weight of an extreme value, which is a node's and so is better than those between nodes."""
MISSED = 3.0
"""The error of an extreme value grows by at most so many times what the value itself does."""
LARGE_ERROR, LARGE_CHANGE = 1e-3, 0.03
"""Over the range. After a step with either, the next one is measured too."""


@dataclass
class Estimates:
    """Its fields go into checkpoints. The tracks are one for each field."""

    sampled: float
    """The time of the last step that was measured."""
    in_time: list[Track]
    in_space: list[Track]
    due: int = 0
    """The step to measure next, at the latest."""
    indicators: dict[str, float] = field(default_factory=lambda: {"time": 0.0, "space": 0.0})

    @classmethod
    def at(cls, time: float, fields: int) -> "Estimates":
        return cls(time, [Track() for _ in range(fields)], [Track() for _ in range(fields)])


class Verdict(NamedTuple):
    figure: float
    kind: str
    field: int
    weight: float = 1.0
    """The figure is the estimated error times this."""
    is_past: bool = False
    """Whether it is the error of an extreme value that the field has had."""


class Accuracy:
    def __init__(self, system: System, estimates: Estimates, local: LocalErrors) -> None:
        self._spec, self._estimates, self._local = system.case.time, estimates, local
        self._schedule = Schedule(system.case)
        self._walls_move = [each.dirichlet_moves for each in system.model.equations]
        # A reaction that depends on the time may go wrong in any one step.
        self._always = not system.model.reactions.autonomous or self._spec.steady

    def is_due(self, number: int, time: float) -> bool:
        """Whether to measure the step that leads to this time."""
        estimates = self._estimates
        due = self._always or number >= estimates.due
        return due or self._part(time) > self._part(estimates.sampled)

    def hasten(self) -> None:
        """Have the next step measured."""
        self._estimates.due = 0

    def notice(self, step: Step) -> None:
        """Measured or not, a step's extremes may show that much is going on."""
        for old, new, extent in zip(
            step.before.fields, step.level.fields, step.scales, strict=True
        ):
            if max(abs(new.max - old.max), abs(new.min - old.min)) > LARGE_CHANGE * extent:
                self.hasten()

    def add(self, step: Step, peaks: Sequence[Peak]) -> list[Verdict]:
        """Returns the figures that count from now on, the largest first."""
        estimates, time, found = self._estimates, step.level.time, []
        closes = step.final or self._part(time) > self._part(estimates.sampled)
        estimates.due = step.number + LONGEST_GAP
        for verdict, track in self._figures(step, peaks):
            n, extent = verdict.field, step.scales[verdict.field]
            track.least = min(track.least, verdict.figure)
            self._mark_extremes(step, n, track, verdict.figure * extent)
            if closes:
                lasting, shown = verdict.figure if step.final else track.least, self._shown(step, n)
                track.worst = max(track.worst, min(UNSEEN_GAIN * shown, 1) * lasting * extent)
                # A field that has hardly moved so far may yet get a range that dwarfs its errors.
                moved = 1.0 if step.final else extent / max(extent, step.level.fields[n].size / 30)
                found.append(verdict._replace(figure=moved * shown * lasting, weight=moved * shown))
                track.least = verdict.figure
            if step.final:
                passed = AT_NODES * max(track.at_low, track.at_high) / extent
                found.append(verdict._replace(figure=passed, weight=AT_NODES, is_past=True))
        for figure, kind, *_ in found:
            estimates.indicators[kind] = max(estimates.indicators[kind], figure)
        estimates.sampled = time
        return sorted(found, reverse=True)

    def _figures(self, step: Step, peaks: Sequence[Peak]) -> Iterator[tuple[Verdict, Track]]:
        estimates, local = self._estimates, self._local
        gap = max(step.before.time - estimates.sampled, 0)
        for n, (stats, extent) in enumerate(zip(step.level.fields, step.scales, strict=True)):
            error, memory = local.in_time(step, n), local.memory(step, estimates.sampled)
            sample = Sample(error, stats.change, step.dt, gap, local.fading(step, n), memory)
            if sample.error > LARGE_ERROR * extent:
                self.hasten()
            track = estimates.in_time[n]
            yield Verdict(track.add(sample, extent), "time", n), track
            roughness = 0.0 if local.is_noise(step, n) else peaks[n].value / extent
            track = estimates.in_space[n]
            slip = local.slip(roughness, n) * stats.change * (sample.fading is None)
            moved = track.add(sample._replace(error=slip, memory=0.0), extent)
            yield Verdict(max(local.in_space(roughness, n), moved), "space", n), track

    def _mark_extremes(self, step: Step, n: int, track: Track, error: float) -> None:
        """The summary reports a field's extremes, so their errors count however briefly they last.

        One that lies on a bound, or may be a wall's own value, is exact.
        """
        if self._spec.steady or self._walls_move[n]:
            return
        old, new = step.before.fields[n], step.level.fields[n]
        if (fall := old.seen.low - new.min) > 0:
            track.at_low = min(error, track.at_low + MISSED * fall) * (new.min > new.bounds.low)
        if (rise := new.max - old.seen.high) > 0:
            track.at_high = min(error, track.at_high + MISSED * rise) * (new.max < new.bounds.high)

    def _shown(self, step: Step, n: int) -> float:
        """The weight of the part of the run that this step closes."""
        time = step.level.time
        start = time - max(step.dt, self._spec.span / PARTS)
        if step.final or self._schedule.passes_snapshot(start, time):
            return 1.0
        return UNSEEN_GROWING if self._local.fading(step, n) is None else UNSEEN_FADING

    def _part(self, time: float) -> int:
        if self._spec.steady:  # Only where it ends counts.
            return 0
        return math.floor(PARTS * (time - self._spec.begin) / self._spec.span + 1e-9)
