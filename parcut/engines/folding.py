"""Trading φ terms for products, so that the long iteration carries fewer fields.

With w_0 = u and w_j = A w_(j-1) + b_j, for any q,

    exp(A) u + Σ_j φ_j(A) b_j = Σ_(j<q) w_j / j! + φ_q(A) w_q + Σ_(j>q) φ_j(A) b_j.

q = 1 solves for the increment of u, so steady states hold to rounding. A larger q costs digits:
on rough data the terms grow like ‖A‖^q / q! and then cancel.
"""

from math import factorial

ROUNDING = 1e-15


def safe_folds(norm: float, terms: int, tolerance: float) -> int:
    """The largest q, from 1 to ``terms``, whose rounding takes under half of the tolerance."""
    folds = 1
    while folds < terms and 2 * ROUNDING * (1 + norm) ** (folds + 1) < tolerance * factorial(
        folds + 1
    ):
        folds += 1
    return folds
