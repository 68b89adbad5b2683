"""A step's one reduction: from each rank's statistics to those of the whole mesh."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

from parcut.equations.constraints.coefficients import CoefficientCheck
from parcut.equations.rates.bounds import JacobianBounds, of_range
from parcut.equations.scales import scale_of
from parcut.equations.statistics import FieldStatistics, StepStatistics
from parcut.equations.system import System
from parcut.model.bounds import Bounds
from parcut.space.grid.vector import Vector

WIDEST_MARGIN = 1e-5
"""Adaptive steps ignore the slope within their tolerance of the extreme values, up to this. It is
near infinite in a deep Flory-Huggins well, but what it stirs up stays within the margin."""
SIGNS = {
    **dict.fromkeys(("cutoff", "error", "lower_error", "change"), 1),
    **dict.fromkeys(("damping", "diffusivity", "transport"), 1),
    **dict.fromkeys(("least_damping", "least_diffusivity"), -1),
}
"""The numbers of a field's statistics: 1 if the ranks' greatest counts, and -1 if their least."""


class Reduction:
    def __init__(self, system: System) -> None:
        self._system, self._rates, model = system, JacobianBounds(system), system.model
        self._check = CoefficientCheck(model, system.variables, system.faults)
        self._margin = min(system.case.time.tolerance or 0, WIDEST_MARGIN)
        self._populations = list(map(model.may_regrow, range(len(model.equations))))

    def __call__(
        self,
        local: StepStatistics,
        u: Vector,
        step: int,
        before: StepStatistics | None,
        order: int,
        observe: bool,
        maxima: Sequence[float] = (),
    ) -> tuple[StepStatistics | None, list[float]]:
        """No level if some rank has a fault. ``maxima`` ride along. Collective."""
        system, time = self._system, local.time
        self._check(u.array, time)
        shares = system.observables.shares(u, time) if observe else []
        rates = self._rates.measured(local, u.array, step, before, order)
        largest, added = [float(bool(system.faults))], shares.copy()
        for field, own in zip(local.fields, rates, strict=True):
            largest += [sign * own.get(name, getattr(field, name)) for name, sign in SIGNS.items()]
            largest += [*field.maxs, *(-low for low in field.mins)]
            added += field.masses
        most, total = map(iter, system.mesh.team.reduce([*largest, *maxima], added))
        faulty, sums, fields = next(most), list(islice(total, len(shares))), []
        for field in local.fields:
            found: dict[str, Any] = {name: sign * next(most) for name, sign in SIGNS.items()}
            found["maxs"] = [next(most) for _ in field.maxs]
            found["mins"] = [-next(most) for _ in field.mins]
            found["masses"] = [next(total) for _ in field.masses]
            fields.append(field._replace(**found))
        if faulty:
            return None, list(most)
        observed = system.observables.values(sums, time) if observe else ()
        fields = [self._with_rates(n, self.scaled(n, each), time) for n, each in enumerate(fields)]
        return StepStatistics(time, fields, observed), list(most)

    def scaled(self, n: int, field: FieldStatistics) -> FieldStatistics:
        """With its present values among those that it has had."""
        seen = Bounds(min(field.seen.low, field.min), max(field.seen.high, field.max))
        return field._replace(seen=seen, scale=scale_of(seen, field.size, self._populations[n]))

    def _with_rates(self, n: int, field: FieldStatistics, time: float) -> FieldStatistics:
        least, most = of_range(self._system, n, field, time, self._margin)
        return field._replace(least_damping=least, damping=most)
