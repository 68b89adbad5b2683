"""Where a stored field passes a level along a straight line."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from parcut.analysis.measures.grid import node_points, subdivided
from parcut.space.grid.axis import Axis
from parcut.space.grid.lobatto import Array
from parcut.space.sampling.elements import sample_scattered

LOOKS = 4
"""Points in each gap between nodes. Two crossings that lie between the same two are missed."""
ROUNDS, PARTS = 3, 32
"""A bracket is cut into PARTS, ROUNDS times. A chord across what is left errs by about 1e-10 of
a gap."""


def crossings(values: Any, axes: Sequence[Axis], level: float, start: Array, end: Array) -> Array:
    """The distances from ``start``, in order. A field that only touches the level has none."""

    def excess(fractions: Array) -> Array:
        points = start[:, None] + np.outer(end - start, fractions)
        return sample_scattered(values, axes, list(points)).reshape(fractions.shape) - level

    fractions = subdivided(_passing_nodes(axes, start, end), LOOKS)
    heights = excess(fractions)
    # On a plateau at the level, the interpolation's rounding would pass for many crossings.
    clear = abs(heights) > 64 * np.spacing(abs(level))
    fractions, heights = fractions[clear], heights[clear]
    (before,) = np.nonzero(np.diff(heights > 0))
    if not before.size:
        return np.empty(0)
    brackets = fractions[np.add.outer(before, [0, 1])]
    for _ in range(ROUNDS):
        fractions = np.linspace(brackets[:, 0], brackets[:, 1], PARTS + 1, axis=1)
        heights = excess(fractions)
        pair = np.argmax(np.diff(heights > 0), axis=1)[:, None] + [0, 1]
        brackets, ends = (np.take_along_axis(each, pair, 1) for each in (fractions, heights))
    share = np.divide(
        ends[:, 0], -np.diff(ends)[:, 0], where=ends[:, 0] != ends[:, 1], out=0 * ends[:, 0]
    )
    return math.dist(start, end) * (brackets[:, 0] + share.clip(0, 1) * np.diff(brackets)[:, 0])


def _passing_nodes(axes: Sequence[Axis], start: Array, end: Array) -> Array:
    """How far along the line it passes each plane of nodes, as fractions from 0 to 1."""
    found = [np.array([0.0, 1.0])]
    for axis, first, last in zip(axes, start, end, strict=True):
        if first != last:
            found.append(np.clip((node_points(axis) - first) / (last - first), 0, 1))
    return np.unique(np.concatenate(found))
