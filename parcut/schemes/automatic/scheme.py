"""The scheme that hands each step to the method that suits it.

No choice rests on a timing, so it is the same on every rank, on every machine and after a resume.
"""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from parcut.case.specs.time import SCHEMES
from parcut.equations.statistics import StepStatistics
from parcut.schemes.adams import Adams
from parcut.schemes.automatic.costs import StepCosts
from parcut.schemes.automatic.explicit import ExplicitChoice
from parcut.schemes.automatic.switch import Switch
from parcut.schemes.base import Scheme
from parcut.schemes.choice import kind_of
from parcut.schemes.context import Context
from parcut.schemes.exponential.scheme import coefficients_at
from parcut.schemes.exponential.stability import system_step
from parcut.schemes.method import Method
from parcut.space.grid.vector import Vector


class Automatic(Scheme):
    """It starts with the plan's scheme and order. ``costs`` are None if it may not switch between
    exponential and implicit steps."""

    def __init__(
        self,
        context: Context,
        planned: Method,
        level: StepStatistics,
        takes_slopes: bool,
        costs: StepCosts | None,
    ) -> None:
        self._explicit = ExplicitChoice(context.system, takes_slopes)
        self._planned, self._costs, self._dt = planned, costs, 0.0
        self._implicit = Method("implicit", SCHEMES["implicit"].usual, (0.0,) * len(level.fields))
        super().__init__(context, self._first(level))
        self._inner = kind_of(self.method.scheme)(context, self.method)
        self.switch = Switch()
        self.steps: Counter[str] = Counter()
        """How many were taken by each scheme and order."""

    def _first(self, level: StepStatistics) -> Method:
        scheme, order, *_ = self._planned
        return (
            self._implicit if scheme == "implicit" else self._explicit.first(scheme, order, level)
        )

    def adapt(self, level: StepStatistics, wish: float) -> bool:
        costs, method, afresh = self._costs, self.method, False
        if method == self._implicit:
            if costs and self.switch.leaves(costs, level, wish):
                method, afresh = self._first(level), True
        elif costs and self.switch.enters(costs, level, self._dt, wish, self.spec.longest_step):
            method, afresh = self._implicit, True
        else:
            method, afresh = self._explicit.next(method, level, wish)
        if afresh:
            self._become(method)
        self._inner.method = self.method = method
        return afresh

    def _become(self, method: Method) -> None:
        self._inner.release()
        self._inner, self.method = kind_of(method.scheme)(self.context, method), method
        self._explicit.restart()

    def begin(self, u: Vector, level: StepStatistics, dt: float, spare: Vector) -> None:
        self._inner.begin(u, level, dt, spare)

    def attempt(
        self, u: Vector, level: StepStatistics, dt: float, time: float, out: Vector, measure: bool
    ) -> StepStatistics:
        if isinstance(self._inner, Adams):
            self._inner.compares = self._explicit.compares(self.method)
        self._dt, measure = dt, measure or bool(self._costs and self.switch.is_due)
        return self._inner.attempt(u, level, dt, time, out, measure)

    def judged(self, level: StepStatistics, dt: float) -> StepStatistics:
        return self._inner.judged(level, dt)

    def accept(self) -> None:
        self._inner.accept()
        self.steps[self.method.name] += 1

    @property
    def rungs(self) -> int:
        return self._inner.rungs

    @property
    def error_order(self) -> int:
        return self._inner.error_order

    @property
    def most_growth(self) -> float:
        return self._inner.most_growth

    def stable_step(self, level: StepStatistics) -> float:
        if self.method.scheme == "adams":
            return system_step(self.method, self.model, level)
        return self._inner.stable_step(level)

    def choices(self) -> dict[str, Any]:
        counters = self._explicit.counters
        return {"method": self.method[:3], "counters": counters, "steps": dict(self.steps)}

    def resume_choices(self, saved: Mapping[str, Any], level: StepStatistics) -> None:
        """The method goes on, if this launch has what it needs."""
        scheme, order, kappas = saved["method"]
        self.steps = Counter(saved["steps"])
        if self._planned.scheme == "implicit":
            return
        possible = {"linearized": self._explicit.may_linearize, "implicit": bool(self._costs)}
        if possible.get(scheme, True):
            method = Method(scheme, order, tuple(kappas), coefficients_at(self.model, level))
            self._become(self._implicit if scheme == "implicit" else method)
            self._explicit.counters = saved["counters"]

    def save(self) -> dict[str, Any]:
        return self._inner.save()

    def stored(self) -> dict[str, Vector]:
        return self._inner.stored()

    def restore(self, saved: Mapping[str, Any], stored: Mapping[str, Vector]) -> None:
        self._inner.restore(saved, stored)

    def release(self) -> None:
        self._inner.release()
