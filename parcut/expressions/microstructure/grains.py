"""``grains(n)``: the signed distance to a member's share of the cells of ``voronoi(n)``."""

import heapq
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from parcut.expressions.microstructure.box import Array, RandomBox
from parcut.expressions.microstructure.polytopes import periodic_shifts, polytopes_of
from parcut.expressions.microstructure.voronoi import Voronoi
from parcut.expressions.tokens import ExpressionError

MOST_GRAINS = 20_000
"""Every rank builds all their cells, at up to a millisecond each."""
POINTS_AT_ONCE = 1024
"""Few enough that they lie near the same cells. It was the fastest of 512 to 16,384 in 3D."""

_Images = tuple[Any, Array, Array]
"""One member's cells in all periodic images: their numbers, sites, and the boxes around them."""


@dataclass(frozen=True)
class Grains:
    """Positive inside. Cells that share a face go to different members, of ``count`` in all."""

    box: RandomBox
    n: float
    count: int

    def __post_init__(self) -> None:
        if not (2 <= self.n <= MOST_GRAINS and self.n == int(self.n)):
            raise ExpressionError(
                f"grains({self.n:g}) needs a whole number of grains; give 2 to {MOST_GRAINS:,}"
            )
        _tessellation(self.box, int(self.n), self.count)

    @property
    def bounds(self) -> tuple[float, float]:
        """A member without any grain is the box's diagonal away from one."""
        diagonal = float(np.linalg.norm(self.box.sides))
        return -diagonal, diagonal

    def __call__(self, *coordinates: Any, member: Any) -> Any:
        cells = _tessellation(self.box, int(self.n), self.count)
        given = np.array(np.broadcast_arrays(*coordinates), float)
        points = np.ones((len(cells.sides) + 1, given[0].size))
        points[:-1] = cells.scaled(given.reshape(len(given), -1).T - self.box.lows).T
        values = np.empty((self.count, points.shape[1]))
        for tile in _tiles(points, np.arange(points.shape[1])):
            values[:, tile] = cells.signed_distances(points[:, tile]) * self.bounds[1]
        places = np.arange(given[0].size).reshape(given[0].shape)
        return values[np.asarray(member).astype(int) - 1, places]


class _Tessellation:
    """The cells and their members, in a box that starts at 0 and whose diagonal is 1."""

    def __init__(self, box: RandomBox, n: int, count: int) -> None:
        self._diagonal = np.linalg.norm(box.sides)
        # A line becomes the middle of a strip, since Qhull needs two axes.
        is_line = len(box.domain) == 1
        self.sides = np.append(box.sides / self._diagonal, [1 / n] * is_line)
        periodic = (*box.periodic, *[False] * is_line)
        sites = self.scaled(Voronoi(box, n).sites)
        self._cells = polytopes_of(sites, self.sides, periodic)
        members = _members([cell.neighbours for cell in self._cells], count)
        shifts = periodic_shifts(self.sides, periodic)
        corners = np.array([cell.corners for cell in self._cells])
        self._images: list[_Images] = []
        for member in range(count):
            own = np.flatnonzero(members == member)
            numbers = np.tile(own, len(shifts))
            origins = (shifts[:, None] + sites[own]).reshape(-1, len(self.sides))
            self._images.append((numbers, origins, corners[numbers] + origins[:, None]))

    def scaled(self, points: Array) -> Array:
        """Rows of distances from the box's low corner, in the coordinates used here."""
        middle = np.tile(self.sides[points.shape[1] :] / 2, (len(points), 1))
        return np.hstack([points / self._diagonal, middle])

    def signed_distances(self, points: Array) -> Array:
        """Shaped [member, point], for columns (p, 1) that lie close together."""
        corners = points[:-1].min(axis=1), points[:-1].max(axis=1)
        outside = np.array([self._distances(images, points, *corners) for images in self._images])
        # Inside a grain, its boundary is as far as the nearest grain of another member.
        owners = outside.argmin(axis=0), np.arange(points.shape[1])
        outside[owners] = np.inf
        outside[owners] = -outside.min(axis=0)
        return -outside

    def _distances(self, images: _Images, points: Array, low: Array, high: Array) -> Array:
        """To the nearest of some cells, and 0 inside one. The points lie between low and high."""
        numbers, sites, boxes = images
        known = np.ones(points.shape[1])
        gaps = np.maximum(np.maximum(boxes[:, 0] - high, low - boxes[:, 1]), 0)
        gaps = np.linalg.norm(gaps, axis=1)
        farthest = np.linalg.norm(np.maximum(high - sites, sites - low), axis=1).min(initial=1)
        near = np.flatnonzero(gaps <= farthest)
        if not len(near):
            return known
        cells = [self._cells[number] for number in numbers[near]]
        origins = np.pad(sites[near], ((0, 0), (0, 1)))[..., None]
        least = np.array([c.heights(points - o) for c, o in zip(cells, origins, strict=True)])
        # The exact distance is dear. Each point's likeliest cell comes first, and rules out most.
        is_likeliest = least == least.min(axis=0)
        known[least.min(axis=0) <= 0] = 0
        for wanted in (is_likeliest, ~is_likeliest):
            wanted &= (least < known) & (known > 0)
            for n in np.flatnonzero(wanted.any(axis=1)):
                chosen = np.flatnonzero(wanted[n])
                found = cells[n].distances(points.take(chosen, axis=1) - origins[n])
                known[chosen] = np.minimum(known[chosen], found)
        return known


_tessellation = lru_cache(4)(_Tessellation)


def _tiles(points: Array, chosen: Any) -> Iterator[Any]:
    """The numbers of the chosen points, in compact groups."""
    if len(chosen) > POINTS_AT_ONCE:
        own, half = points[:, chosen], len(chosen) // 2
        order = np.argpartition(own[np.argmax(np.ptp(own, axis=1))], half)
        yield from _tiles(points, chosen[order[:half]])
        yield from _tiles(points, chosen[order[half:]])
    elif len(chosen):
        yield chosen


def _members(neighbours: Sequence[frozenset[int]], count: int) -> Any:
    """Each cell's member, from 0. Two grains of one member merge when they meet, so each cell
    moves on to the member that is rarest among its neighbours' neighbours, and then overall."""
    members = _colouring(neighbours)
    if (needed := max(members) + 1) > count:
        raise ExpressionError(
            f"grains({len(members)}) needs {needed} members here to keep neighbours apart, and "
            f"the family has {count}; raise its count to {needed} or more"
        )
    used = Counter(members)
    for cell, near in enumerate(neighbours):
        used[members[cell]] -= 1
        beyond = frozenset().union(*(neighbours[other] for other in near)) - {cell}
        nearby = Counter(members[other] for other in beyond)
        free = set(range(count)) - {members[other] for other in near}
        members[cell] = min((nearby[member], used[member], member) for member in free)[-1]
        used[members[cell]] += 1
    return np.array(members)


def _colouring(neighbours: Sequence[frozenset[int]]) -> list[int]:
    """Few colours by Brélaz's rule: next comes the cell whose neighbours show the most."""
    colours = [-1] * len(neighbours)
    seen: list[set[int]] = [set() for _ in neighbours]
    waiting = sorted((0, -len(near), cell) for cell, near in enumerate(neighbours))
    while waiting:
        *_, cell = heapq.heappop(waiting)
        if colours[cell] < 0:
            colours[cell] = min(set(range(len(seen[cell]) + 1)) - seen[cell])
            for other in neighbours[cell]:
                seen[other].add(colours[cell])
                heapq.heappush(waiting, (-len(seen[other]), -len(neighbours[other]), other))
    return colours
