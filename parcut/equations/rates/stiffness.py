"""How fast the reactions damp: max(-f'), which limits an explicit step."""

import math

import numpy as np

from parcut.equations.rates.survey import survey
from parcut.equations.statistics import FieldStatistics, StepStatistics
from parcut.equations.system import System
from parcut.errors import InputError
from parcut.model.bounds import bounds_key
from parcut.space.grid.vector import Vector


def of_statistics(
    system: System, n: int, stats: FieldStatistics, time: float, margin: float = 0
) -> tuple[float, float]:
    """Vector n's least and greatest -f' over a reduced range, less ``margin`` times its size at
    each end. Where the range cannot tell, they are the reading's own, from a survey."""
    reactions = system.forcing.reactions
    if not reactions.is_uniform(n):
        return stats.softness, stats.stiffness
    low, high = stats.min, stats.max
    size = max(-low, high)
    inner = (1 - margin) * size
    span = min(max(low, -inner), inner), min(max(high, -inner), inner)
    least, most = reactions.damping(n, *span, system.variables.at(time))
    most += 2 * abs(system.forcing.multiplier) * size
    surveyed = reactions.coupled and len(system.components) > 1
    if surveyed or system.components[n].boundary.reacts:
        most = max(most, stats.stiffness)
    return least, most


def foreseen(system: System, n: int, level: StepStatistics) -> tuple[float, float]:
    """The least and greatest -f' of a field that goes on to reach its wells or its bounds."""
    stats, reactions = level.fields[n], system.forcing.reactions
    if not reactions.is_uniform(n):
        return min(stats.softness, 0.0), stats.stiffness
    bounds, alpha = stats.bounds, system.variables.constants.get("alpha", math.inf)
    reach = stats.min, stats.max, max(bounds.low, -alpha), min(bounds.high, alpha)
    ends = [end for end in reach if math.isfinite(end)]
    least, most = reactions.damping(n, min(ends), max(ends), system.variables.at(level.time))
    return least, max(most, stats.stiffness)


def within_bounds(system: System, n: int, u: Vector, level: StepStatistics) -> float:
    """Vector n's κ for ``stabilization = "auto"``, from samples of its values and of time.

    The other fields keep the values of ``u``. Collective.
    """
    reactions, part, time = system.forcing.reactions, system.components[n], system.case.time
    if not (part.spec.reaction or system.case.equation.potential):
        return 0.0
    bounds, found = level.fields[n].bounds, math.inf
    times = [time.begin + time.span * i / 8 for i in range(1 if reactions.autonomous else 9)]
    if math.isfinite(bounds.high - bounds.low) and reactions.is_uniform(n):
        found = max(reactions.damping(n, *bounds, system.variables.at(at))[1] for at in times)
    elif math.isfinite(bounds.high - bounds.low):
        found, sizes = -math.inf, [field.size for field in level.fields]
        sizes[n] = max(-bounds.low, bounds.high)
        with system.pool.borrowed() as trial:
            trial.array[...] = u.array
            # In a family one member is large at a time.
            trial.array[part.members] = min(max(0, bounds.low), bounds.high)
            for value in np.linspace(*bounds, 17):
                trial.array[part.members.start] = value
                found = max(found, *(survey(system, trial.array, at, sizes)[n][0] for at in times))
            trial.touch()
    (found,), _ = system.mesh.team.reduce([found])
    if found == math.inf:
        raise InputError(
            f'time.stabilization: "auto" is max(-f\') within the bounds, which is unlimited for '
            f"the bounds {bounds}. Give finite {bounds_key(part.spec)}, or a number."
        )
    return max(found, 0.0)
