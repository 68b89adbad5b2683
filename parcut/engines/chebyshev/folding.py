"""Trading φ terms for products, so that the long iteration carries fewer fields.

With w_0 = u and w_j = A w_(j-1) + b_j, for any q,

    exp(A) u + Σ_j φ_j(A) b_j = Σ_(j<q) w_j / j! + φ_q(A) w_q + Σ_(j>q) φ_j(A) b_j.

q = 1 solves for the increment of u, so steady states hold to rounding. A larger q costs digits:
on rough data the terms grow like ‖A‖^q / q! and then cancel.
"""

from functools import lru_cache
from math import factorial

import numpy as np

from parcut.space.grid.lobatto import Array

ROUNDING = 1e-15
U, SUM, FOLDED, EVEN, ODD, FIELDS = range(6)
"""Places in the list of arrays that a chain of products works on."""
SOURCE, TARGET, SCALE, SHIFT, WEIGHTS = range(5)
"""Columns of a chain's table. From WEIGHTS on, there is one for each array."""


@lru_cache(64)
def safe_folds(norm: float, terms: int, tolerance: float) -> int:
    """The largest q, from 1 to ``terms``, whose rounding takes under half of the tolerance."""
    folds = 1
    for q in range(2, terms + 1):
        if not 2 * ROUNDING * (1 + norm) ** q < tolerance * factorial(q):
            break
        folds = q
    return folds


def product(
    columns: int, source: int, target: int, scale: float, shift: float, added: dict[int, float]
) -> Array:
    """The row for target = (scale·L + shift) source + Σ added[place] arrays[place]."""
    row = np.zeros(columns)
    row[:WEIGHTS] = source, target, scale, shift
    for place, weight in added.items():
        row[WEIGHTS + place] = weight
    return row


def folding_table(tau: float, damping: float, weights: Array) -> Array:
    """Rows for ``Operator.chain`` that fold one b_j for each row of the weights.

    They leave w_q in FOLDED and, if q > 1, Σ_(0<j<q) w_j / j! in SUM. EVEN and ODD are scratch.
    Do not modify the result.
    """
    return _folding_table(tau, damping, weights.tobytes(), weights.shape)


@lru_cache(16)
def _folding_table(tau: float, damping: float, values: bytes, shape: tuple[int, ...]) -> Array:
    weights = np.frombuffer(values).reshape(shape)
    columns = WEIGHTS + FIELDS + weights.shape[1]
    rows, source = [], U
    unsummed: dict[int, float] = {}
    for j, b in enumerate(weights, 1):
        last = j == len(weights)
        target = FOLDED if last else SUM if j == 1 else (EVEN, ODD)[j % 2]
        # w_j = A w_(j-1) + b_j
        rows.append(product(columns, source, target, tau, -damping, {}))
        rows[-1][WEIGHTS + FIELDS :] = b
        if target in (EVEN, ODD):
            unsummed[target] = 1 / factorial(j)
        # The sum gathers two terms at a time, before the next product overwrites one.
        if len(unsummed) == 2 or (unsummed and last):
            rows.append(product(columns, U, SUM, 0, 0, {SUM: 1.0, **unsummed}))
            unsummed = {}
        source = target
    return np.array(rows)
