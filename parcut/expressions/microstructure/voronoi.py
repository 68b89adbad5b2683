"""``voronoi(n)``: the number of the nearest of n random points."""

import itertools
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from parcut.expressions.microstructure.box import Array, RandomBox
from parcut.expressions.tokens import ExpressionError

MOST_SITES = 1_000_000
"""Every rank holds them all."""
_STREAM = 1 << 63
"""The second word of the Philox key, beyond those that ``random()`` uses."""


@dataclass(frozen=True)
class Voronoi:
    box: RandomBox
    n: float

    def __post_init__(self) -> None:
        if not (1 <= self.n <= MOST_SITES and self.n == int(self.n)):
            raise ExpressionError(
                f"voronoi({self.n:g}) needs a whole number of cells; give 1 to {MOST_SITES:,}"
            )

    @property
    def bounds(self) -> tuple[float, float]:
        return 1.0, float(self.n)

    @cached_property
    def sites(self) -> Array:
        """The random points, measured from the box's low corner, shaped [point, axis]."""
        sides = self.box.sides
        stream = np.random.Philox(key=np.array([self.box.seed, _STREAM], np.uint64))
        # Unlike a Generator's numbers, the raw words are the same in every release of NumPy.
        words = stream.random_raw(int(self.n) * len(sides)).reshape(-1, len(sides))
        return (words >> np.uint64(12)) * 2.0**-52 * sides

    def __call__(self, *coordinates: Any) -> Any:
        points = np.stack(np.broadcast_arrays(*coordinates), axis=-1) - self.box.lows
        return self._tree.query(np.nan_to_num(points, posinf=0, neginf=0))[1] + 1.0

    def bounds_in(self, *spans: tuple[Any, Any]) -> tuple[Any, Any]:
        """Bounds within boxes. A cell is convex, so it holds a box if it holds all its corners."""
        first, *others = (self(*corner) for corner in itertools.product(*spans))
        # On a periodic axis the corners of a long box may lie in two images of one cell.
        is_short = (
            high - low < side / 2 for (low, high), side in zip(spans, self.box.sides, strict=True)
        )
        within = reduce(np.logical_and, [*is_short, *(other == first for other in others)])
        return np.where(within, first, 1.0), np.where(within, first, float(self.n))

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree  # slow to import, and few cases need it

        # Along an axis with walls, the period is so long that no image is ever the nearest.
        return KDTree(self.sites, boxsize=self.box.sides * np.where(self.box.periodic, 1, 4))
