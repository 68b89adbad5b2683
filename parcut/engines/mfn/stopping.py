"""When a restarted Krylov solve has gone far enough.

MFN stops when the 2-norm of an update is small. What counts is the sum of the updates to come, at
the worst node: less when they shrink fast or are spread over many nodes, more when they stagnate.
"""

from collections.abc import Sequence
from itertools import pairwise

from scipy.linalg import blas

from parcut.space.grid.lobatto import Array

WILD_UPDATE = 1e4
"""The exact result has a norm of 150 at most, so a larger update shows a decayed basis."""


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
