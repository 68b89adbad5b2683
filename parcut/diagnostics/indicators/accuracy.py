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
from parcut.diagnostics.indicators.stated_error import (
    LAG,
    SETTLING,
    STEP,
    Evidence,
    Measured,
    Stated,
)
from parcut.diagnostics.step import Step
from parcut.equations.statistics import FieldStatistics, StepStatistics
from parcut.equations.system import System
from parcut.model.schedule import Schedule

LIMIT = 0.025
"""An indicator above this warns."""
PARTS, LONGEST_GAP = 20, 16
UNSEEN_GROWING, UNSEEN_FADING = 0.4, 0.1
"""The weight of a part without a snapshot, if the equation can make errors grow and if not."""
LARGE_ERROR, LARGE_CHANGE = 1e-3, 0.03
"""Over the range. After a step with either, the next one is measured too."""


@dataclass
class Estimates:
    """Its fields go into checkpoints. The tracks are one for each field."""

    sampled: float
    """The time of the last step that was measured."""
    in_time: list[Track]
    in_space: list[Track]
    evidence: list[Evidence]
    jumped: float
    """The time of the start, or of the last jump in the data."""
    missed: float = 0.0
    """The largest share of a formula that the nodes miss."""
    due: int = 0
    """The step to measure next, at the latest."""
    indicators: dict[str, float] = field(default_factory=lambda: {"time": 0.0, "space": 0.0})

    @classmethod
    def at(cls, time: float, fields: int) -> "Estimates":
        in_time, in_space = ([Track() for _ in range(fields)] for _ in range(2))
        return cls(time, in_time, in_space, [Evidence() for _ in range(fields)], time)


class Verdict(NamedTuple):
    figure: float
    kind: str
    field: int
    weight: float = 1.0
    """The figure is the estimated error times this."""


class Accuracy:
    def __init__(self, system: System, estimates: Estimates, local: LocalErrors) -> None:
        self._spec, self._estimates, self._local = system.case.time, estimates, local
        self._schedule, self._timeline = Schedule(system.case), system.timeline
        self._mesh, self._is_semilinear = system.case.mesh, system.model.is_semilinear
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
        estimates, spec, time = self._estimates, self._spec, step.level.time
        is_early = not (spec.steady or self._is_settled(time))
        for n, (old, new) in enumerate(zip(step.before.fields, step.level.fields, strict=True)):
            if max(abs(new.max - old.max), abs(new.min - old.min)) > LARGE_CHANGE * new.scale:
                self.hasten()
            if not spec.steady:
                # After a jump, an extreme may be a wall's own value, which is exact.
                is_exact = self._walls_move[n] and estimates.jumped > spec.begin
                estimates.evidence[n].notice(old, new, is_early and not is_exact)
        if self._timeline.is_jump(time):
            estimates.jumped = time
            for evidence in estimates.evidence:
                evidence.unsettled = 0.0

    def errors(self, level: StepStatistics) -> list[Stated]:
        """Of each field, at their largest so far."""
        estimates = self._estimates
        return [
            evidence.stated(self._mesh, _extent(stats), estimates.missed)
            for evidence, stats in zip(estimates.evidence, level.fields, strict=True)
        ]

    def add(self, step: Step, peaks: Sequence[Peak]) -> list[Verdict]:
        """Returns the figures that count from now on, the largest first."""
        estimates, time, found = self._estimates, step.level.time, []
        closes = step.final or self._part(time) > self._part(estimates.sampled)
        estimates.due = step.number + LONGEST_GAP
        for verdict, track in self._figures(step, peaks):
            n, extent = verdict.field, step.scales[verdict.field]
            track.least = min(track.least, verdict.figure)
            if closes:
                lasting, shown = verdict.figure if step.final else track.least, self._shown(step, n)
                # A field that has hardly moved so far may yet get a range that dwarfs its errors.
                moved = 1.0 if step.final else extent / max(extent, step.level.fields[n].size / 30)
                found.append(verdict._replace(figure=moved * shown * lasting, weight=moved * shown))
                track.least = verdict.figure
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
            yield Verdict(lag := track.add(sample, extent), "time", n), track
            roughness = 0.0 if local.is_noise(step, n) else peaks[n].value / extent
            track = estimates.in_space[n]
            slip = local.slip(roughness, n) * stats.change * (sample.fading is None)
            moved = track.add(sample._replace(error=slip, memory=0.0), extent)
            yield Verdict(max(local.in_space(roughness, n), moved), "space", n), track
            self._weigh(step, n, roughness * extent, moved * extent, lag * extent)

    def _weigh(self, step: Step, n: int, roughness: float, drift: float, lag: float) -> None:
        """Keep what a step shows for the stated error."""
        estimates, spec, time = self._estimates, self._spec, step.level.time
        if spec.steady:  # Only where it ends counts.
            estimates.evidence[n] = Evidence(shown=roughness)
            return
        is_shown = step.final or self._schedule.passes_snapshot(step.before.time, time)
        error = error if math.isfinite(error := step.level.fields[n].error) else 0.0
        lag *= LAG[step.method.scheme == "implicit"]
        found = Measured(roughness, drift, lag, error * STEP[not self._is_semilinear])
        has_jumped = estimates.jumped > spec.begin
        estimates.evidence[n].add(found, is_shown, self._is_settled(time), has_jumped)

    def _is_settled(self, time: float) -> bool:
        return time - self._estimates.jumped >= SETTLING * self._spec.span * (1 - 1e-9)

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


def _extent(stats: FieldStatistics) -> float:
    return max(stats.scale, stats.seen.high - stats.seen.low)
