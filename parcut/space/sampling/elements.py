"""A stored field between its nodes, by the element basis. Reads only the cells it needs.

``values`` is anything that can be sliced like the global ``[z, y, x]`` array.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from parcut.space.grid.axis import Axis, Indices
from parcut.space.grid.lobatto import Array
from parcut.space.sampling import waves

READ_NODES = 1 << 20
"""About the most stored values that are in memory at once, which take 8 MB."""
READ_GAP = 256
"""Up to so many nodes that are not needed are read along x, since a second read would cost more."""
ON_NODE = 1e-11
"""A smaller value of a basis function comes from the rounding of a point that lies on a node."""
TILE_NODES = 1 << 16
"""Scattered points that lie within a box of about this size share one read."""


class _Run(NamedTuple):
    """Nodes along one axis that are read together."""

    nodes: slice
    used: Indices
    """Counted from the start of ``nodes``."""
    matrix: sparse.csc_matrix
    """From the used nodes to the points."""


def sample(
    values: Any, axes: Sequence[Axis], points: Sequence[Array]
) -> tuple[Array, tuple[float, float]]:
    """The field on the grid of ``points`` (x, y, z), and the range of the nodal values used."""
    if axes[0].basis == "fourier":
        return waves.sample(values, axes, points)
    extremes = [math.inf, -math.inf]

    def rows(prefix: tuple[Any, ...], kept: Any) -> Array:
        """Interpolate along x in the rows that ``prefix`` selects. The result has x first."""
        total: Any = 0
        for nodes, used, matrix in along_x:
            data = np.asarray(values[(*prefix, nodes)], float)[kept][..., used]
            extremes[:] = np.minimum(extremes[0], data.min()), np.maximum(extremes[1], data.max())
            total = total + matrix @ data.T
        return total

    def plane(prefix: tuple[int, ...]) -> Array:
        total = np.zeros((len(points[1]), len(points[0])))
        for nodes, used, matrix in along_y:
            total += matrix @ rows((*prefix, nodes), used).T
        return total

    along_x = list(_runs(axes[0], points[0], gap=READ_GAP, most=READ_NODES))
    if len(axes) == 1:
        result = rows((), ...)
    else:
        longest = max(nodes.stop - nodes.start for nodes, _, _ in along_x)
        along_y = list(_runs(axes[1], points[1], axes[1].degree, READ_NODES // longest))
        if len(axes) == 2:
            result = plane(())
        else:
            result = np.zeros([len(at) for at in reversed(points)])
            for nodes, _, column in _runs(axes[2], points[2], gap=1, most=1):
                layer = plane((nodes.start,))
                for row, weight in zip(column.indices, column.data, strict=True):
                    result[row] += weight * layer
    return result, (float(extremes[0]), float(extremes[1]))


def sample_scattered(values: Any, axes: Sequence[Axis], points: Sequence[Array]) -> Array:
    """The field at ``(x[i], y[i], z[i])`` for each i."""
    if axes[0].basis == "fourier":
        return waves.sample_scattered(values, axes, points)
    side = TILE_NODES ** (1 / len(axes))
    tiles = [a.locate(at)[0] * a.degree // side for a, at in zip(axes, points, strict=True)]
    order = np.lexsort(tiles)
    borders = np.flatnonzero(np.diff(np.array(tiles)[:, order]).any(axis=0)) + 1
    batch = READ_NODES // math.prod(axis.degree + 1 for axis in axes)
    result = np.empty(len(order))
    for group in np.split(order, borders):
        for start in range(0, len(group), batch):
            chosen = group[start : start + batch]
            result[chosen] = _in_tile(values, axes, [at[chosen] for at in points])
    return result


def _in_tile(values: Any, axes: Sequence[Axis], points: Sequence[Array]) -> Array:
    maps = [_interpolation(axis, at) for axis, at in zip(axes, points, strict=True)][::-1]
    # Counted on past the end, so that the last cell of a periodic axis is in one piece.
    cells = [nodes[:, :1] + np.arange(nodes.shape[1]) for nodes, _ in maps]
    box = _read_wrapped(values, [(int(nodes.min()), int(nodes.max()) + 1) for nodes in cells])
    index = [
        np.expand_dims(nodes - nodes.min(), [1 + b for b in range(len(axes)) if b != a])
        for a, nodes in enumerate(cells)
    ]
    result = box[tuple(index)]
    for _, basis in maps:
        result = np.einsum("pi,pi...->p...", basis, result)
    return result


def _read_wrapped(values: Any, spans: Sequence[tuple[int, int]]) -> Array:
    """A box that may reach one node past the end of an axis, which is that axis's first."""
    box = np.empty([stop - start for start, stop in spans])
    parts = [
        [(slice(start, min(stop, size)), slice(0, min(stop, size) - start))]
        + [(slice(0, 1), slice(-1, None))] * (stop > size)
        for (start, stop), size in zip(spans, values.shape, strict=True)
    ]
    for corner in itertools.product(*parts):
        source, target = zip(*corner, strict=True)
        box[target] = values[source]
    return box


def _interpolation(axis: Axis, points: Array) -> tuple[Indices, Array]:
    nodes, basis = axis.interpolation(points)
    # A point on a node takes that node's value, whatever rounding did to its position.
    basis[abs(basis) < ON_NODE] = 0
    return nodes, basis / basis.sum(axis=1, keepdims=True)


def _runs(axis: Axis, points: Array, gap: int, most: int) -> Iterator[_Run]:
    """Cover the nodes that the points need, reading across gaps up to ``gap`` long."""
    nodes, basis = _interpolation(axis, points)
    rows, within = np.nonzero(basis)
    used, columns = np.unique(nodes[rows, within], return_inverse=True)
    matrix = sparse.csc_matrix((basis[rows, within], (rows, columns)), (len(points), len(used)))
    apart = (np.diff(used) > gap) | (np.diff((used - used[0]) // max(most, 1)) > 0)
    for start, stop in itertools.pairwise([0, *np.flatnonzero(apart) + 1, len(used)]):
        first, last = int(used[start]), int(used[stop - 1])
        yield _Run(slice(first, last + 1), used[start:stop] - first, matrix[:, start:stop])
