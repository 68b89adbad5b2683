"""``time.scheme = "auto"``: the scheme, the order and κ, chosen again after every step.

The choice rests on the reduced level and on the step that the errors call for, never on a timing,
so it is the same on every rank, on every machine and after a resume.

- Conserved fields take ``etdrk4``, with the least κ that is stable.
- Wells far stiffer than anything that moves take ``linearized``, if the engine can.
- All else takes Adams, at the highest order whose stability limit does not hold the step back.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from parcut.case.specs.time import TimeSpec
from parcut.equations.rates import stiffness
from parcut.equations.statistics import StepStatistics
from parcut.model.linear import ConservedPart, LinearPart
from parcut.schemes.adaptive import AdaptiveAdams
from parcut.schemes.base import Method, Scheme
from parcut.schemes.exponential.propagator import Propagator
from parcut.schemes.exponential.stability import field_step, system_step
from parcut.schemes.linearized import Linearized
from parcut.schemes.runge_kutta import RungeKutta
from parcut.space.grid.vector import Vector

KINDS: dict[str, type[Scheme]] = {
    "adams": AdaptiveAdams,
    "linearized": Linearized,
    "etdrk4": RungeKutta,
}
ADAMS_SHARE = 0.875
"""κ over the stiffness at which Adams of orders 3 to 5 has its longest stable step."""
STAGE_SHARES = (0.0, 0.15, 0.3, 0.45, 0.6)
"""The same for etdrk4, which the last makes stable at any step."""
PATIENCE, SETTLING = 4, 25
"""Steps between comparisons with a lower order, and between changes of κ."""


def highest_order(time: TimeSpec) -> int:
    tolerance = time.tolerance or 0
    return 4 if tolerance >= 1e-2 else 5 if tolerance >= 1e-6 else 6


def has_stiff_wells(softness: float, steepness: float, span: float) -> bool:
    return steepness > 20 * max(-softness, 0) and steepness * span > 500


def first_choice(
    time: TimeSpec, parts: Sequence[LinearPart], rates: Sequence[tuple[float, float]]
) -> tuple[str, int]:
    """``rates`` are the least and greatest -f' of the fields that could be linearised."""
    if any(isinstance(part, ConservedPart) for part in parts):
        return "etdrk4", 4
    if any(has_stiff_wells(*pair, time.span) for pair in rates):
        return "linearized", 4
    return "adams", highest_order(time)


class Automatic(Scheme):
    def __init__(self, propagator: Propagator, level: StepStatistics, takes_slopes: bool) -> None:
        system = propagator.system
        self._top = highest_order(system.case.time)
        parts, span = system.components, system.case.time.span
        alone = not system.forcing.reactions.coupled and not any(p.boundary.reacts for p in parts)
        self._may_linearize = takes_slopes and alone
        rates = [stiffness.foreseen(system, n, level) for n in range(len(parts))]
        linear = [part.linear for part in parts]
        scheme, order = first_choice(system.case.time, linear, rates if self._may_linearize else [])
        # κ acts on the whole box, and so is no cure for the stiffness of a wall.
        self._stabilizable = [not part.boundary.reacts for part in parts]
        kappas = (
            _kappa(most) if may and scheme == "adams" and 3 < most * span < math.inf else 0.0
            for may, (_, most) in zip(self._stabilizable, rates, strict=True)
        )
        method = Method(scheme, order, tuple(kappas))
        super().__init__(propagator, method)
        self._inner = KINDS[method.scheme](propagator, method)
        self._since = self._age = 0
        self._wait = PATIENCE
        self.steps: Counter[str] = Counter()
        """How many were taken by each scheme and order."""

    def adapt(self, level: StepStatistics, wish: float) -> bool:
        self._age += 1
        if self.method.scheme == "etdrk4":
            kappas = tuple(self._stage_kappa(n, level, wish) for n in range(len(level.fields)))
            self._inner.method = self.method = self.method._replace(kappas=kappas)
        elif self.method.scheme == "adams":
            if (method := self._other_method(level, wish)) is not None:
                self._become(method)
                return True
            order = self._order(level, wish)
            self._inner.method = self.method = self.method._replace(order=order)
        return False

    def _stage_kappa(self, n: int, level: StepStatistics, wish: float) -> float:
        """The stiffness is rounded up to a ladder, since a new κ costs a new first stage."""
        rate, part = level.fields[n].stiffness, self.system.components[n].linear
        if not (0 < rate < math.inf and self._stabilizable[n]):
            return 0.0
        rate = 2 ** (math.ceil(8 * math.log2(rate)) / 8)
        stable = (
            s
            for s in STAGE_SHARES
            if field_step("etdrk4", 4, part, rate, s * rate, rate) > 1.5 * wish
        )
        return rate * next(stable, STAGE_SHARES[-1])

    def _other_method(self, level: StepStatistics, wish: float) -> Method | None:
        """One that is worth a new start, because stability or κ limits the step."""
        span, kappas = self.system.case.time.span, list(self.method.kappas)
        if self._age < SETTLING and all(kappas):
            return None
        best = self.method._replace(order=self._top)
        if self._age < PATIENCE or wish < 0.8 * system_step(best, self.system, level):
            return None
        if self._may_linearize and any(
            has_stiff_wells(f.softness, f.stiffness, span) for f in level.fields
        ):
            return Method("linearized", 4, (0.0,) * len(kappas))
        for n, field in enumerate(level.fields):
            binds = max(field.stiffness, kappas[n]) * wish > 0.05
            fits = 0.7 * field.stiffness <= kappas[n] <= 2 * field.stiffness
            if binds and not fits and field.stiffness < math.inf and self._stabilizable[n]:
                kappas[n] = _kappa(1.1 * field.stiffness)
        worthwhile = self.system.case.time.end - level.time > 20 * wish
        changed = best._replace(kappas=tuple(kappas))
        return changed if changed != best and worthwhile else None

    def _order(self, level: StepStatistics, wish: float) -> int:
        """One less, if that would allow a longer step. Its errors also show an instability that
        no test problem foresees, since noise weighs more in higher differences. After a wait,
        which doubles with each fall, one more is tried again where it is surely stable."""
        order = self.method.order
        self._since += 1
        if not math.isnan(level.fields[0].lower_error):
            gains = [f.error / f.lower_error for f in level.fields if f.lower_error > 0] or [1.0]
            tolerance = self.system.case.time.tolerance or 0
            used = max(f.error / (f.size or 1) for f in level.fields) / (0.5 * tolerance)
            reach = max(used, 1e-10) ** (1 / (order + 1) - 1 / order) * min(gains) ** (1 / order)
            if wish * reach > min(wish, 0.9 * system_step(self.method, self.system, level)):
                self._since, self._wait = 0, min(2 * self._wait, 16 * PATIENCE)
                return order - 1
        if order < self._top and self._since >= self._wait:
            higher = self.method._replace(order=order + 1)
            # Where the reaction grows, as in a front, it upsets slow disturbances as κ does.
            kappas = (
                k - 2 * min(f.softness, 0) * bool(k)
                for k, f in zip(higher.kappas, level.fields, strict=True)
            )
            wary = higher._replace(kappas=tuple(kappas))
            if wish < 0.8 * min(system_step(m, self.system, level) for m in (higher, wary)):
                self._since = 0
                return order + 1
        return order

    def _become(self, method: Method) -> None:
        self._inner.release()
        self._inner, self.method = KINDS[method.scheme](self.propagator, method), method
        self._since, self._age, self._wait = 0, 0, PATIENCE

    def begin(self, u: Vector, level: StepStatistics, dt: float, spare: Vector) -> None:
        self._inner.begin(u, level, dt, spare)

    def attempt(
        self, u: Vector, level: StepStatistics, dt: float, time: float, out: Vector, measure: bool
    ) -> StepStatistics:
        if isinstance(self._inner, AdaptiveAdams):
            self._inner.compares = self.method.order > 2 and self._since % PATIENCE == PATIENCE - 1
        return self._inner.attempt(u, level, dt, time, out, measure)

    def judged(self, level: StepStatistics, dt: float) -> StepStatistics:
        return self._inner.judged(level, dt)

    def accept(self) -> None:
        self._inner.accept()
        self.steps[self.method.name] += 1

    @property
    def error_order(self) -> int:
        return self._inner.error_order

    def stable_step(self, level: StepStatistics) -> float:
        if self.method.scheme == "adams":
            return system_step(self.method, self.system, level)
        return self._inner.stable_step(level)

    def choices(self) -> dict[str, Any]:
        counters = self._since, self._age, self._wait
        return {"method": self.method, "counters": counters, "steps": dict(self.steps)}

    def resume_choices(self, saved: Mapping[str, Any]) -> None:
        scheme, order, kappas = saved["method"]
        self.steps = Counter(saved["steps"])
        if scheme != "linearized" or self._may_linearize:
            self._become(Method(scheme, order, tuple(kappas)))
            self._since, self._age, self._wait = saved["counters"]

    def save(self) -> dict[str, Any]:
        return self._inner.save()

    def stored(self) -> dict[str, Vector]:
        return self._inner.stored()

    def restore(self, saved: Mapping[str, Any], stored: Mapping[str, Vector]) -> None:
        self._inner.restore(saved, stored)

    def release(self) -> None:
        self._inner.release()


def _kappa(steepness: float) -> float:
    """In three digits, so that rounding in the level rarely changes it."""
    return float(f"{ADAMS_SHARE * max(steepness, 0):.3g}")
