"""The choice among the exponential schemes, with the order and κ.

- Conserved fields, and models that are not semilinear, take ``etdrk4``. The former get the least κ
  that is stable.
- Wells far stiffer than anything that moves take ``linearized``, if the engine can.
- All else takes Adams, at the highest order whose stability limit does not hold the step back.
"""

import math

from parcut.case.specs.time import TimeSpec
from parcut.equations.rates.bounds import foreseen
from parcut.equations.scales import allowed_error
from parcut.equations.statistics import StepStatistics
from parcut.equations.system import System
from parcut.model.model import Model
from parcut.schemes.control.steps import tolerance_share
from parcut.schemes.exponential.scheme import coefficients_at
from parcut.schemes.exponential.stability import field_step, parts_under, system_step
from parcut.schemes.method import Method

ADAMS_SHARE = 0.875
"""κ over the damping at which Adams of orders 3 to 5 has its longest stable step."""
STAGE_SHARES = (0.0, 0.15, 0.3, 0.45, 0.6)
"""The same for etdrk4, which the last makes stable at any step."""
PATIENCE, SETTLING = 4, 25
"""Steps between comparisons with a lower order, and between changes of κ."""
WELL_RATIO, WELL_TIMES = 20, 500
"""A well is stiff if it damps so many times faster than anything grows, and the run lasts for so
many of its relaxation times. Flory-Huggins wells are stiff, and Ginzburg-Landau's are not."""


def highest_order(time: TimeSpec) -> int:
    tolerance = time.tolerance or 0
    return 4 if tolerance >= 1e-2 else 5 if tolerance >= 1e-6 else 6


def has_stiff_wells(least: float, most: float, span: float) -> bool:
    """From the extremes of the damping."""
    return most > WELL_RATIO * max(-least, 0) and most * span > WELL_TIMES


def may_linearize(model: Model) -> bool:
    walls = any(each.walls_react for each in model.equations)
    return model.is_semilinear and not (model.reactions.coupled or walls)


def first_choices(model: Model) -> list[tuple[str, int]]:
    """Schemes and their orders. The first that an engine accepts is the one to start with."""
    time = model.case.time
    if not model.is_semilinear or any(each.is_conserved for each in model.equations):
        return [("etdrk4", 4)]
    wells = may_linearize(model) and any(
        has_stiff_wells(*p, time.span) for p in model.initial_damping
    )
    return [("linearized", 4)] * wells + [("adams", highest_order(time))]


class ExplicitChoice:
    """It rests on the reduced level and on the step that the errors call for."""

    def __init__(self, system: System, takes_slopes: bool) -> None:
        self._system, self._model, self._spec = system, (model := system.model), system.case.time
        self._top = highest_order(self._spec)
        self.may_linearize = takes_slopes and may_linearize(model)
        # κ acts on the whole box, and so is no cure for the stiffness of a wall.
        self._stabilizable = [
            not each.walls_react and (model.is_semilinear or each.is_conserved)
            for each in model.equations
        ]
        self.restart()

    def restart(self) -> None:
        self.counters = 0, 0, PATIENCE

    @property
    def counters(self) -> tuple[int, int, int]:
        """The steps at this order, those with this κ, and the wait before a higher order."""
        return self._since, self._age, self._wait

    @counters.setter
    def counters(self, values: tuple[int, int, int]) -> None:
        self._since, self._age, self._wait = values

    def first(self, scheme: str, order: int, level: StepStatistics) -> Method:
        rates = (foreseen(self._system, n, level)[1] for n in range(len(level.fields)))
        kappas = [
            _kappa(rate)
            if may and scheme == "adams" and 3 < rate * self._spec.span < math.inf
            else 0.0
            for may, rate in zip(self._stabilizable, rates, strict=True)
        ]
        return Method(scheme, order, self._shared(kappas), coefficients_at(self._model, level))

    def compares(self, method: Method) -> bool:
        """Whether the next step of Adams is to estimate the error of a lower order too."""
        return method.order > 2 and self._since % PATIENCE == PATIENCE - 1

    def next(self, method: Method, level: StepStatistics, wish: float) -> tuple[Method, bool]:
        """The method for steps of about this length, and whether it needs a new start."""
        self._age += 1
        if method.scheme == "etdrk4":
            method = method._replace(coefficients=coefficients_at(self._model, level))
            kappas = [self._stage_kappa(method, n, level, wish) for n in range(len(level.fields))]
            return method._replace(kappas=self._shared(kappas)), False
        if method.scheme != "adams":
            return method, False
        if other := self._other_method(method, level, wish):
            return other, True
        return method._replace(order=self._order(method, level, wish)), False

    def _shared(self, kappas: list[float]) -> tuple[float, ...]:
        """Fields that exchange something conserve it only if they have the same κ."""
        if len(set(kappas)) > 1 and self._model.has_invariant:
            return (max(kappas) * all(self._stabilizable),) * len(kappas)
        return tuple(kappas)

    def _stage_kappa(self, method: Method, n: int, level: StepStatistics, wish: float) -> float:
        """The damping is rounded up to a ladder, since a new κ costs a new first stage."""
        rate, part = level.fields[n].damping, parts_under(self._model, method)[n]
        if not (0 < rate < math.inf and self._stabilizable[n]):
            return 0.0
        rate = 2 ** (math.ceil(8 * math.log2(rate)) / 8)
        limits = ((s, field_step("etdrk4", 4, part, rate, s * rate, rate)) for s in STAGE_SHARES)
        return rate * next((s for s, limit in limits if limit > 1.5 * wish), STAGE_SHARES[-1])

    def _other_method(self, method: Method, level: StepStatistics, wish: float) -> Method | None:
        """One that is worth a new start, because stability or κ limits the step."""
        kappas, best = list(method.kappas), method._replace(order=self._top)
        if self._age < SETTLING and all(kappas):
            return None
        if self._age < PATIENCE or wish < 0.8 * system_step(best, self._model, level):
            return None
        if self.may_linearize and any(
            has_stiff_wells(f.least_damping, f.damping, self._spec.span) for f in level.fields
        ):
            return Method("linearized", 4, (0.0,) * len(kappas))
        for n, field in enumerate(level.fields):
            binds = max(field.damping, kappas[n]) * wish > 0.05
            fits = 0.7 * field.damping <= kappas[n] <= 2 * field.damping
            if binds and not fits and field.damping < math.inf and self._stabilizable[n]:
                kappas[n] = _kappa(1.1 * field.damping)
        changed = best._replace(kappas=self._shared(kappas))
        return changed if changed != best and self._spec.end - level.time > 20 * wish else None

    def _order(self, method: Method, level: StepStatistics, wish: float) -> int:
        """One less, if that would allow a longer step. Its errors also show an instability that
        no test problem foresees, since noise weighs more in higher differences. After a wait,
        which doubles with each fall, one more is tried again where it is surely stable."""
        order, model = method.order, self._model
        self._since += 1
        if not math.isnan(level.fields[0].lower_error):
            told = (f for f in level.fields if f.lower_error > allowed_error(0.0, f))
            gains = [f.error / f.lower_error for f in told] or [1.0]
            used = max(f.error / f.scale for f in level.fields) / (
                0.5 * tolerance_share(method) * (self._spec.tolerance or 0)
            )
            reach = max(used, 1e-10) ** (1 / (order + 1) - 1 / order) * min(gains) ** (1 / order)
            if wish * reach > min(wish, 0.9 * system_step(method, model, level)):
                self._since, self._wait = 0, min(2 * self._wait, 16 * PATIENCE)
                return order - 1
        if order < self._top and self._since >= self._wait:
            higher = method._replace(order=order + 1)
            # Where the reaction grows, as in a front, it upsets slow disturbances as κ does.
            kappas = (
                k - 2 * min(f.least_damping, 0) * bool(k)
                for k, f in zip(higher.kappas, level.fields, strict=True)
            )
            wary = higher._replace(kappas=tuple(kappas))
            if wish < 0.8 * min(system_step(m, model, level) for m in (higher, wary)):
                self._since = 0
                return order + 1
        return order


def _kappa(damping: float) -> float:
    """In three digits, so that rounding in the level rarely changes it."""
    return float(f"{ADAMS_SHARE * max(damping, 0):.3g}")
