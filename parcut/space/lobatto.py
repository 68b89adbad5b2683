"""The Gauss-Lobatto element on the unit interval."""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import special

Array = NDArray[np.float64]


@cache
def rule(degree: int) -> tuple[Array, Array]:
    """The ``degree + 1`` nodes in [0, 1] and their weights, which sum to 1. Do not modify."""
    inner = special.roots_jacobi(degree - 1, 1, 1)[0] if degree > 1 else []
    points = np.concatenate([[-1.0], inner, [1.0]])
    points = (points - points[::-1]) / 2
    weights = 1 / (degree * (degree + 1) * special.eval_legendre(degree, points) ** 2)
    return (points + 1) / 2, (weights + weights[::-1]) / 2


def basis(degree: int, points: Array) -> Array:
    """The Lagrange basis at points of [0, 1], shaped ``(len(points), degree + 1)``."""
    nodes = rule(degree)[0]
    values = np.ones((len(points), degree + 1))
    for j, node in enumerate(nodes):
        for other in np.delete(nodes, j):
            values[:, j] *= (points - other) / (node - other)
    return values


@cache
def stiffness(degree: int) -> Array:
    """The matrix of integrals of products of the basis functions' slopes. Do not modify."""
    nodes, weights = rule(degree)
    gaps = nodes[:, None] - nodes + np.eye(degree + 1)
    products = gaps.prod(axis=1)
    slopes = _zero_row_sums(products[:, None] / (products * gaps))
    matrix = slopes.T @ (weights[:, None] * slopes)
    matrix = (matrix + matrix.T) / 2
    return _zero_row_sums((matrix + matrix[::-1, ::-1]) / 2)


def _zero_row_sums(matrix: Array) -> Array:
    """Set the diagonal so that constants map to zero as nearly as rounding allows."""
    np.fill_diagonal(matrix, 0)
    np.fill_diagonal(matrix, -matrix.sum(axis=1))
    return matrix
