"""A step's one reduction: from each rank's statistics to those of the whole mesh."""

from collections.abc import Mapping, Sequence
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
        sums = system.observables.shares(u, time) if observe else []
        rates = self._rates.measured(local, u.array, step, before, order)
        fields, faulty = local.fields, bool(system.faults)
        if system.mesh.team.size > 1:
            fields = [field._replace(**own) for field, own in zip(fields, rates, strict=True)]
            fields, sums, (faulty, *maxima) = self._over_ranks(fields, sums, [faulty, *maxima])
            rates = [{"least_damping": f.least_damping, "damping": f.damping} for f in fields]
        if faulty:
            return None, list(maxima)
        observed, completed = system.observables.values(sums, time) if observe else (), []
        for n, (field, own) in enumerate(zip(fields, rates, strict=True)):
            values, measured = Bounds(field.min, field.max), (own["least_damping"], own["damping"])
            found = of_range(system, n, values, measured, time, self._margin)
            own["least_damping"], own["damping"] = found
            completed.append(self.scaled(n, field, own))
        return StepStatistics(time, completed, observed), list(maxima)

    def _over_ranks(
        self, fields: Sequence[FieldStatistics], sums: list[float], maxima: list[float]
    ) -> tuple[list[FieldStatistics], list[float], list[Any]]:
        largest, added = [], sums.copy()
        for field in fields:
            largest += [sign * getattr(field, name) for name, sign in SIGNS.items()]
            largest += [*field.maxs, *(-low for low in field.mins)]
            added += field.masses
        most, total = map(iter, self._system.mesh.team.reduce([*largest, *maxima], added))
        sums, reduced = list(islice(total, len(sums))), []
        for field in fields:
            found: dict[str, Any] = {name: sign * next(most) for name, sign in SIGNS.items()}
            found["maxs"] = [next(most) for _ in field.maxs]
            found["mins"] = [-next(most) for _ in field.mins]
            found["masses"] = [next(total) for _ in field.masses]
            reduced.append(field._replace(**found))
        return reduced, sums, list(most)

    def scaled(self, n: int, field: FieldStatistics, rates: Mapping[str, Any]) -> FieldStatistics:
        """With these rates, and with its present values among those that it has had."""
        low, high = field.min, field.max
        seen = Bounds(min(field.seen.low, low), max(field.seen.high, high))
        scale = scale_of(seen, max(-low, high), self._populations[n])
        return field._replace(seen=seen, scale=scale, **rates)
