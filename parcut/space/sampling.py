"""A stored field between its nodes, by the element basis. Reads only the cells it needs."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from parcut.space.axis import Axis, Indices
from parcut.space.lobatto import Array

READ_NODES = 1 << 20
"""About the most that are held at once."""


def sample(
    values: Any, axes: Sequence[Axis], points: Sequence[Array]
) -> tuple[Array, tuple[float, float]]:
    """The field on the grid of ``points`` (x, y, z), and the range of the nodal values used.

    ``values`` is anything that can be sliced like the global ``[z, y, x]`` array.
    """
    maps = [_interpolation(axis, at) for axis, at in zip(axes, points, strict=True)][::-1]
    extremes = [math.inf, -math.inf]

    def rows(prefix: tuple[Any, ...]) -> Array:
        """Interpolate along x in the rows that ``prefix`` selects. The result has x first."""
        total: Any = 0
        for run, matrix in x_runs:
            data = np.asarray(values[(*prefix, run)], float)
            extremes[:] = np.minimum(extremes[0], data.min()), np.maximum(extremes[1], data.max())
            total = total + matrix @ data.T
        return total

    def plane(prefix: tuple[int, ...]) -> Array:
        total = np.zeros((len(points[1]), len(points[0])))
        for run, matrix in y_runs:
            total += matrix @ rows((*prefix, run)).T
        return total

    x_runs = list(_runs(maps[-1], gap=256, most=READ_NODES))
    if len(axes) == 1:
        result = rows(())
    else:
        longest = max(run.stop - run.start for run, _ in x_runs)
        y_runs = list(_runs(maps[-2], gap=axes[1].degree, most=READ_NODES // longest))
        if len(axes) == 2:
            result = plane(())
        else:
            result = np.zeros([len(at) for at in reversed(points)])
            for run, column in _runs(maps[0], gap=1, most=1):
                layer = plane((run.start,))
                for row, weight in zip(column.indices, column.data, strict=True):
                    result[row] += weight * layer
    return result, (float(extremes[0]), float(extremes[1]))


def _interpolation(axis: Axis, points: Array) -> sparse.csc_matrix:
    nodes, basis = axis.interpolation(points)
    # A point on a node takes that node's value, whatever rounding did to its position.
    basis[abs(basis) < 1e-11] = 0
    basis /= basis.sum(axis=1, keepdims=True)
    rows, within = np.nonzero(basis)
    entries = basis[rows, within], (rows, nodes[rows, within])
    return sparse.csc_matrix(entries, shape=(len(points), axis.size))


def _runs(matrix: sparse.csc_matrix, gap: int, most: int) -> Iterator[tuple[slice, Any]]:
    """Stretches of nodes that cover the used columns, each with its part of the matrix."""
    used: Indices = np.flatnonzero(np.diff(matrix.indptr))
    for group in np.split(used, np.flatnonzero(np.diff(used) > gap) + 1):
        for start in range(group[0], group[-1] + 1, max(most, 1)):
            run = slice(start, int(min(start + max(most, 1), group[-1] + 1)))
            yield run, matrix[:, run]
