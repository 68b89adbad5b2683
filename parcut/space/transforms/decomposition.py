"""The eigenvalues and eigenvectors of one axis's operator, slow modes included. Needs no MPI.

In variables scaled by the root of the mass m, -L is the symmetric matrix BᵀB. B has a row for
each Gauss point, the slope there times the root of the conductance, and one for each wall's
transfer. A metal film in a wall spreads the rates over twenty decades and more. Forming BᵀB
then rounds the slow ones away, so they are found as the squares of B's singular values.
"""

import numpy as np
from scipy import linalg

from parcut.space.grid import lobatto
from parcut.space.grid.axis import Axis
from parcut.space.grid.lobatto import Array
from parcut.space.operators.medium import Medium

WIDEST_PLAIN_SPREAD = 1e6
"""The largest singular value over the least. Up to here the usual SVD gives the least to 1e-10.
Beyond it Jacobi's is taken, which is about four times as slow and finds each to rounding."""


def decompose(medium: Medium, a: int) -> tuple[Array, Array, Array]:
    """The eigenvalues of L along an axis, its orthonormal scaled eigenvectors, and m^½.

    The eigenvectors are columns. A Dirichlet node is its own mode, with eigenvalue 0.
    """
    axis = medium.axes[a]
    stiffness, mass = medium.line(a)
    rates, vectors, root = np.zeros(axis.size), np.eye(axis.size), np.sqrt(mass)
    free = slice(int(axis.dirichlet[0]), axis.size - axis.dirichlet[1])
    walls = _wall_rows(medium, a)
    is_closed = not any(axis.dirichlet) and not walls.any()
    if free.start >= free.stop:
        return rates, vectors, root
    if medium.is_plain(a):
        matrix = (stiffness.toarray() / root[:, None] / root)[free, free]
        values, vectors[free, free] = np.linalg.eigh(-matrix)
        rates[free] = np.maximum(-values, 0)
    else:
        factor = np.vstack([_slope_rows(medium, a), walls]) / root
        values, vectors[free, free] = _singular_pairs(factor[:, free], is_closed)
        rates[free] = values**2
    if is_closed:
        rates[make_constant_a_mode(vectors, root)] = 0
    return -rates, vectors, root


def decompose_mirrored(axis: Axis) -> list[tuple[Array, Array, Array]]:
    """The same for the even and for the odd fields, on an axis that is its own mirror image.

    Each is known by its values on the low half. The even ones have the middle node, if any.
    """
    stiffness, mass = Medium((axis,)).line(0)
    matrix, found = stiffness.toarray(), []
    for sign, count in (1, (axis.size + 1) // 2), (-1, axis.size // 2):
        # The middle node is its own image, and so must count half.
        shares = np.where(np.arange(count) == (axis.size - 1) / 2, 0.5, 1.0)
        half = (matrix + sign * matrix[:, ::-1])[:count, :count] * shares * shares[:, None]
        rates, vectors, root = np.zeros(count), np.eye(count), np.sqrt(shares * mass[:count])
        free = slice(int(axis.dirichlet[0]), count)
        rates[free], vectors[free, free] = np.linalg.eigh((half / root / root[:, None])[free, free])
        if sign > 0 and not axis.dirichlet[0]:
            rates[make_constant_a_mode(vectors, root)] = 0
        found.append((-np.maximum(rates, 0), vectors, root))
    return found


def make_constant_a_mode(vectors: np.ndarray, root: Array) -> int:
    """Turn the orthonormal columns so that one is the scaled constant. Returns which.

    The others then hold no mass, to rounding. Where part of the line does not conduct, many
    modes have the eigenvalue 0 and the constant is a mixture of them. A Householder reflection
    serves for that too, since it mixes only the columns that have a share in the constant.
    """
    constant = root / np.linalg.norm(root)
    shares = constant @ vectors.conj()
    nearest = int(np.argmax(abs(shares)))
    normal = shares.copy()
    normal[nearest] += shares[nearest] / abs(shares[nearest])
    vectors -= np.outer(vectors @ normal, normal.conj() / (1 + abs(shares[nearest])))
    vectors[:, nearest] = constant
    return nearest


def _slope_rows(medium: Medium, a: int) -> Array:
    axis, degree = medium.axes[a], medium.axes[a].degree
    points = np.arange(axis.cells * degree)
    roots = np.sqrt(medium.conductance(a, np.arange(axis.cells), _first_line(medium, a))).ravel()
    rows = np.zeros((len(points), axis.size))
    slopes = axis.by_cell(lobatto.weighted_slopes, np.arange(axis.cells))
    for j in range(degree + 1):
        nodes = (points - points % degree + j) % axis.size
        rows[points, nodes] += roots * slopes[..., j].ravel()
    return rows


def _wall_rows(medium: Medium, a: int) -> Array:
    axis, index = medium.axes[a], _first_line(medium, a)
    rows, weights = np.zeros((2, axis.size)), axis.weights(index[a])
    for end, high in ((0, False), (-1, True)):
        if (rate := medium.transfer_rate(a, high, index)) is not None:
            rows[end, end] = np.sqrt(rate.item() * weights[end])
    return rows


def _first_line(medium: Medium, a: int) -> list[np.ndarray]:
    return [np.arange(axis.size if b == a else 1) for b, axis in enumerate(medium.axes)]


def _singular_pairs(factor: Array, is_closed: bool) -> tuple[Array, Array]:
    """The singular values, largest first, and the right vectors. If closed, the last is 0."""
    _, values, vectors = linalg.svd(factor, full_matrices=False)
    if values[: len(values) - is_closed].min(initial=np.inf) * WIDEST_PLAIN_SPREAD >= values[0]:
        return values, vectors.T
    # Rows and columns both scaled widely (joba), no left vectors (jobu), and every value kept
    # however small (jobr, jobp). See Drmač and Veselić, SIAM J. Matrix Anal. Appl. 29 (2008).
    values, _, vectors, scales, _, failed = linalg.lapack.dgejsv(
        factor, joba=2, jobu=3, jobv=0, jobr=0, jobp=0
    )
    if failed:
        raise linalg.LinAlgError("Jacobi's SVD did not converge")
    return values * (scales[0] / scales[1]), vectors
