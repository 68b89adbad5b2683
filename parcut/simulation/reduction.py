"""A step's one reduction: from each rank's level to the level of the whole mesh."""

import math
from collections.abc import Sequence
from itertools import islice

from parcut.equations.rates import stiffness, survey
from parcut.equations.rates.wall_rates import WallRates
from parcut.equations.statistics import FieldStatistics, StepStatistics
from parcut.equations.system import System
from parcut.model.schedule import Schedule
from parcut.space.grid.vector import Vector

SURVEY_EVERY = 8
"""Steps between measurements of a stiffness that the fields' ranges do not tell."""
WIDEST_MARGIN = 1e-5
"""Adaptive steps ignore the slope within their tolerance of the extreme values, up to this. It is
near infinite in a deep Flory-Huggins well, but what it stirs up stays within the margin."""


class Reduction:
    def __init__(self, system: System) -> None:
        self._system, self._surveys = system, survey.is_needed(system)
        self._walls, self._schedule = WallRates(system), Schedule(system.case)
        self._margin = min(system.case.time.tolerance or 0, WIDEST_MARGIN)

    def __call__(
        self,
        local: StepStatistics,
        u: Vector,
        step: int,
        before: StepStatistics | None,
        order: int,
        maxima: Sequence[float] = (),
    ) -> tuple[StepStatistics | None, list[float]]:
        """No level if some rank has a fault. ``maxima`` ride along. Collective."""
        system, time, case = self._system, local.time, self._system.case
        integrals = [math.nan] * (1 + len(case.output.integrals))
        if self._schedule.row_is_due(step, (before or local).time, time, time >= case.time.end):
            integrals = [system.integrals.energy(u, time), *system.integrals.requested(u, time)]
        if self._surveys and (before is None or step % SURVEY_EVERY == 0):
            sizes = [field.size for field in (before or local).fields]
            sizes = sizes if before else system.mesh.team.reduce(sizes)[0]
            rates = survey.survey(system, u.array, time, sizes)
        else:
            rates = [(field.stiffness, -field.softness) for field in (before or local).fields]
        walls = self._walls(u.array, time, order)
        rates = [
            (max(rate, wall), growth) for (rate, growth), wall in zip(rates, walls, strict=True)
        ]
        largest, added = [float(bool(system.faults))], integrals.copy()
        for field, pair in zip(local.fields, rates, strict=True):
            largest += [
                field.cutoff,
                field.error,
                field.change,
                *pair,
                field.lower_error,
                *field.maxs,
            ]
            largest += [-low for low in field.mins]
            added += field.masses
        most, total = map(iter, system.mesh.team.reduce([*largest, *maxima], added))
        faulty, (energy, *integrals) = next(most), islice(total, len(integrals))
        statistics = []
        for n, field in enumerate(local.fields):
            count, (cutoff, error, change, damping, growth, lower) = (
                len(field.mins),
                islice(most, 6),
            )
            maxs, mins = list(islice(most, count)), [-low for low in islice(most, count)]
            found = field.bounds, mins, maxs, list(islice(total, count)), cutoff, field.kept
            stats = FieldStatistics(*found, error, change, damping, -growth)
            if not faulty:
                least, steepest = stiffness.of_statistics(system, n, stats, time, self._margin)
                statistics.append(FieldStatistics(*found, error, change, steepest, least, lower))
        return None if faulty else StepStatistics(time, statistics, energy, integrals), list(most)
