"""Joining the labelled pieces of a field's slabs into regions, also across periodic sides."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from parcut.space.grid.axis import Axis, Indices
from parcut.space.grid.lobatto import Array


class Regions:
    """Slabs come in order along the last axis, and each shares a layer with the one before."""

    def __init__(self, axes: Sequence[Axis]) -> None:
        self._axes = axes
        self._moments: list[Array] = []
        self._count = 0
        self._touching = [np.empty((2, 0), np.int64)]
        """Pairs of pieces that meet between two slabs."""
        self._wrapping: list[tuple[int, Indices]] = []
        """An axis, and pairs of a piece at its high side and one at its low side."""
        self._first = self._last = np.empty(0, np.int64)

    def add(self, labels: Indices, moments: Array) -> None:
        """``labels`` count from 1, and ``moments`` has a row for each: its volume, then x, y, z
        integrated over it."""
        pieces = np.where(labels > 0, labels.astype(np.int64) + self._count - 1, -1)
        if self._moments:
            self._touching.append(_pairs(self._last, pieces[0]))
        else:
            self._first = pieces[0].copy()
        self._last = pieces[-1].copy()
        for number, axis in enumerate(self._axes[:-1]):
            if axis.periodic:
                high, low = (pieces.take(side, -1 - number) for side in (-1, 0))
                self._wrapping.append((number, _pairs(high, low)))
        self._moments.append(moments)
        self._count += len(moments)

    def joined(self) -> tuple[Array, Array]:
        """Each region's volume and centre. It has no centre along an axis that it goes round."""
        wrapping = list(self._wrapping)
        if self._axes[-1].periodic:
            wrapping.append((len(self._axes) - 1, _pairs(self._last, self._first)))
        part = _components(self._count, self._touching)
        moments = _summed(part, np.concatenate(self._moments))
        wrapping = [(number, part[pairs]) for number, pairs in wrapping]
        low, length = np.transpose([(axis.low, axis.high - axis.low) for axis in self._axes])
        moments[:, 1:] += moments[:, :1] * length * _shifts(len(moments), len(low), wrapping)
        links = [np.empty((2, 0), np.int64), *(pairs for _, pairs in wrapping)]
        moments = _summed(_components(len(moments), links), moments)
        # A speck can lose all its boxes to a neighbour that it nearly touches.
        moments = moments[moments[:, 0] > 0]
        centre = moments[:, 1:] / moments[:, :1]
        periodic = [axis.periodic for axis in self._axes]
        return moments[:, 0], np.where(periodic, low + (centre - low) % length, centre)


def _pairs(one: Indices, other: Indices) -> Indices:
    both = np.array([np.ravel(one), np.ravel(other)])
    both = both[:, (both >= 0).all(axis=0)]
    return both[:, np.diff(both, prepend=-1).any(axis=0)]


def _components(count: int, links: Sequence[Indices]) -> Indices:
    ends = np.concatenate(links, axis=1)
    graph = sparse.csr_matrix((np.ones(ends.shape[1]), tuple(ends)), (count, count))
    return connected_components(graph, directed=False)[1]


def _summed(groups: Indices, rows: Array) -> Array:
    return np.array([np.bincount(groups, column) for column in rows.T], float).T


def _shifts(count: int, dimension: int, wrapping: Sequence[tuple[int, Indices]]) -> Array:
    """By how many periods to move each part, so that those of one region lie side by side.

    If two ways to a part disagree, the region goes all the way round, and the shift is nan.
    """
    steps, neighbours = np.eye(dimension), defaultdict(list)
    for number, pairs in wrapping:
        for high, low in set(zip(*pairs.tolist(), strict=True)):
            neighbours[high].append((low, steps[number]))
            neighbours[low].append((high, -steps[number]))
    shifts, seen = np.zeros((count, dimension)), set()
    endless = np.zeros(shifts.shape, bool)
    for first in neighbours:
        waiting = [] if first in seen else [first]
        seen.add(first)
        while waiting:
            part = waiting.pop()
            for other, step in neighbours[part]:
                if other not in seen:
                    shifts[other] = shifts[part] + step
                    seen.add(other)
                    waiting.append(other)
                endless[other] |= shifts[other] != shifts[part] + step
    return np.where(endless, np.nan, shifts)
