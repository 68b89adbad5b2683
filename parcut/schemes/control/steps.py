"""The choice of each step. Every rank comes to the same choice from the same reduced level."""

import math
from dataclasses import dataclass

from parcut.case.specs.time import TimeSpec
from parcut.equations.scales import allowed_error, has_moved
from parcut.equations.statistics import FieldStatistics, StepStatistics
from parcut.errors import RunError
from parcut.model.model import Model
from parcut.model.schedule import ROUNDING, Schedule
from parcut.schemes.base import Scheme
from parcut.schemes.method import Method

SLIVER = 1e-12
"""Only an error takes the step below this share of the time, not two jumps close together."""
FRONT_SLACK = 30
"""What is cut off beside a sharp front is the mesh's own error, and a step need be no better than
that, up to so many times the tolerance. A melting front then takes a quarter of the steps."""
FIRST_MOVE = 1e-2
"""Times the tolerance, the share of the run that a field's first move may take unjudged."""


def tolerance_share(method: Method) -> float:
    """A multistep scheme estimates its own error, and the others that of a lower order."""
    return 0.5 if method.scheme in ("adams", "linearized") else 1.0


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

    def accepts(
        self, before: StepStatistics, after: StepStatistics, dt: float, scheme: Scheme
    ) -> bool:
        return True

    def retries(self, before: StepStatistics, dt: float) -> bool:
        return False

    def step_at(self, time: float, current: int) -> int:
        """The step that a time belongs to. The start looks ahead of the current one."""
        return max(self.first + step_count(time - self.origin, self.dt), current)


@dataclass
class AdaptiveSteps:
    """Keeps a step stable, and its error below ``tolerance`` times the scale of each field.

    Steps are rungs of a ladder, so that rounding, the engine and the number of ranks rarely
    change the sequence, and engines can reuse their coefficients.
    """

    model: Model
    dt: float
    """The step that the errors so far call for."""
    last_ratio: float = 1.0
    rejected: int = 0
    remainder: float = 0.0
    """The part of the time that is lost in the rounding of a clock which is far from 0."""

    def __post_init__(self) -> None:
        self.spec, self._schedule = self.model.case.time, Schedule(self.model.case)
        self._tolerance, self._proposed = self.spec.tolerance or 0.0, (0.0, 0.0)
        self._worst, self._was_rejected = 0, False

    def _horizon(self, time: float) -> float:
        """The time over which the run is to be accurate."""
        if not self.spec.steady:
            return self.spec.span
        return max(time - self.spec.begin, self.model.shortest_time / self._tolerance)

    def propose(self, step: int, level: StepStatistics, scheme: Scheme) -> tuple[float, float]:
        self.dt = min(self.dt, 0.9 * scheme.stable_step(level), self.spec.longest_step)
        elapsed = level.time - self.spec.begin
        if not self.dt > 1e-14 * elapsed + 1e-30 * self._horizon(level.time):
            field = level.fields[self._worst]
            raise RunError(
                f"The adaptive step fell to {self.dt:.3g} at step {step}, t = {level.time:.10g}, "
                f"where {self.model.equations[self._worst].name} lies in [{field.min:.6g}, "
                f"{field.max:.6g}]. The solution may blow up there; if not, loosen time.tolerance."
            )
        dt = 2 ** (math.floor(scheme.rungs * math.log2(self.dt)) / scheme.rungs)
        timeline, target = scheme.system.timeline, self._schedule.next_stop(level.time)
        target, dt = timeline.next_jump(level.time, target), timeline.longest(level.time, dt)
        # The last few steps before an output or a jump share what is left, so none is a sliver.
        distance = target - level.time - self.remainder
        left = max(step_count(distance, dt), 1)
        dt = distance / left if left <= 4 else dt
        time = target if left == 1 else level.time + (dt + self.remainder)
        self._proposed = dt, (dt + self.remainder - (time - level.time)) * (left > 1)
        return dt, time

    def accepts(
        self, before: StepStatistics, after: StepStatistics, dt: float, scheme: Scheme
    ) -> bool:
        """Judge a step by a PI controller, and set the next."""
        share = tolerance_share(scheme.method)
        ratios = [self._ratio(n, old, after, dt, share) for n, old in enumerate(before.fields)]
        ratio, power = max(*ratios, 1e-10), 1 / (scheme.error_order + 1)
        self._worst = ratios.index(max(ratios))
        if not ratio <= 1:
            self.dt = dt * max(0.1, 0.8 * ratio**-power)
            self.rejected, self._was_rejected = self.rejected + 1, True
            return False
        factor = ((0.5 / ratio) ** 0.7 * (self.last_ratio / 0.5) ** 0.3) ** power
        if self._was_rejected and scheme.method.scheme == "implicit":
            # The error is rising faster than the order explains, and is likely to go on so.
            factor = min(factor, 1)
        self._was_rejected = False
        # Growth builds on the wish, which lies between rungs, unless an output cut the step.
        base = min(self.dt, max(dt * 2 ** (1 / 8), SLIVER * (after.time - self.spec.begin)))
        self.dt = base * min(max(factor, 0.5), scheme.most_growth)
        self.last_ratio, self.remainder = max(ratio, 1e-2), self._proposed[1]
        return True

    def _ratio(
        self, n: int, before: FieldStatistics, level: StepStatistics, dt: float, share: float
    ) -> float:
        """Field n's error over what is allowed."""
        after, tolerance = level.fields[n], self._tolerance
        if not after.error < math.inf:
            return math.inf
        error, allowed = after.error, allowed_error(share * tolerance, after)
        if self.model.equations[n].has_sharp_fronts:
            allowed = min(max(allowed, after.cutoff), FRONT_SLACK * allowed)
        elif after.cutoff > allowed and not self.model.is_constrained(n):
            # The estimate comes after the cut-off, which may have hidden a gross error from it.
            error = max(error, after.cutoff * min(after.cutoff / after.scale, 1))
        if error > allowed and not has_moved(before):
            # A field's first move is all of its scale, however short the step. So it need only
            # be roughly right, or be too short a part of the run to matter.
            brief = FIRST_MOVE * tolerance * self._horizon(level.time)
            return min(error * math.sqrt(tolerance) / allowed, max(dt / brief, 0.5))
        return error / allowed

    def restart(self, time: float) -> None:
        """Make the next step short enough for a scheme that starts afresh."""
        short = self.dt * min(8 * math.sqrt(self.spec.tolerance or 0), 0.5)
        self.dt, self.last_ratio = max(short, min(self.dt, SLIVER * (time - self.spec.begin))), 1.0

    def retries(self, before: StepStatistics, dt: float) -> bool:
        """Whether to try a shorter step after one that led to a value that is not finite."""
        if dt < 1e-9 * (before.time - self.spec.begin) + 1e-20 * self._horizon(before.time):
            return False
        self.dt = dt / 4
        self.rejected += 1
        return True

    def step_at(self, time: float, current: int) -> int:
        return current


StepController = FixedSteps | AdaptiveSteps


def controller_for(model: Model, step: int, level: StepStatistics) -> StepController:
    """For a run that starts at this level, or that changes its steps there."""
    spec = model.case.time
    if spec.steady:
        return AdaptiveSteps(model, max(model.shortest_time, (level.time - spec.begin) / 100))
    if spec.tolerance is not None:
        return AdaptiveSteps(model, 1e-2 * math.sqrt(spec.tolerance) * spec.span)
    dt = nominal_step(spec)
    whole = FixedSteps(0, spec.begin, spec.steps or max(step_count(spec.span, dt), 1), spec.end, dt)
    if step < whole.count and math.isclose(spec.begin + step * whole.dt, level.time, rel_tol=1e-13):
        return whole
    return FixedSteps(step, level.time, max(step_count(spec.end - level.time, dt), 1), spec.end, dt)
