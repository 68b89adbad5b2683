"""The choice of each step. Every rank comes to the same choice from the same reduced level."""

import math
from dataclasses import dataclass

from parcut.case.model import Case, TimeSpec
from parcut.equations.level import Level
from parcut.errors import RunError
from parcut.schemes.stability import stable_step

ROUNDING = 1e-9
"""Two steps or times that differ by less, relatively, were meant to be equal."""


def nominal_step(spec: TimeSpec) -> float:
    """The fixed step that the case asks for."""
    return spec.end / spec.steps if spec.steps else spec.dt or math.nan


def step_count(span: float, dt: float) -> int:
    """The fewest equal steps, none longer than ``dt`` beyond rounding, that cover the span."""
    ratio = span / dt
    return round(ratio) if math.isclose(ratio, round(ratio), rel_tol=ROUNDING) else math.ceil(ratio)


def multiples_passed(time: float, every: float) -> int:
    return math.floor(min(time / every, 1e300) * (1 + 1e-13) + ROUNDING)


@dataclass
class FixedClock:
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

    def propose(self, step: int, level: Level) -> tuple[float, float]:
        """The step after this one, and the time it leads to."""
        done = step + 1 - self.first
        inside = self.origin + (self.end - self.origin) * done / self.count
        return self.dt, self.end if done == self.count else inside

    def accepts(self, before: Level, after: Level, dt: float, order: int) -> bool:
        return True

    def retries(self, before: Level, dt: float) -> bool:
        return False

    def step_at(self, time: float, current: int) -> int:
        """The step that a time belongs to. The start looks ahead of the current one."""
        return max(self.first + step_count(time - self.origin, self.dt), current)


@dataclass
class AdaptiveClock:
    """Keeps each step's error below ``tolerance`` times the size of u, and the step stable.

    Steps are rungs of a ladder, so that rounding, the engine and the number of ranks rarely
    change the sequence, and engines can reuse their coefficients.
    """

    tolerance: float
    order: int
    kappa: float
    end: float
    every: float | None
    floor: float
    """The least size of u: that of the initial data, or 1 if they are zero."""
    dt: float
    """The step that the errors so far call for."""
    last_ratio: float = 1.0
    rejected: int = 0

    def propose(self, step: int, level: Level) -> tuple[float, float]:
        # The cut-off can hide the fastest rate from the error estimate, but not the slow ones.
        rate = max(level.stiffness, 0)
        stable = stable_step("adams", self.order, rate, self.kappa, least=rate)
        self.dt = min(self.dt, 0.9 * stable, self.end / 20)
        if not self.dt > 1e-14 * level.time + 1e-30 * self.end:
            raise RunError(
                f"The adaptive step fell to {self.dt:.3g} at step {step}, t = {level.time:.10g}. "
                "The solution may blow up there; if not, loosen time.tolerance."
            )
        dt, target = 2 ** (math.floor(8 * math.log2(self.dt)) / 8), self.end
        if self.every:
            stop = (multiples_passed(level.time, self.every) + 1) * self.every
            target = stop if level.time < stop < self.end * (1 - 1e-12) else target
        # The last few steps before an output share what is left, so that none is a sliver.
        left = max(step_count(target - level.time, dt), 1)
        dt = (target - level.time) / left if left <= 4 else dt
        return dt, target if left == 1 else level.time + dt

    def accepts(self, before: Level, after: Level, dt: float, order: int) -> bool:
        """Judge a step of this order by a PI controller, and set the next."""
        ratio = max(after.error / (self.tolerance * max(before.size, self.floor)), 1e-10)
        if not ratio <= 1:
            self.dt = dt * max(0.1, 0.8 * ratio ** (-1 / (order + 1)))
            self.rejected += 1
            return False
        factor = ((0.5 / ratio) ** 0.7 * (self.last_ratio / 0.5) ** 0.3) ** (1 / (order + 1))
        # Growth builds on the wish, which lies between rungs, unless an output cut the step.
        base = min(self.dt, dt * 2 ** (1 / 8))
        self.dt = base * min(max(factor, 0.5), 2 if order <= 4 else 1.4)
        self.last_ratio = max(ratio, 1e-2)
        return True

    def retries(self, before: Level, dt: float) -> bool:
        """Whether to try a shorter step after one that led to a value that is not finite."""
        if dt < 1e-9 * before.time + 1e-20 * self.end:
            return False
        self.dt = dt / 4
        self.rejected += 1
        return True

    def step_at(self, time: float, current: int) -> int:
        return current


def first_clock(case: Case, step: int, level: Level, kappa: float) -> FixedClock | AdaptiveClock:
    """The clock for a run that starts at this level, or that changes its steps there."""
    spec, every = case.time, case.output.every
    if spec.tolerance is not None:
        dt = 1e-2 * math.sqrt(spec.tolerance) * spec.end
        interval = every if isinstance(every, float) else None
        return AdaptiveClock(
            spec.tolerance, spec.order, kappa, spec.end, interval, level.size or 1, dt
        )
    dt = nominal_step(spec)
    whole = FixedClock(0, 0.0, spec.steps or max(step_count(spec.end, dt), 1), spec.end, dt)
    if step < whole.count and math.isclose(step * whole.dt, level.time, rel_tol=1e-13):
        return whole
    return FixedClock(step, level.time, max(step_count(spec.end - level.time, dt), 1), spec.end, dt)
