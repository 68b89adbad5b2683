"""The change from a rank's block to its share of L's eigenvectors, and back."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from parcut.engines.transforms import Dense, transform_for
from parcut.parallel.libraries import mpi
from parcut.space.field import allocate
from parcut.space.layout import even_cuts
from parcut.space.lobatto import Array
from parcut.space.mesh import Mesh

Move = Callable[[Array, Array], None]


@dataclass(frozen=True)
class Stage:
    """A linear map between two local matrices, and its inverse."""

    before: tuple[int, int]
    after: tuple[int, int]
    forward: Move
    backward: Move


class Eigenbasis:
    """Transforms x, then y, then z. Ranks that share an axis first trade lines by Alltoallw.

    The rank's modes form a matrix, whose eigenvalues are the outer sum of ``rows`` and ``columns``.
    """

    def __init__(self, mesh: Mesh) -> None:
        self._mesh = mesh
        self._stages: list[Stage] = []
        self._spectra: list[Array] = []
        if len(mesh.axes) == 1 and mesh.team.size > 1:
            self._add_shared_line()
        else:
            for axis in range(len(mesh.axes)):
                self._add_axis(axis)
        *inner, self.rows = self._spectra if len(mesh.axes) > 1 else [*self._spectra, np.zeros(1)]
        self.columns = reduce(np.add.outer, reversed(inner)).ravel()
        largest = max(math.prod(stage.after) for stage in self._stages)
        self._buffers = [allocate([largest]) for _ in self._stages[1:3]]

    def forward(self, block: Array, modes: Array) -> None:
        self._run([(s.forward, s.before, s.after) for s in self._stages], block, modes)

    def backward(self, modes: Array, block: Array) -> None:
        self._run([(s.backward, s.after, s.before) for s in reversed(self._stages)], modes, block)

    def _run(self, moves: Sequence[tuple[Move, Any, Any]], source: Array, last: Array) -> None:
        for n, (move, before, after) in enumerate(moves):
            target = last if n == len(moves) - 1 else self._buffers[n % 2][: math.prod(after)]
            with np.errstate(all="ignore"):
                move(source.reshape(before), target.reshape(after))
            source = target

    def _add_axis(self, a: int) -> None:
        mesh, spectra = self._mesh, self._spectra
        transform = transform_for(mesh.axes[a], mesh.team)
        spectrum, parts, part = transform.eigenvalues, mesh.grid[a], mesh.position[a]
        # The local array is indexed by the finished axes, newest first, then by those to come.
        others = [*map(len, reversed(spectra)), *mesh.shape[: -1 - a]]
        lines = math.prod(others)
        if parts > 1:
            comm = self._line_communicator(a)
            if spectra:
                shares = even_cuts(others[0], parts)
                spectra[-1] = spectra[-1][shares[part] : shares[part + 1]]
                line_cuts = [cut * math.prod(others[1:]) for cut in shares]
            else:
                line_cuts = even_cuts(lines, parts)
            self._add_exchange(comm, line_cuts, mesh.cuts[a])
            lines = line_cuts[part + 1] - line_cuts[part]
        shapes = (lines, mesh.axes[a].size), (len(spectrum), lines)
        self._stages.append(Stage(*shapes, transform.forward, transform.backward))
        if parts > 1 and not spectra:
            # These lines were cut across axes that are still to come, so they must go home.
            shares = even_cuts(len(spectrum), parts)
            self._add_exchange(comm, shares, line_cuts)
            spectrum = spectrum[shares[part] : shares[part + 1]]
        spectra.append(spectrum)

    def _line_communicator(self, a: int) -> Any:
        mesh = self._mesh
        first = mesh.team.rank - mesh.position[a] * math.prod(mesh.grid[:a])
        comm = mesh.team.comm.Split(first, mesh.position[a])
        mesh.on_close(comm.Free)
        return comm

    def _add_exchange(self, comm: Any, row_cuts: list[int], column_cuts: list[int]) -> None:
        """From all rows of this rank's columns to all columns of this rank's rows."""
        rows, columns = (list(map(int, np.diff(cuts))) for cuts in (row_cuts, column_cuts))
        tall, wide = (row_cuts[-1], columns[comm.rank]), (rows[comm.rank], column_cuts[-1])
        by_rows = self._blocks(
            tall, [((n, tall[1]), (at, 0)) for n, at in zip(rows, row_cuts, strict=False)]
        )
        by_columns = self._blocks(
            wide, [((wide[0], n), (0, at)) for n, at in zip(columns, column_cuts, strict=False)]
        )
        self._stages.append(
            Stage(
                tall,
                wide,
                lambda source, target: comm.Alltoallw([source, *by_rows], [target, *by_columns]),
                lambda source, target: comm.Alltoallw([source, *by_columns], [target, *by_rows]),
            )
        )

    def _blocks(self, shape: tuple[int, int], blocks: list[Any]) -> tuple[Any, Any]:
        """Alltoallw's description of one block of a matrix for each rank."""
        counts, types = [], []
        for size, start in blocks:
            counts.append(int(all(size)))
            types.append(mpi().DOUBLE)
            if all(size):
                types[-1] = mpi().DOUBLE.Create_subarray(shape, size, start).Commit()
                self._mesh.on_close(types[-1].Free)
        return (counts, [0] * len(counts)), types

    def _add_shared_line(self) -> None:
        """In 1D a whole line is the whole field, so ranks multiply their parts where they lie."""
        mesh, comm = self._mesh, self._mesh.team.comm
        dense, (own,) = Dense(mesh.axes[0], mesh.team), mesh.box

        def product(matrix: Array) -> Move:
            columns = matrix[:, own].copy()

            def move(source: Array, target: Array) -> None:
                for rank, (start, stop) in enumerate(itertools.pairwise(mesh.cuts[0])):
                    share = columns[start:stop] @ source[0]
                    comm.Reduce(share, target if rank == comm.rank else None, root=rank)

            return move

        shape = 1, mesh.shape[0]
        self._stages.append(Stage(shape, shape, product(dense.to_modes), product(dense.from_modes)))
        self._spectra.append(dense.eigenvalues[own])
