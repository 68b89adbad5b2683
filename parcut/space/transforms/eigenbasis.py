"""The change from a rank's blocks to their share of L's eigenvectors, and back."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np

from parcut.space.grid.layout import even_cuts, largest_block
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Mesh
from parcut.space.transforms.exchange import Exchange, line_communicator, shared_product
from parcut.space.transforms.lines import Transform

Move = Callable[[Array, Array], None]
Shape = tuple[int, int, int]


@dataclass(frozen=True)
class Stage:
    """A linear map between two stacks of local matrices, and its inverse."""

    before: Shape
    after: Shape
    forward: Move
    backward: Move


class Eigenbasis:
    """Transforms x, then y, then z. Ranks that share an axis first trade lines.

    It works on a stack of ``members`` blocks, and on flat arrays of ``room`` values for their
    modes. The stages take turns between such an array and a spare one.
    """

    def __init__(self, mesh: Mesh, transforms: Sequence[Transform], members: int) -> None:
        self._mesh, self._members = mesh, members
        self._stages: list[Stage] = []
        self._spectra: list[Array] = []
        if len(transforms) == 1 and mesh.team.size > 1:
            self._add_shared_line(transforms[0])
        else:
            for a, transform in enumerate(transforms):
                self._add_axis(a, transform)
        sizes = [math.prod(stage.after) for stage in self._stages]
        self.room = max(sizes)
        self.largest_stack = members * math.prod(largest_block(mesh.axes, mesh.grid))
        self.ends_in_spare = len(sizes) % 2 == 1
        """Whether the blocks may be the spare array of ``backward``, or else its modes."""

    def eigenvalues(self, scales: Sequence[float]) -> tuple[Array, Array]:
        """A member's modes form a matrix, whose eigenvalues are the outer sum of these two."""
        *inner, rows = (scale * values for scale, values in zip(scales, self._spectra, strict=True))
        return (
            (rows, reduce(np.add.outer, reversed(inner)).ravel()) if inner else (np.zeros(1), rows)
        )

    def forward(self, blocks: Array, modes: Array, spare: Array) -> None:
        for left, stage in enumerate(self._stages, 1 - len(self._stages)):
            target = _shaped(spare if left % 2 else modes, stage.after)
            stage.forward(blocks.reshape(stage.before), target)
            blocks = target

    def backward(self, modes: Array, blocks: Array, spare: Array) -> None:
        """The modes are lost."""
        for stage in reversed(self._stages):
            target = blocks if stage is self._stages[0] else spare
            stage.backward(_shaped(modes, stage.after), _shaped(target, stage.before))
            modes, spare = spare, modes

    def _add_axis(self, a: int, transform: Transform) -> None:
        mesh, spectra = self._mesh, self._spectra
        spectrum, parts, part = transform.eigenvalues, mesh.grid[a], mesh.position[a]
        # The local array is indexed by the finished axes, newest first, then by those to come.
        others = [*map(len, reversed(spectra)), *mesh.shape[: -1 - a]]
        lines = math.prod(others)
        if parts > 1:
            comm = line_communicator(mesh, a)
            if spectra:
                shares = even_cuts(others[0], parts)
                spectra[-1] = spectra[-1][shares[part] : shares[part + 1]]
                line_cuts = [cut * math.prod(others[1:]) for cut in shares]
            else:
                line_cuts = even_cuts(lines, parts)
            self._add_exchange(comm, line_cuts, mesh.cuts[a])
            lines = line_cuts[part + 1] - line_cuts[part]
        shapes = (self._members, lines, mesh.axes[a].size), (self._members, len(spectrum), lines)
        self._stages.append(Stage(*shapes, transform.forward, transform.backward))
        if parts > 1 and not spectra:
            # These lines were cut across axes that are still to come, so they must go home.
            shares = even_cuts(len(spectrum), parts)
            self._add_exchange(comm, shares, line_cuts)
            spectrum = spectrum[shares[part] : shares[part + 1]]
        spectra.append(spectrum)

    def _add_exchange(self, comm: Any, row_cuts: list[int], column_cuts: list[int]) -> None:
        trade = Exchange(self._mesh, comm, self._members, row_cuts, column_cuts)
        self._stages.append(Stage(trade.tall, trade.wide, trade.forward, trade.backward))

    def _add_shared_line(self, transform: Transform) -> None:
        """In 1D the ranks multiply their parts of the line where they lie."""
        mesh, (own,) = self._mesh, self._mesh.box
        size, count = mesh.axes[0].size, mesh.shape[0]
        units = np.eye(count, size, own.start)[None]
        to_modes, from_modes = np.empty((1, size, count)), np.empty((1, count, size))
        transform.forward(units, to_modes)
        transform.backward(units.transpose(0, 2, 1), from_modes)

        def product(columns: Array) -> Move:
            return partial(shared_product, mesh, columns)

        shape = self._members, 1, count
        self._stages.append(Stage(shape, shape, product(to_modes[0]), product(from_modes[0].T)))
        self._spectra.append(transform.eigenvalues[own])


def _shaped(flat: Array, shape: Shape) -> Array:
    return np.ndarray(shape, float, flat)
