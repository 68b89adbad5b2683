"""A stored field on a grid of points, read a slab at a time."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from parcut.space.grid.axis import Axis
from parcut.space.grid.lobatto import Array
from parcut.space.sampling.elements import sample

SLAB_POINTS = 1 << 20
"""About the most points in a slab. It is 8 MB, so that a few copies of one are harmless."""


def even_points(axis: Axis, count: int) -> Array:
    """From wall to wall. On a periodic axis the high end is the low end again, and is left out."""
    return np.linspace(axis.low, axis.high, count, endpoint=not axis.periodic)


def node_points(axis: Axis) -> Array:
    """The nodes, from one end of the box to the other even on a periodic axis."""
    return axis.nodes(np.arange(axis.cells * axis.degree + 1))


def subdivided(points: Array, parts: int) -> Array:
    """The points, with each gap between them cut into equal parts."""
    inner = points[:-1, None] + np.diff(points)[:, None] * np.arange(parts) / parts
    return np.append(inner, points[-1])


def slabs(count: int, each: int, most: int = SLAB_POINTS) -> Iterator[slice]:
    """Cover ``count`` layers of ``each`` points, with about ``most`` points at a time."""
    length = max(most // each, 1)
    return (slice(start, min(start + length, count)) for start in range(0, count, length))


def on_even_grid(values: Any, axes: Sequence[Axis], shape: Sequence[int]) -> Array:
    """A new array of that shape, indexed ``[z, y, x]``."""
    *inner, outer = map(even_points, axes, reversed(shape))
    grid = np.empty(shape)
    for slab in slabs(shape[0], math.prod(shape[1:]), 2 * SLAB_POINTS):
        grid[slab] = sample(values, axes, [*inner, outer[slab]])[0]
    return grid
