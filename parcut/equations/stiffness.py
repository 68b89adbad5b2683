"""How fast the reaction damps: max(-f'), which limits an explicit step."""

import math

import numpy as np

from parcut.equations.bounds import Bounds
from parcut.equations.equation import Equation
from parcut.equations.level import Level
from parcut.equations.reaction import slope
from parcut.errors import InputError
from parcut.space.lobatto import Array


def at_nodes(equation: Equation, u: Array, time: float) -> float:
    """Over the rank's nodes, for a reaction that varies in space."""
    assert equation.reaction is not None
    return max(
        -float(slope(equation.reaction, u[patch.box], equation.values(time, patch)).min())
        for patch in equation.mesh.patches
    )


def of_level(equation: Equation, level: Level, margin: float = 0) -> float:
    """Over a reduced level's range, less ``margin`` times its size at each end."""
    reaction = equation.reaction
    if reaction is None or not reaction.uniform:
        return level.stiffness
    inset = margin * level.size
    low, high = (
        min(max(end, inset - level.size), level.size - inset) for end in (level.min, level.max)
    )
    steepest = reaction.steepest(low, high, equation.values(level.time))
    return steepest + 2 * abs(equation.multiplier) * level.size


def least(equation: Equation, level: Level) -> float:
    """min(-f') over a level's range, or 0 if that is less or unknown. It only matters with κ."""
    reaction = equation.reaction
    if not equation.kappa or reaction is None or not reaction.uniform:
        return 0.0
    return max(reaction.gentlest(level.min, level.max, equation.values(level.time)), 0.0)


def foreseen(equation: Equation, level: Level) -> tuple[float, float]:
    """The greatest and least -f' of a field that goes on to reach its wells or its bounds."""
    reaction, bounds = equation.reaction, level.bounds
    if reaction is None or not reaction.uniform:
        return level.stiffness, 0.0
    alpha = reaction.constants.get("alpha", math.inf)
    reach = level.min, level.max, max(bounds.low, -alpha), min(bounds.high, alpha)
    ends = [end for end in reach if math.isfinite(end)]
    span = min(ends), max(ends), equation.values(level.time)
    return max(reaction.steepest(*span), level.stiffness), reaction.gentlest(*span)


def within(equation: Equation, bounds: Bounds, end: float) -> float:
    """κ for ``stabilization = "auto"``, from samples of u and of time. Collective."""
    reaction = equation.reaction
    if reaction is None:
        return 0.0
    found = math.inf
    if math.isfinite(bounds.high - bounds.low):
        moving = equation.spec.reaction and "t" in equation.spec.reaction.variables
        times = [end * n / 8 for n in range(9 if moving else 1)]
        if reaction.uniform:
            found = max(reaction.steepest(*bounds, equation.values(time)) for time in times)
        else:
            constants = [np.broadcast_to(u, equation.mesh.shape) for u in np.linspace(*bounds, 17)]
            found = max(at_nodes(equation, u, time) for u in constants for time in times)
    (found,), _ = equation.mesh.team.reduce([found])
    if found == math.inf:
        raise InputError(
            f'time.stabilization: "auto" is max(-f\') within the bounds, which is unlimited for '
            f"the bounds {bounds}. Give finite equation.bounds, or a number."
        )
    return max(found, 0.0)
