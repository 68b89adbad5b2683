"""The least and the greatest entry in many ranges of an array at once."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from parcut.expressions.operations import Interval


class Extremes:
    """A pyramid: each level halves every axis, and holds the extremes of the blocks below it."""

    def __init__(self, values: np.ndarray) -> None:
        self._levels = [(values, values)]
        while self._levels[-1][0].size > 1:
            lows, highs = self._levels[-1]
            self._levels.append((_halved(np.minimum, lows), _halved(np.maximum, highs)))

    def between(self, start: Any, stop: Any) -> Interval:
        """Exactly, of ``values[start:stop]`` on one axis. An empty range gives (inf, -inf)."""
        low: Any = np.inf
        high: Any = -np.inf
        for lows, highs in self._levels:
            left = start < stop
            if not np.any(left):
                break
            # Both end blocks count here, and those between them are paired on the next level.
            for block in (start, stop - 1):
                low = np.minimum(low, np.where(left, lows.take(block, mode="clip"), np.inf))
                high = np.maximum(high, np.where(left, highs.take(block, mode="clip"), -np.inf))
            start, stop = (start + 1) // 2, stop // 2
        return low, high

    def around(self, firsts: Sequence[Any], lasts: Sequence[Any]) -> Interval:
        """Of a box that holds these first and last indices, and is at most four times as wide."""
        ends = np.array(np.broadcast_arrays(*firsts, *lasts))
        ends = ends.reshape(2, len(firsts), *ends.shape[1:])
        levels = np.ceil(np.log2(np.maximum((ends[1] - ends[0]).max(axis=0), 1))).astype(int)
        low, high = np.full(levels.shape, np.inf), np.full(levels.shape, -np.inf)
        for level in np.unique(levels):
            chosen, (lows, highs) = levels == level, self._levels[level]
            for corner in itertools.product(*np.moveaxis(ends[..., chosen] >> level, 1, 0)):
                low[chosen] = np.minimum(low[chosen], lows[corner])
                high[chosen] = np.maximum(high[chosen], highs[corner])
        return low, high


def _halved(extreme: Any, values: np.ndarray) -> np.ndarray:
    for axis, size in enumerate(values.shape):
        values = extreme.reduceat(values, np.arange(0, size, 2), axis)
    return values
