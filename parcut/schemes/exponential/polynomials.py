"""Polynomials in time, as weights for an engine's φ terms."""

from functools import lru_cache
from itertools import pairwise
from math import factorial

import numpy as np

from parcut.space.grid.lobatto import Array


@lru_cache(64)
def polynomial_weights(nodes: tuple[float, ...]) -> Array:
    """W[m, i] is the m-th derivative at 0 of node i's Lagrange polynomial. Do not modify.

    With nodes in units of the step τ, the polynomial through values N_i contributes
    τ Σ_m φ_{m+1} Σ_i W[m, i] N_i.
    """
    weights = np.zeros((max(len(nodes), 1), len(nodes)))
    for i, node in enumerate(nodes):
        column, scale = [1.0], 1.0
        for other in nodes[:i] + nodes[i + 1 :]:
            column = [low - other * high for low, high in pairwise([0, *column, 0])]
            scale *= node - other
        weights[:, i] = [value / scale for value in column]
    return weights * [[factorial(m)] for m in range(len(weights))]


@lru_cache(16)
def phi_at_zero(count: int) -> Array:
    """φ_1(0) to φ_count(0), which turn such weights into those of the mean. Do not modify."""
    return np.array([1 / factorial(m + 1) for m in range(count)])


@lru_cache(64)
def correction_weights(nodes: tuple[float, ...]) -> Array:
    """The change that one more node, at 1 and listed first, would make. Do not modify."""
    change = polynomial_weights((1.0, *nodes)).copy()
    change[:-1, 1:] -= polynomial_weights(nodes)
    return change
