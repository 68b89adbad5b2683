"""How a chain of products is cut to fit the cache, and what a product then costs."""

import math
from collections.abc import Sequence

from parcut.space.grid.axis import Axis
from parcut.space.grid.layout import largest_block

Tiling = tuple[list[int], int]
"""Cells in a tile along x, y and z, and how many products a tile goes through at once."""
WHOLE = 1 << 40


def tiling_for(axes: Sequence[Axis], block: Sequence[int]) -> Tiling:
    """``block`` is the rank's nodes along x, y and z."""
    if math.prod(block) < 1 << 16 or len(axes) == 1:
        return [WHOLE] * 3, 1
    return ([WHOLE, 1, 1], 12) if len(axes) == 2 else ([WHOLE, 4, 1], 4)


def product_seconds(axes: Sequence[Axis], grid: Sequence[int], fields: int) -> float:
    """The predicted time of one product in a chain, with this many fields added."""
    block = largest_block(axes, grid)
    dimension, degree = len(axes), axes[0].degree
    each_entry = 0.018 if dimension > 1 and degree in (1, 2, 4, 8) else 0.028  # Those are fused.
    stencil = each_entry * (degree + 3) * (2, 4, 13)[dimension - 1]
    per_node = stencil + 0.08 * fields + 25 * (dimension - 1) / block[0]
    return math.prod(block) * per_node * 1.3e-9 + (1.5e-5 if math.prod(grid) > 1 else 3e-7)
