"""When a restarted Krylov solve has gone far enough.

MFN stops when the 2-norm of an update is small. What counts is the sum of the updates to come, at
the worst node: less when they shrink fast or are spread over many nodes, more when they stagnate.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

from scipy.linalg import blas

from parcut.space.grid.lobatto import Array

WILD_UPDATE = 1e4
"""The exact result has a norm of 150 at most, so a larger update shows a decayed basis."""
PROVEN_SHARE = 1e-4
"""Of the tolerance. Two restarts usually end this far below it, and one is held to the same."""


def proven_basis(q: int, low: float, high: float, tolerance: float, most: int) -> int | None:
    """An even ncv, up to ``most``, with which φ_q needs no restart, or None.

    It is for a symmetric matrix with its spectrum in [low, high]. Lanczos's method misses by at
    most twice what interpolation at Chebyshev's m points does, and φ_q's derivative of order m is
    at most max(exp(z), 1) m! / (m + q)!. The interval is widened to hold 0, because a basis
    loses its orthogonality on a narrow spectrum that is far from 0.
    """
    low, high = min(low, 0), max(high, 0)
    bound, quarter = 4 * math.exp(high) / math.factorial(q), (high - low) / 4
    for m in range(2, most + 1, 2):
        bound *= quarter**2 / ((m + q) * (m + q - 1))
        if bound <= PROVEN_SHARE * tolerance:
            return m
    return None


def is_tame(update: float) -> bool:
    return update < WILD_UPDATE


def still_to_come(updates: Sequence[float]) -> float:
    """An estimate from above of the 2-norm of all later updates, from two or more."""
    recent = updates[-3:]
    ratio = max(later / (earlier + 1e-300) for earlier, later in pairwise(recent))
    # The first update is the result itself, so its ratio may flatter.
    following = 2 * ratio + 1e-6 if len(recent) > 2 else 1.0
    # u (q + q² + ...) = u q / (1 - q)
    return updates[-1] * following / max(1 - ratio, 1e-3 * following)


def peak(values: Array) -> float:
    """max |values| on this rank. It may miss a nan."""
    flat = values.ravel()
    return float(abs(flat[blas.idamax(flat)]))
