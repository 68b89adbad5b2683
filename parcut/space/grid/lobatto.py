"""The Gauss-Lobatto element on the unit interval.

A ``power`` p above 0 gives the Gauss-Lobatto-Jacobi element, whose integrals have the weight ξ^p.
It is the cell at the centre of a cylinder (1) or a sphere (2), where the plain rule would leave the
first node without any mass.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, special

Array = NDArray[np.float64]


@cache
def rule(degree: int, power: int = 0) -> tuple[Array, Array]:
    """The ``degree + 1`` nodes in [0, 1] and their weights. Do not modify."""
    if power:
        inner = special.roots_jacobi(degree - 1, 1, 1 + power)[0] if degree > 1 else []
        nodes = (np.concatenate([[-1.0], inner, [1.0]]) + 1) / 2
        points, weights = gauss_rule(degree, power)
        return nodes, weights @ _lagrange(nodes, points)
    inner = special.roots_jacobi(degree - 1, 1, 1)[0] if degree > 1 else []
    points = np.concatenate([[-1.0], inner, [1.0]])
    points = (points - points[::-1]) / 2
    weights = 1 / (degree * (degree + 1) * special.eval_legendre(degree, points) ** 2)
    return (points + 1) / 2, (weights + weights[::-1]) / 2


def basis(degree: int, points: Array, power: int = 0) -> Array:
    """The Lagrange basis at points of [0, 1], shaped ``(len(points), degree + 1)``."""
    return _lagrange(rule(degree, power)[0], points)


def _lagrange(nodes: Array, points: Array) -> Array:
    values = np.ones((len(points), len(nodes)))
    for j, node in enumerate(nodes):
        for other in np.delete(nodes, j):
            values[:, j] *= (points - other) / (node - other)
    return values


@cache
def stiffness(degree: int) -> Array:
    """The matrix of integrals of products of the basis functions' slopes. Do not modify."""
    slopes, weights = nodal_slopes(degree), rule(degree)[1]
    matrix = slopes.T @ (weights[:, None] * slopes)
    matrix = (matrix + matrix.T) / 2
    return _zero_row_sums((matrix + matrix[::-1, ::-1]) / 2)


@cache
def gauss_rule(degree: int, power: int = 0) -> tuple[Array, Array]:
    """Gauss's ``degree`` points and weights, exact for a slope's square. Do not modify."""
    points, weights = special.roots_jacobi(degree, 0, power)
    return (points + 1) / 2, weights / 2 ** (power + 1)


@cache
def weighted_slopes(degree: int, power: int = 0) -> Array:
    """B[q, j]: basis function j's slope at Gauss point q, times the root of that point's weight.

    BᵀB is the stiffness matrix. Do not modify.
    """
    points, weights = gauss_rule(degree, power)
    slopes = basis(degree, points, power) @ nodal_slopes(degree, power)
    slopes *= np.sqrt(weights)[:, None]
    return slopes if power else (slopes - slopes[::-1, ::-1]) / 2


@cache
def largest_rate(degree: int) -> float:
    """The largest eigenvalue of one cell's stiffness over its lumped mass."""
    return float(linalg.eigvalsh(stiffness(degree), np.diag(rule(degree)[1]))[-1])


@cache
def nodal_slopes(degree: int, power: int = 0) -> Array:
    """D[q, j]: the slope of basis function j at node q. Do not modify."""
    nodes = rule(degree, power)[0]
    gaps = nodes[:, None] - nodes + np.eye(degree + 1)
    products = gaps.prod(axis=1)
    return _zero_row_sums(products[:, None] / (products * gaps))


def _zero_row_sums(matrix: Array) -> Array:
    """Set the diagonal so that constants map to zero as nearly as rounding allows."""
    np.fill_diagonal(matrix, 0)
    np.fill_diagonal(matrix, -matrix.sum(axis=1))
    return matrix
