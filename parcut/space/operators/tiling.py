"""How a chain of products is cut to fit the cache."""

import math
from collections.abc import Sequence

from parcut.space.grid.axis import Axis

Tiling = tuple[list[int], int]
"""Cells in a tile along x, y and z, and how many products a tile goes through at once."""
WHOLE = 1 << 40
TILED_NODES = 1 << 16
"""The few arrays of a smaller block stay in the cache as they are."""


def tiling_for(axes: Sequence[Axis], block: Sequence[int]) -> Tiling:
    """``block`` is the rank's nodes along x, y and z."""
    if math.prod(block) < TILED_NODES or len(axes) == 1:
        return [WHOLE] * 3, 1
    return ([WHOLE, 1, 1], 12) if len(axes) == 2 else ([WHOLE, 4, 1], 4)
