"""How the cells are shared among ranks. Needs no MPI."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

from parcut.errors import InputError
from parcut.space.grid.axis import Axis

Box = tuple[slice, ...]
"""Slices in array order: z, y, x with absent axes left out."""
CUT_COSTS = 8, 2, 2
"""The cost of a node in the halo along x, y and z, in nodes of the block. A cut across x breaks the
rows in memory. These are rough: they only decide between grids with blocks of nearly one size."""


def spread(dimension: int, axis: int, values: Any) -> Any:
    """Reshape values along an axis so that they broadcast over an array of the box."""
    return values.reshape((1,) * (dimension - 1 - axis) + (-1,) + (1,) * axis)


def node_count(axes: Sequence[Axis]) -> int:
    return math.prod(axis.size for axis in axes)


def even_cuts(count: int, parts: int) -> list[int]:
    """The ``parts + 1`` borders that split ``count`` things as evenly as can be."""
    return [count * part // parts for part in range(parts + 1)]


def node_cuts(axis: Axis, ranks: int) -> list[int]:
    """The borders between the ranks along an axis. Each rank has whole cells."""
    return [cell * axis.degree for cell in even_cuts(axis.cells, ranks)[:-1]] + [axis.size]


def largest_block(axes: Sequence[Axis], grid: Sequence[int]) -> list[int]:
    """The nodes on each axis of the rank that has the most."""
    return [
        -(-axis.cells // ranks) * axis.degree + (not axis.periodic)
        for axis, ranks in zip(axes, grid, strict=True)
    ]


def rank_grid(axes: Sequence[Axis], ranks: int) -> tuple[int, ...]:
    """Ranks along each axis, for the least work and halo on the fullest rank."""

    def cost(grid: tuple[int, ...]) -> tuple[float, tuple[int, ...]]:
        block = largest_block(axes, grid)
        halo = sum(
            (axis.degree + 1) / nodes * min(parts - 1 + axis.periodic, 2) * CUT_COSTS[a]
            for a, (axis, nodes, parts) in enumerate(zip(axes, block, grid, strict=True))
            if parts > 1
        )
        return math.prod(block) * (1 + halo), grid

    if grids := rank_grids(axes, ranks):
        return min(grids, key=cost)
    cells = math.prod(axis.cells for axis in axes)
    most = next(n for n in range(min(ranks, cells), 0, -1) if rank_grids(axes, n))
    counts = " x ".join(str(axis.cells) for axis in axes)
    raise InputError(
        f"mesh.cells: {counts} cells cannot be shared among {ranks} ranks, because each rank needs "
        f"a box of whole cells{', two along the radius' * axes[0].has_centre}. The most that fit "
        f"is {most}: use that many ranks, or more cells."
    )


def rank_grids(axes: Sequence[Axis], ranks: int) -> list[tuple[int, ...]]:
    """Every rank grid in which each rank has a box of whole cells."""
    # The centre's cell is applied apart from the others, so no cut may touch it.
    most = [max(axis.cells // 2, 1) if axis.has_centre else axis.cells for axis in axes]
    return list(_grids(most, ranks))


def _grids(cells: Sequence[int], ranks: int) -> Iterator[tuple[int, ...]]:
    if len(cells) == 1:
        if ranks <= cells[0]:
            yield (ranks,)
        return
    for small in range(1, math.isqrt(ranks) + 1):
        if ranks % small == 0:
            for first in {small, ranks // small}:
                if first <= cells[0]:
                    yield from ((first, *rest) for rest in _grids(cells[1:], ranks // first))


def pieces(shape: Sequence[int], most: int) -> Iterator[Box]:
    """Cut an array into boxes of at most ``most`` entries, each contiguous in memory."""
    cut = next(a for a in range(len(shape)) if math.prod(shape[a + 1 :]) <= most)
    count = -(-shape[cut] // (most // math.prod(shape[cut + 1 :])))
    whole = tuple(slice(0, size) for size in shape[cut + 1 :])
    for outer in itertools.product(*map(range, shape[:cut])):
        for start, stop in itertools.pairwise(even_cuts(shape[cut], count)):
            yield (*(slice(i, i + 1) for i in outer), slice(start, stop), *whole)
