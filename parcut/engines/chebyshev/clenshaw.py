"""An action as a table of products for ``Operator.chain``, by Clenshaw's recurrence.

With X the operator mapped onto [-1, 1], and vectors c_n made from a series,

    s_n = c_n + 2 X s_(n+1) - s_(n+2),        Σ_n T_n(X) c_n = c_0 + X s_1 - s_2.

All φ terms go through the one recurrence, and s_n overwrites s_(n+2).
"""

from typing import NamedTuple

import numpy as np

from parcut.engines.action import Exponent
from parcut.engines.chebyshev.folding import (
    EVEN,
    FIELDS,
    FOLDED,
    ODD,
    SCALE,
    SHIFT,
    SOURCE,
    SUM,
    TARGET,
    WEIGHTS,
    U,
    folding_table,
    product,
)
from parcut.engines.chebyshev.series import conserved_series, expansion, phi_series, widened
from parcut.space.grid.lobatto import Array

MOST_ARRAYS = 32
"""In one chain: the kernel's limit."""


class Recipe(NamedTuple):
    table: Array
    """Its arrays are those that ``folding`` names, the fields, and then the combined b_j."""
    combined: Array
    """The weights of the b_j that are made beforehand, one row for each."""
    folding: int
    """The rows after which FOLDED is all that the series acts on; 0 if it carries fields too."""


def recipe(exponent: Exponent, weights: Array, tolerance: float) -> Recipe:
    tau, damping, terms = exponent.tau, exponent.tau * exponent.kappa, len(weights)
    if exponent.mobility is None:
        top, width = widened(exponent.low, exponent.high)
        folds, degree = expansion(top, width, terms, tolerance)
        series = phi_series(top, width, degree, terms)
        # X = 1 + 2 (A - top) / width
        scale, shift = 2 * tau / width, 1 - 2 * (damping + top) / width
    else:
        folds, series = 1, conserved_series(*exponent.quadratic, terms, tolerance)
        # X = 1 + 2 L / λmax
        scale, shift = 2 / exponent.rate, 1.0

    folded, carried = weights[:folds], weights[folds:]
    combined = carried[:0]
    if FIELDS + weights.shape[1] + len(carried) <= MOST_ARRAYS and _is_worth_combining(
        len(carried), int(carried.any(axis=0).sum()), len(series), exponent.mobility is not None
    ):
        combined = carried
        folded = np.hstack([folded, np.zeros((folds, len(combined)))])
        carried = np.hstack([np.zeros_like(combined), np.eye(len(combined))])
    folding = folding_table(tau, damping, folded)
    steps = _recurrence(series[:, folds], series[:, folds + 1 :] @ carried, scale, shift)

    last = steps[-1]
    if exponent.mobility is None:
        # out = u + Σ_(0<j<q) w_j / j! + the series
        last[TARGET], last[WEIGHTS + U], last[WEIGHTS + SUM] = SUM, 1, folds > 1
        return Recipe(np.vstack([folding, steps]), combined, len(folding) * (folds == terms))
    # out = u - mobility · L (the series), whose mass is that of u whatever the series' error.
    closing = product(len(last), int(last[TARGET]), SUM, -exponent.mobility, 0, {U: 1})
    return Recipe(np.vstack([folding, steps, closing]), combined, 0)


def _is_worth_combining(terms: int, fields: int, products: int, conserved: bool) -> bool:
    """Whether making the b_j first reads less than carrying their fields through each product.

    They also take memory, so each product must be spared a few fields.
    """
    spared = fields - terms
    return spared >= (2 if conserved else 3) and terms * (fields + 2) < products * spared


def _recurrence(of_folded: Array, of_fields: Array, scale: float, shift: float) -> Array:
    """For X = scale·L + shift and c_n = of_folded[n] w_q + Σ_i of_fields[n, i] fields[i]."""
    steps = np.zeros((len(of_folded), WEIGHTS + FIELDS + of_fields.shape[1]))
    even, odd = steps[0::2], steps[1::2]
    even[:, SOURCE], even[:, TARGET] = ODD, EVEN
    odd[:, SOURCE], odd[:, TARGET] = EVEN, ODD
    # c_n, from the highest degree down
    steps[:, WEIGHTS + FOLDED], steps[:, WEIGHTS + FIELDS :] = of_folded[::-1], of_fields[::-1]
    # + 2 X s_(n+1), which the first step lacks and the last has once
    steps[1:, SCALE], steps[1:, SHIFT] = 2 * scale, 2 * shift
    steps[-1, SCALE], steps[-1, SHIFT] = scale, shift
    # - s_(n+2), which the first two lack
    even[1:, WEIGHTS + EVEN] = odd[1:, WEIGHTS + ODD] = -1
    return steps
