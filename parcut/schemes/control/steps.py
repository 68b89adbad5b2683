"""The choice of each step. Every rank comes to the same choice from the same reduced level."""

import math
from dataclasses import dataclass
from itertools import repeat

from parcut.case.specs.case import Case
from parcut.case.specs.time import TimeSpec
from parcut.equations.statistics import FieldStatistics, StepStatistics
from parcut.errors import RunError
from parcut.model.schedule import ROUNDING, Schedule
from parcut.schemes.base import Scheme

SLIVER = 1e-12
"""Only an error takes the step below this share of the time, not two jumps close together."""


def nominal_step(spec: TimeSpec) -> float:
    """The fixed step that the case asks for."""
    return spec.span / spec.steps if spec.steps else spec.dt or math.nan


def step_count(span: float, dt: float) -> int:
    """The fewest equal steps, none longer than ``dt`` beyond rounding, that cover the span."""
    ratio = span / dt
    return round(ratio) if math.isclose(ratio, round(ratio), rel_tol=ROUNDING) else math.ceil(ratio)


@dataclass
class FixedSteps:
    """``count`` equal steps from ``origin``, where the step number was ``first``, to ``end``."""

    first: int
    origin: float
    count: int
    end: float
    requested: float
    """The step that the case asks for."""

    @property
    def dt(self) -> float:
        return (self.end - self.origin) / max(self.count, 1)

    def propose(self, step: int, level: StepStatistics, scheme: Scheme) -> tuple[float, float]:
        """The step after this one, and the time it leads to."""
        done = step + 1 - self.first
        inside = self.origin + (self.end - self.origin) * done / self.count
        return self.dt, self.end if done == self.count else inside

    def accepts(self, before: StepStatistics, after: StepStatistics, dt: float, order: int) -> bool:
        return True

    def retries(self, before: StepStatistics, dt: float) -> bool:
        return False

    def step_at(self, time: float, current: int) -> int:
        """The step that a time belongs to. The start looks ahead of the current one."""
        return max(self.first + step_count(time - self.origin, self.dt), current)


@dataclass
class AdaptiveSteps:
    """Keeps a step stable, and its error below ``tolerance`` times the size of each field.

    Steps are rungs of a ladder, so that rounding, the engine and the number of ranks rarely
    change the sequence, and engines can reuse their coefficients.
    """

    spec: TimeSpec
    schedule: Schedule
    floors: list[float]
    """Each field's least size: that of its initial data."""
    dt: float
    """The step that the errors so far call for."""
    last_ratio: float = 1.0
    rejected: int = 0

    @property
    def longest(self) -> float:
        return self.spec.max_step or self.spec.span / 20

    def propose(self, step: int, level: StepStatistics, scheme: Scheme) -> tuple[float, float]:
        span = self.spec.span
        self.dt = min(self.dt, 0.9 * scheme.stable_step(level), self.longest)
        if not self.dt > 1e-14 * abs(level.time) + 1e-30 * span:
            raise RunError(
                f"The adaptive step fell to {self.dt:.3g} at step {step}, t = {level.time:.10g}. "
                "The solution may blow up there; if not, loosen time.tolerance."
            )
        dt, target = (
            2 ** (math.floor(8 * math.log2(self.dt)) / 8),
            self.schedule.next_stop(level.time),
        )
        timeline = scheme.system.timeline
        target, dt = timeline.next_jump(level.time, target), timeline.longest(level.time, dt)
        # The last few steps before an output or a jump share what is left, so none is a sliver.
        left = max(step_count(target - level.time, dt), 1)
        dt = (target - level.time) / left if left <= 4 else dt
        return dt, target if left == 1 else level.time + dt

    def accepts(self, before: StepStatistics, after: StepStatistics, dt: float, order: int) -> bool:
        """Judge a step of this order by a PI controller, and set the next."""
        shares = map(self._share, before.fields, after.fields, self.floors, repeat(dt))
        ratio = max(max(shares) / (self.spec.tolerance or 0), 1e-10)
        if not ratio <= 1:
            self.dt = dt * max(0.1, 0.8 * ratio ** (-1 / (order + 1)))
            self.rejected += 1
            return False
        factor = ((0.5 / ratio) ** 0.7 * (self.last_ratio / 0.5) ** 0.3) ** (1 / (order + 1))
        # Growth builds on the wish, which lies between rungs, unless an output cut the step.
        base = min(self.dt, max(dt * 2 ** (1 / 8), SLIVER * abs(after.time)))
        self.dt = base * min(max(factor, 0.5), 2 if order <= 4 else 1.4)
        self.last_ratio = max(ratio, 1e-2)
        return True

    def _share(
        self, before: FieldStatistics, after: FieldStatistics, floor: float, dt: float
    ) -> float:
        """A field's error over its size.

        A field that began at zero has no size of its own at first. It is judged by what it
        would reach, up to 1, if it went on like this for a twentieth of the run.
        """
        if not after.error < math.inf:
            return math.inf
        if not floor:
            steps = self.spec.span / 20 / dt
            floor = min(max(abs(after.size - before.size) * steps, after.error * steps**2), 1)
        return after.error and after.error / max(before.size, after.size, floor, 1e-300)

    def restart(self, time: float) -> None:
        """Make the next step short enough for a scheme that starts afresh."""
        short = self.dt * min(8 * math.sqrt(self.spec.tolerance or 0), 0.5)
        self.dt, self.last_ratio = max(short, min(self.dt, SLIVER * abs(time))), 1.0

    def retries(self, before: StepStatistics, dt: float) -> bool:
        """Whether to try a shorter step after one that led to a value that is not finite."""
        if dt < 1e-9 * abs(before.time) + 1e-20 * self.spec.span:
            return False
        self.dt = dt / 4
        self.rejected += 1
        return True

    def step_at(self, time: float, current: int) -> int:
        return current


StepController = FixedSteps | AdaptiveSteps


def controller_for(case: Case, step: int, level: StepStatistics) -> StepController:
    """The clock for a run that starts at this level, or that changes its steps there."""
    spec = case.time
    if spec.tolerance is not None:
        dt = 1e-2 * math.sqrt(spec.tolerance) * spec.span
        return AdaptiveSteps(spec, Schedule(case), [field.size for field in level.fields], dt)
    dt = nominal_step(spec)
    whole = FixedSteps(0, spec.begin, spec.steps or max(step_count(spec.span, dt), 1), spec.end, dt)
    if step < whole.count and math.isclose(spec.begin + step * whole.dt, level.time, rel_tol=1e-13):
        return whole
    return FixedSteps(step, level.time, max(step_count(spec.end - level.time, dt), 1), spec.end, dt)
