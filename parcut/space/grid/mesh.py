"""The mesh as one rank sees it."""

import math
from collections.abc import Callable, Hashable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, TypeVar

import numpy as np

from parcut.errors import InputError
from parcut.parallel.libraries import petsc
from parcut.parallel.team import Team
from parcut.space.grid.axis import Axis, Indices
from parcut.space.grid.halo import Halo
from parcut.space.grid.layout import Box, node_count, node_cuts, pieces, rank_grid, spread
from parcut.space.grid.lobatto import Array
from parcut.space.grid.vector import Vector

PATCH_NODES = 16000
"""Formulas are evaluated on this many nodes at a time, so that their temporaries stay in cache."""
SPARE_ROWS = 16
"""Room in PETSc's numbering, on each rank, for the rows that ``mfn`` adds to its matrix."""

Owned = TypeVar("Owned")


@dataclass(frozen=True)
class Patch:
    """A box of the rank's nodes. Coordinates are shaped to broadcast over it."""

    box: Box
    coordinates: dict[str, Array]
    weights: tuple[Array, ...]
    """The masses along each axis, in the order x, y, z."""

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(part.stop - part.start for part in self.box)

    def integrate(self, values: Any) -> float:
        if getattr(values, "shape", None) != (shape := self.shape):
            values = np.broadcast_to(values, shape)
        return float(reduce(np.matmul, self.weights, values))


class Mesh:
    """The nodes, cut into blocks, and the rank's own. Making and closing one are collective.

    Tuples named for axes are in the order x, y, z; shapes and boxes are in array order.
    """

    def __init__(self, axes: Sequence[Axis], team: Team, grid: Sequence[int] | None = None) -> None:
        """``grid`` is one of ``rank_grids``, by default that with the least work and halo."""
        self.axes, self.team = tuple(axes), team
        self.nodes = node_count(axes)
        self.grid = tuple(grid or rank_grid(axes, team.size))
        require_indexable(self.nodes + SPARE_ROWS * team.size)
        self.cuts = [node_cuts(*pair) for pair in zip(axes, self.grid, strict=True)]
        self._cleanup = ExitStack()
        self.idle: dict[int, list[Vector]] = {}
        """Vectors that are free for reuse, by their number of members. ``Pool`` manages them."""
        self._kept: dict[Hashable, Any] = {}
        self.on_close(self._kept.clear)
        self.position = tuple(map(int, np.unravel_index(team.rank, self.grid, order="F")))
        self.ranges = [(at[p], at[p + 1]) for at, p in zip(self.cuts, self.position, strict=True)]
        self.box = tuple(slice(*pair) for pair in reversed(self.ranges))
        self.shape = tuple(stop - start for start, stop in reversed(self.ranges))
        self.global_shape = tuple(axis.size for axis in reversed(axes))
        self.cell_ranges = [
            (start // axis.degree, min(stop // axis.degree, axis.cells))
            for axis, (start, stop) in zip(axes, self.ranges, strict=True)
        ]
        own = list(zip(axes, self.indices, strict=True))
        self.coordinates = tuple(axis.nodes(index) for axis, index in own)
        self.weights = tuple(axis.weights(index) for axis, index in own)
        for array in self.coordinates + self.weights:
            array.flags.writeable = False
        self.patches = [self.patch(box) for box in pieces(self.shape, PATCH_NODES)]
        neighbours = [self.neighbour(a, side) for a in range(len(axes)) for side in (0, 1)]
        self.halo = Halo(self.shape, axes[0].degree, neighbours, team.comm)
        self.on_close(self.halo.close)

    @property
    def volume(self) -> float:
        return math.prod(axis.volume for axis in self.axes)

    @property
    def indices(self) -> list[Indices]:
        """The numbers of the block's nodes along each axis."""
        return [np.arange(*pair) for pair in self.ranges]

    def kept(self, key: Hashable, make: Callable[[], Owned]) -> Owned:
        """A cache that lives as long as the mesh: ``make`` is called once for each key."""
        if key not in self._kept:
            self._kept[key] = make()
        return self._kept[key]

    def field(self, members: int | None = None) -> Vector:
        """A block of zeros, or a stack of them, that lives as long as the mesh. Collective."""
        require_indexable(self.nodes * (members or 1), "nodal values in all fields")
        field = Vector(self.shape if members is None else (members, *self.shape), self.team.comm)
        self.on_close(field.close)
        return field

    def blocks(self, field: Vector) -> Array:
        """The field's array as a stack, even if it is a single block."""
        return field.array if field.array.ndim > len(self.shape) else field.array[None]

    def own(self, thing: Owned) -> Owned:
        """Destroy a PETSc object with the mesh, so that all ranks do it in one order."""
        self.on_close(thing.destroy)  # type: ignore[attr-defined]
        return thing

    def on_close(self, action: Any) -> None:
        self._cleanup.callback(action)

    def close(self) -> None:
        self._cleanup.close()

    def patch(self, box: Box) -> Patch:
        parts = box[::-1]
        return Patch(
            box,
            {
                axis.name: self.spread(a, self.coordinates[a][parts[a]])
                for a, axis in enumerate(self.axes)
            },
            tuple(weights[part] for weights, part in zip(self.weights, parts, strict=True)),
        )

    def spread(self, axis: int, values: Any) -> Any:
        """Reshape values along an axis so that they broadcast over a block."""
        return spread(len(self.axes), axis, values)

    def layer(self, axis: int, start: int, stop: int) -> Box:
        """The local nodes whose index on one axis is in ``start:stop``."""
        box = [slice(0, size) for size in self.shape]
        box[-1 - axis] = slice(start, stop)
        return tuple(box)

    def neighbour(self, axis: int, side: int) -> int | None:
        """The rank beyond the low (0) or high (1) end of the block, or None at a wall."""
        position = list(self.position)
        position[axis] += 2 * side - 1
        if not self.axes[axis].periodic and not 0 <= position[axis] < self.grid[axis]:
            return None
        return int(np.ravel_multi_index(position, self.grid, mode="wrap", order="F"))

    def global_index(self, local: Sequence[Any]) -> Indices:
        """Places in the global array, from local indices in array order."""
        shifted = [index + part.start for index, part in zip(local, self.box, strict=True)]
        return np.asarray(np.ravel_multi_index(shifted, self.global_shape))

    def describe(self, index: int) -> str:
        """The coordinates of the node at a place in the global array."""
        at = np.unravel_index(index, self.global_shape)[::-1]
        return ", ".join(
            f"{axis.name} = {axis.nodes(np.array([i]))[0]:.6g}"
            for axis, i in zip(self.axes, at, strict=True)
        )


def largest_index() -> int:
    return int(np.iinfo(petsc().IntType).max)


def require_indexable(count: int, what: str = "nodes") -> None:
    """Refuse a count that PETSc's integers cannot hold."""
    if count > (most := largest_index()):
        raise InputError(
            f"mesh.cells: {count:,} {what} are more than this PETSc's 32-bit indices can number "
            f"({most:,}). Use a coarser mesh, or a PETSc built with --with-64-bit-indices."
        )
