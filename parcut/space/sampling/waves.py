"""A stored field between its nodes, in the Fourier basis. The value at any point depends on all
nodes, so the whole field is read, one slab at a time.

``values`` is anything that can be sliced like the global ``[z, y, x]`` array.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from parcut.space.grid.axis import Axis
from parcut.space.grid.lobatto import Array

HELD = 1 << 21
"""About the most values in one array, which take 16 MB."""
ON_NODE = 1e-9
"""A point within this share of the spacing from a node is that node, moved by rounding."""


def sample(
    values: Any, axes: Sequence[Axis], points: Sequence[Array]
) -> tuple[Array, tuple[float, float]]:
    """The field on the grid of ``points`` (x, y, z), and the range of the nodal values used."""
    if (nodes := nodes_at(axes, points)) is not None:
        return _pick(values, nodes[::-1])
    *inner, (outer, along) = zip(axes, points, strict=True)
    plane = math.prod(axis.size for axis, _ in inner)
    result, ends = np.empty([len(at) for at in reversed(points)]), []
    for rows in _runs(len(along), max(plane, outer.size)):
        matrix, part = outer.interpolation(along[rows])[1], np.zeros((1, 1))
        for slab in _runs(outer.size, plane):
            data = _read(values, slab, axes)
            ends += [data.min(), data.max()]
            part = part + matrix[:, slab] @ data.reshape(len(data), -1)
        part = part.reshape(-1, *data.shape[1:])
        for axis, at in reversed(inner):  # Each moves its axis to the end.
            some = (axis.interpolation(at[run])[1] for run in _runs(len(at), axis.size))
            part = np.concatenate([np.tensordot(part, each, (1, 1)) for each in some], axis=-1)
        result[rows] = part
    return result, (float(np.min(ends)), float(np.max(ends)))


def sample_scattered(values: Any, axes: Sequence[Axis], points: Sequence[Array]) -> Array:
    """The field at ``(x[i], y[i], z[i])`` for each i."""
    sizes = [axis.size for axis in axes]
    lines = min(math.prod(sizes[1:]), HELD // sizes[0] + math.prod(sizes[1:-1]))
    result = np.zeros(len(points[0]))
    for run in _runs(len(result), max(lines, *sizes)):
        matrices = [axis.interpolation(at[run])[1] for axis, at in zip(axes, points, strict=True)]
        for slab in _runs(sizes[-1], math.prod(sizes[:-1])):
            first, *rest = *matrices[:-1], matrices[-1][:, slab]
            part = _read(values, slab, axes) @ first.T
            for matrix in rest:
                part = np.einsum("...jp,pj->...p", part, matrix)
            result[run] += part
    return result


def _runs(count: int, each: int) -> Iterator[slice]:
    """Cut ``count`` items, of ``each`` values apiece, into slices of about ``HELD`` values."""
    length = max(HELD // each, 1)
    return (slice(start, min(start + length, count)) for start in range(0, count, length))


def _read(values: Any, slab: slice, axes: Sequence[Axis]) -> Array:
    return np.asarray(values[slab, *(slice(0, axis.size) for axis in reversed(axes[:-1]))], float)


def nodes_at(axes: Sequence[Axis], points: Sequence[Array]) -> list[np.ndarray] | None:
    """If every point lies on a node, the numbers of those nodes along each axis."""
    nodes = []
    for axis, at in zip(axes, points, strict=True):
        positions = (at - axis.low) / axis.width
        if (abs(positions - positions.round()) > ON_NODE).any():
            return None
        nodes.append(positions.round().astype(np.int64) % axis.size)
    return nodes


def _pick(values: Any, nodes: Sequence[np.ndarray]) -> tuple[Array, tuple[float, float]]:
    """The values on a grid of nodes, which are in array order."""
    first, *rest = nodes
    box = [slice(int(at.min()), int(at.max()) + 1) for at in nodes]
    result = np.empty([len(at) for at in nodes])
    for run in _runs(box[0].stop - box[0].start, math.prod(s.stop - s.start for s in box[1:])):
        slab = slice(box[0].start + run.start, box[0].start + run.stop)
        if (mine := (first >= slab.start) & (first < slab.stop)).any():
            index = np.ix_(first[mine] - slab.start, *(at - at.min() for at in rest))
            result[mine] = np.asarray(values[slab, *box[1:]], float)[index]
    return result, (float(result.min()), float(result.max()))
