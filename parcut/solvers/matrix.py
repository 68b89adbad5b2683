"""A PETSc matrix that couples several unknowns at each node, from lists of entries.

The unknowns of a node are neighbours, so unknown ``slot`` of node ``n`` is ``n · slots + slot``.
Nodes are numbered as a vector numbers them.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from parcut.parallel.libraries import petsc
from parcut.space.grid.axis import Indices
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Mesh


class Entries(NamedTuple):
    """Couplings of one unknown to another. Entries at one place add up, over all ranks too."""

    row: int
    column: int
    places: Callable[[], tuple[Indices, Indices]]
    """The nodes of the rows and of the columns, which broadcast to the values."""
    values: Array


class SparseMatrix:
    """Its pattern is that of some lists of entries, whose values may change. Collective."""

    def __init__(self, mesh: Mesh, slots: int, lists: Sequence[Sequence[Entries]]) -> None:
        self.slots, size = slots, mesh.nodes * slots
        keys = [
            np.concatenate([[0][:0], *map(self._keys(size), each)]).astype(int) for each in lists
        ]
        distinct = np.unique(np.concatenate(keys))
        integer = petsc().IntType
        self.positions = [np.searchsorted(distinct, each).astype(integer) for each in keys]
        """Where the entries of each list lie among the values."""
        del keys
        rows, self._columns = distinct // size, (distinct % size).astype(integer)
        starts = np.flatnonzero(np.diff(rows, prepend=-1))
        self._rows = rows[starts].astype(integer)
        self._starts = np.append(starts, len(rows)).astype(integer)
        self.mat = mesh.own(self._allocated(mesh))

    def _keys(self, size: int) -> Callable[[Entries], Indices]:
        def keys(entries: Entries) -> Indices:
            rows, columns = entries.places()
            flat = (rows * self.slots + entries.row) * size + columns * self.slots + entries.column
            return np.broadcast_to(flat, entries.values.shape).ravel()

        return keys

    def _allocated(self, mesh: Mesh) -> Any:
        """Other ranks add to the rows on a block's border, so their entries are counted too."""
        own = math.prod(mesh.shape) * self.slots
        matrix = petsc().Mat().create(mesh.team.comm)
        matrix.setSizes(((own, None),) * 2, bsize=self.slots)
        matrix.setType("aij")
        ends = np.cumsum([0, *mesh.team.comm.allgather(own)])
        owners, lengths = np.searchsorted(ends, self._rows, "right") - 1, np.diff(self._starts)
        low, high = (np.repeat(ends[owners + n].astype(lengths.dtype), lengths) for n in (0, 1))
        is_near = (low <= self._columns) & (self._columns < high)
        near = np.add.reduceat(is_near, self._starts[:-1], dtype=int)
        counts = []
        for mine, most in (near, own), (lengths - near, ends[-1] - own):
            total = petsc().Vec().createMPI((own, None), comm=mesh.team.comm)
            total.setValues(self._rows, mine.astype(float), petsc().InsertMode.ADD_VALUES)
            total.assemble()
            counts.append(np.minimum(total.array_r, most).astype(lengths.dtype))
            total.destroy()
        matrix.setPreallocationNNZ(tuple(counts))
        matrix.setOption(petsc().Mat.Option.KEEP_NONZERO_PATTERN, True)
        return matrix

    def summed(self, n: int, entries: Sequence[Entries]) -> Array:
        """The values of list ``n``, laid out as ``fill`` takes them."""
        values = np.concatenate([[], *(each.values.ravel() for each in entries)])
        return np.bincount(self.positions[n], values, len(self._columns)).astype(float, copy=False)

    def scaled(self, values: Array, scales: Array) -> Array:
        """With each column multiplied by the scale of its slot."""
        return values * scales[self._columns % self.slots]

    def fill(self, values: Array) -> None:
        if self.mat.isAssembled():
            self.mat.zeroEntries()
        self._add(self.mat, values)

    def _add(self, matrix: Any, values: Array) -> None:
        adding = petsc().InsertMode.ADD_VALUES
        matrix.setValuesIJV(self._starts, self._columns, values, adding, self._rows)
        matrix.assemble()
