"""The all-to-all that brings whole lines of a split axis together."""

import math
from itertools import pairwise
from typing import Any

from parcut.floating_point import unwarned
from parcut.parallel.libraries import mpi
from parcut.space.grid.layout import even_cuts
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Mesh

MOST_IN_MESSAGE = 1 << 27
"""Values. An MPI library may count a message's bytes in 32 bits, so longer ones go in rounds."""

Span = tuple[int, int]
"""A first index and a count."""


def line_communicator(mesh: Mesh, a: int) -> Any:
    """The ranks whose blocks lie in a row with this one along an axis. Collective."""
    if mesh.grid[a] == mesh.team.size:
        return mesh.team.comm
    first = mesh.team.rank - mesh.position[a] * math.prod(mesh.grid[:a])
    comm = mesh.team.comm.Split(first, mesh.position[a])
    mesh.on_close(comm.Free)
    return comm


class Exchange:
    """From all rows of this rank's columns (``tall``) to all columns of its rows (``wide``).

    Both are stacks of matrices, which travel together.
    """

    def __init__(
        self, mesh: Mesh, comm: Any, members: int, row_cuts: list[int], column_cuts: list[int]
    ) -> None:
        self._mesh, self._comm = mesh, comm
        rows, columns = _spans(row_cuts), _spans(column_cuts)
        (_, my_rows), (_, my_columns) = rows[comm.rank], columns[comm.rank]
        self.tall = members, row_cuts[-1], my_columns
        self.wide = members, my_rows, column_cuts[-1]
        height, width = (max(count for _, count in spans) for spans in (rows, columns))
        rounds = max(math.ceil(members * height * width / MOST_IN_MESSAGE), 1)
        self._rounds = []
        for n in range(rounds):
            shares = ((n, rounds), (0, 1)) if height >= width else ((0, 1), (n, rounds))
            by_rows = [self._block(self.tall, span, (0, my_columns), shares) for span in rows]
            by_columns = [self._block(self.wide, (0, my_rows), span, shares) for span in columns]
            self._rounds.append((_message(by_rows), _message(by_columns)))

    def forward(self, tall: Array, wide: Array) -> None:
        for by_rows, by_columns in self._rounds:
            self._comm.Alltoallw([tall, *by_rows], [wide, *by_columns])

    def backward(self, wide: Array, tall: Array) -> None:
        for by_rows, by_columns in self._rounds:
            self._comm.Alltoallw([wide, *by_columns], [tall, *by_rows])

    def _block(self, shape: tuple[int, ...], rows: Span, columns: Span, shares: Any) -> Any:
        """The MPI type of a round's share of one block, or None if that is empty."""
        starts, sizes = [0], [shape[0]]
        for (first, count), (n, parts) in zip((rows, columns), shares, strict=True):
            start, size = _spans(even_cuts(count, parts))[n]
            starts.append(first + start)
            sizes.append(size)
        if not all(sizes):
            return None
        block = mpi().DOUBLE.Create_subarray(shape, sizes, starts).Commit()
        self._mesh.on_close(block.Free)
        return block


def _spans(cuts: list[int]) -> list[Span]:
    return [(start, stop - start) for start, stop in pairwise(cuts)]


def _message(blocks: list[Any]) -> tuple[Any, Any]:
    """Alltoallw's counts, displacements and types. The types hold the offsets, in 64 bits."""
    counts = [int(block is not None) for block in blocks]
    return (counts, [0] * len(blocks)), [mpi().DOUBLE if b is None else b for b in blocks]


def shared_product(mesh: Mesh, columns: Array, own: Array, out: Array) -> None:
    """A square matrix times a stack of 1D fields, where a whole line would be a whole field.

    ``columns`` are the matrix's for the rank's nodes. Each rank gets its share of the result.
    """
    comm = mesh.team.comm
    for rank, (start, stop) in enumerate(pairwise(mesh.cuts[0])):
        with unwarned:
            share = own.reshape(-1, columns.shape[1]) @ columns[start:stop].T
        comm.Reduce(share, out if rank == comm.rank else None, root=rank)
