"""Carrying a field from one mesh to another of the same box. Needs no MPI.

Interpolation alone loses whatever lies between the new nodes, and with it some mass. So each new
node i also gets its share of what the interpolant Iu misses, with its basis function φ and mass m:

    new_i = (Iu)_i + ∫ φ_i (u - Iu) / m_i

The φ add up to 1, so the integral is kept, and it stays where it was. A field that the new mesh can
hold is not changed. The map is a product of one sparse matrix for each axis.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from parcut.space.grid import lobatto
from parcut.space.grid.axis import Axis, Indices
from parcut.space.grid.layout import Box
from parcut.space.grid.lobatto import Array


def same_nodes(old: Axis, new: Axis) -> bool:
    names = "low", "high", "cells", "degree", "periodic", "stretches", "power"
    return all(getattr(old, name) == getattr(new, name) for name in names)


def selection(axis: Axis, index: Indices) -> sparse.csc_matrix:
    """The matrix that picks these nodes."""
    rows = np.arange(len(index))
    return sparse.csc_matrix((np.ones(len(index)), (rows, index)), (len(index), axis.size))


def interpolation(axis: Axis, points: Array) -> sparse.csc_matrix:
    """The matrix from the axis's nodes to these points."""
    nodes, values = axis.interpolation(points)
    rows = np.arange(len(points)).repeat(nodes.shape[1])
    return sparse.csc_matrix((values.ravel(), (rows, nodes.ravel())), (len(points), axis.size))


def projection(old: Axis, new: Axis, index: Indices) -> sparse.csc_matrix:
    """The matrix from all old nodes to the new nodes ``index``.

    Dirichlet nodes and the Fourier basis, whose functions are not local, get the interpolant.
    """
    if same_nodes(old, new):
        return selection(old, index)
    interpolated = interpolation(old, new.nodes(index))
    if new.basis == "fourier":
        return interpolated
    cells = np.union1d(*new.beside(index))
    around = new.nodes_of(cells)
    points, weights = _common_rule(old, new, cells)
    basis = interpolation(new, points)
    missed = interpolation(old, points) - basis[:, around] @ interpolation(old, new.nodes(around))
    shares = sparse.diags(new.is_free(index) / new.weights(index)) @ basis[:, index].T
    return sparse.csc_matrix(interpolated + shares @ sparse.diags(weights) @ missed)


def add_product(matrices: Sequence[sparse.csc_matrix], box: Box, values: Array, out: Array) -> None:
    """Add to ``out`` what the matrices of x, y and z make of the ``values`` in a box of nodes."""
    reached: list[Indices] = []
    for matrix, columns in zip(matrices, reversed(box), strict=True):
        part = matrix[:, columns]
        reached.insert(0, rows := np.unique(part.indices))
        if not len(rows):
            return
        # Each product moves the last axis to the front, so all of them restore the order.
        lines = values.reshape(-1, values.shape[-1])
        values = (part[rows] @ lines.T).reshape(len(rows), *values.shape[:-1])
    out[np.ix_(*reached)] += values


def _common_rule(old: Axis, new: Axis, cells: Indices) -> tuple[Array, Array]:
    """Gauss points and weights in these new cells, which are cut at every old border."""
    lows, highs = new.borders(cells), new.places(cells, 1.0)
    first, last = old.locate(np.array([lows[0], highs[-1]]))[0]
    cuts = np.unique([*lows, *highs, *old.borders(np.arange(first + 1, last + 1))])
    starts, widths = cuts[:-1], np.diff(cuts)
    inside = np.isin(new.locate(starts + widths / 2)[0], cells)
    degree = new.degree + max(old.degree, new.degree) + new.power
    fractions, weights = lobatto.gauss_rule(degree // 2 + 1)
    points = starts[inside, None] + widths[inside, None] * fractions
    return points.ravel(), (widths[inside, None] * weights * new.measure(points)).ravel()
