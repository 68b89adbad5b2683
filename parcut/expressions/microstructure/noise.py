"""``noise(length)``: a Gaussian random field whose correlation at distance r is exp(-r²/length²).

Independent normal numbers on a lattice are smoothed with a Gaussian of standard deviation
length/2. Each number is a hash of its lattice point, so no part of the field depends on which
other parts are asked for. The Gaussian is a product over the axes, which makes a grid cheap.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from parcut.expressions.microstructure.box import Array, RandomBox
from parcut.expressions.tokens import ExpressionError

REACH = 7.5
"""The Gaussian is cut off at so many standard deviations, where it has fallen to 6e-13."""
MOST_LENGTHS = 1e10
"""The most boxes of side ``length`` in the domain. No mesh could resolve more."""
LATTICE_AT_ONCE = 1 << 20
"""About the most lattice points that are held in memory."""

Taps = tuple[Any, Array]
"""For the points of one axis, shaped [tap, point]: lattice indices, and their weights."""


@dataclass(frozen=True)
class Noise:
    """Fields of different ``stream`` or ``member`` are independent."""

    box: RandomBox
    length: float
    stream: int = 0
    bounds: ClassVar[tuple[float, float]] = (-8.0, 8.0)
    """A normal number is outside it once in 1e15 times."""

    def __post_init__(self) -> None:
        if not 0 < self.length < math.inf:
            raise ExpressionError(f"noise({self.length:g}) needs a length above 0; give one")
        if math.prod(max(side / self.length, 1) for side in self.box.sides.tolist()) > MOST_LENGTHS:
            raise ExpressionError(
                f"noise({self.length:g}) is finer than any mesh of this box could resolve; give "
                "a length of a few node spacings, in the units of mesh.domain"
            )

    def __call__(self, *coordinates: Any, member: Any = 1) -> Any:
        given = [np.asarray(each, float) for each in (member, *coordinates[::-1])]
        shape = np.broadcast_shapes(*(each.shape for each in given))
        distinct = [np.unique(each, return_inverse=True) for each in given]
        members, *lines = (values for values, _ in distinct)
        index = [at.reshape(each.shape) for (_, at), each in zip(distinct, given, strict=True)]
        # A point on its own takes 2 REACH taps along each axis, and a point of a grid only a few.
        if math.prod(map(len, (members, *lines))) <= 2 * REACH * math.prod(shape):
            grids = [self._on_grid(self._key(number), lines) for number in members.tolist()]
            return np.array(grids)[tuple(index)] if all(shape) else np.zeros(shape)
        keys = np.array([self._key(number) for number in members.tolist()])[index[0]]
        keys, *points = (each.ravel() for each in np.broadcast_arrays(keys, *given[1:]))
        count = LATTICE_AT_ONCE // math.ceil(2 * REACH + 1) ** len(points)
        parts = [
            self._at_points(keys[n : n + count], [each[n : n + count] for each in points])
            for n in range(0, len(keys), count)
        ]
        return np.concatenate(parts).reshape(shape)

    def _key(self, member: float) -> Any:
        key = np.zeros(1, np.uint64)
        for number in (self.box.seed, self.stream, int(member)):
            key = _mixed(key, np.array([number], np.uint64))
        return key[0]

    def _on_grid(self, key: Any, lines: Sequence[Array]) -> Array:
        """On the grid of these z, y and x positions."""
        taps = [self._taps(-1 - n, line) for n, line in enumerate(lines)]
        lattice = [np.unique(indices) for indices, _ in taps]
        longest = int(np.argmax([len(line) for line in lines]))
        held = max(math.prod(map(len, lattice)), taps[longest][0].size)
        if held > LATTICE_AT_ONCE:
            halves = np.array_split(lines[longest], 2)
            grids = ([*lines[:longest], half, *lines[longest + 1 :]] for half in halves)
            return np.concatenate([self._on_grid(key, grid) for grid in grids], axis=longest)
        values = _normal(key, np.ix_(*lattice))
        for (indices, weights), known in zip(taps, lattice, strict=True):
            rows = values.reshape(len(known), -1)
            total = sum(
                weight[:, None] * rows[at]
                for at, weight in zip(
                    np.searchsorted(known, np.asarray(indices)), weights, strict=True
                )
            )
            values = np.ascontiguousarray(np.transpose(total))
        return values.reshape([len(line) for line in lines])

    def _at_points(self, keys: Any, points: Sequence[Array]) -> Array:
        """The same sums in the same order, so the same bits, at points with these z, y and x."""
        taps = [self._taps(-1 - n, along) for n, along in enumerate(points)]
        axes = range(len(taps))
        lattice = [np.expand_dims(taps[n][0], [m for m in axes if m != n]) for n in axes]
        values: Any = _normal(keys, lattice)
        for _, weights in taps:
            values = sum(weight * part for weight, part in zip(weights, values, strict=True))
        return values

    def _taps(self, a: int, points: Array) -> Taps:
        """The squares of each point's weights add up to 1, so its variance is exactly 1."""
        (low, high), periodic = self.box.domain[a], self.box.periodic[a]
        # Round a ring, a Gaussian of twice its length is already constant to rounding.
        width = min(self.length / 2, 2 * (high - low) if periodic else math.inf)
        period = math.ceil((high - low) / width * (1 - 1e-12))
        spacing = (high - low) / period if periodic else width
        reach = math.ceil(REACH * width / spacing)
        position = (points - low) / spacing
        indices = np.floor(position).astype(np.int64) + np.arange(1 - reach, reach + 1)[:, None]
        weights = np.exp(-0.5 * ((position - indices) * (spacing / width)) ** 2)
        if periodic:
            indices %= period
            if period < len(weights):
                weights = np.array([sum(weights[n::period]) for n in range(period)])
                indices = indices[:period]
        return indices, weights / np.sqrt(sum(weights**2))


def _normal(key: Any, lattice: Sequence[Any]) -> Array:
    """A standard normal number for each lattice point, from indices that broadcast."""
    from scipy.special import ndtri  # slow to import, and few cases need it

    for indices in lattice:
        key = _mixed(key, indices.astype(np.uint64))
    return ndtri(((key >> np.uint64(12)).astype(np.int64) + 0.5) * 2.0**-52)


def _mixed(key: Any, counter: Any) -> Any:
    """Word ``counter`` of the SplitMix64 generator (Steele, Lea and Flood) that starts at key."""
    word = key + (counter + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        word ^= word >> np.uint64(shift)
        word *= np.uint64(factor)
    word ^= word >> np.uint64(31)
    return word
