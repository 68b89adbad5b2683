"""Dense references that share no code with parcut's operator or engines."""

from functools import reduce

import numpy as np
from numpy.polynomial import legendre
from scipy import linalg


def element(degree):
    """Nodes, weights and stiffness matrix on [-1, 1], by way of the Legendre basis."""
    top = legendre.Legendre.basis(degree)
    nodes = np.concatenate([[-1], np.sort(top.deriv().roots().real), [1]])
    to_legendre = np.linalg.inv(legendre.legvander(nodes, degree))
    points, weights = legendre.leggauss(degree + 1)
    slopes = legendre.legval(points, legendre.legder(to_legendre))
    return nodes, 2 * to_legendre[0], (slopes * weights) @ slopes.T


def line(axis):
    """One axis's operator and masses."""
    _, weights, stiffness = element(axis.degree)
    half, size = (axis.high - axis.low) / axis.cells / 2, axis.size
    matrix, mass = np.zeros((size, size)), np.zeros(size)
    for cell in range(axis.cells):
        nodes = (cell * axis.degree + np.arange(axis.degree + 1)) % size
        np.add.at(matrix, np.ix_(nodes, nodes), -axis.diffusion * stiffness / half)
        np.add.at(mass, nodes, weights * half)
    for node, fixed in zip((0, -1), axis.dirichlet, strict=True):
        if fixed:
            matrix[node] = matrix[:, node] = 0
    return matrix / mass[:, None], mass


def operator(axes):
    """L on the flattened [z, y, x] array."""
    lines = [line(axis)[0] for axis in axes]
    return reduce(lambda a, b: np.kron(np.eye(len(b)), a) + np.kron(b, np.eye(len(a))), lines)


def masses(axes):
    return reduce(np.multiply.outer, [line(axis)[1] for axis in reversed(axes)])


def by_expm(matrix, u, terms):
    """exp(A) u + Σ φ_j(A) terms[j - 1], from one exponential of a larger matrix."""
    size, count = len(u), len(terms)
    larger = linalg.block_diag(matrix, np.eye(count, k=-1))
    larger[:size, size:] = np.transpose(terms)
    return (linalg.expm(larger) @ np.concatenate([u, np.eye(count)[0]]))[:size]


def by_contour(matrix, u, terms, points=16):
    """The same by the inverse Laplace transform on a hyperbola, as the paper computes it.

    The transform of the solution is (z - A)⁻¹ (u + Σ terms[j - 1] / z^j). The contour's
    parameters are Weideman and Trefethen's (2007) for t = 1.
    """
    spacing, radius, angle = 1.0818 / points, 4.4921 * points, 1.1721
    total = 0
    for theta in spacing * np.arange(-points, points + 1):
        z = radius * (1 + np.sin(1j * theta - angle))
        data = u + sum(term / z ** (j + 1) for j, term in enumerate(terms))
        resolved = np.linalg.solve(z * np.eye(len(u)) - matrix, data)
        total = total + np.exp(z) * radius * np.cos(1j * theta - angle) * resolved
    return (spacing / (2 * np.pi) * total).real
