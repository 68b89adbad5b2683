"""Mass-conserving Allen-Cahn: the multiplier, and the cut-off that keeps the mass."""

import math

import numpy as np

from parcut.equations.bounds import Bounds
from parcut.space.lobatto import Array
from parcut.space.mesh import Mesh


def remove_mean(mesh: Mesh, u: Array, alpha: float, force: Array) -> float:
    """Subtract λ(α² - u²) from the force so that it integrates to zero. Returns λ. Collective.

    The weight vanishes at ±α, so they remain the bounds.
    """
    total = room = 0.0
    for patch in mesh.patches:
        total += patch.integrate(force[patch.box])
        room += patch.integrate(alpha**2 - u[patch.box] ** 2)
    _, (total, room) = mesh.team.reduce(sums=[total, room])
    if not abs(room) > 1e-13 * alpha**2 * mesh.volume or not math.isfinite(total):
        return 0.0
    for patch in mesh.patches:
        force[patch.box] -= total / room * (alpha**2 - u[patch.box] ** 2)
    return total / room


def conserving_shift(mesh: Mesh, u: Array, bounds: Bounds, mass: float) -> float:
    """The μ for which clip(u + μ) has this mass. Collective.

    That field is the nearest to u, in the mass norm, of all within the bounds that have the
    mass. Its mass is piecewise linear in μ, so Newton's method ends after a few steps; a bracket
    catches it where it strays.
    """
    shift, below, above = 0.0, -math.inf, math.inf
    for attempt in range(200):
        found = free = size = 0.0
        for patch in mesh.patches:
            moved = u[patch.box] + shift
            clipped = np.clip(moved, *bounds)
            found += patch.integrate(clipped)
            free += patch.integrate(clipped == moved)
            size += patch.integrate(abs(clipped))
        _, (found, free, size) = mesh.team.reduce(sums=[found, free, size])
        missing = mass - found
        if not abs(missing) > 2e-15 * size:
            break
        below, above = (shift, above) if missing > 0 else (below, shift)
        guess = shift + (missing / free if free else 2.0**attempt * missing / mesh.volume)
        guess = guess if below < guess < above else (below + above) / 2
        if not below < guess < above:
            break
        shift = guess
    return shift
