"""Values and gradients at each cell's own quadrature points, and the weak divergence.

A node on a cell's border has one value but several gradients. So terms with gradients are
evaluated on the *broken* grid, which has ``degree + 1`` points for each cell along each axis.
Along an axis, the first points of all cells come first, then their second points, and so on.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache, reduce
from typing import NamedTuple

import numpy as np

from parcut import kernels
from parcut.space.grid.axis import Axis, Indices
from parcut.space.grid.layout import pieces
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Mesh
from parcut.space.interfaces.sides import cell_points
from parcut.space.operators.assembled import vector_index

TAG = 98
"""Of the messages here, apart from those of the halo."""
SLAB_POINTS = 16000
"""Measured: smaller slabs pay more for their calls, and larger ones leave the cache."""


class Closed(NamedTuple):
    """The rank's blocks, and the nodes beyond their high ends that the last cells reach."""

    blocks: Array
    faces: list[Array | None]
    """For each axis, or None at a wall. A face spans those of the axes before it too."""

    def first_layer(self, a: int) -> Array:
        """What the low neighbour along an axis has as its face."""
        layer = _part(self.blocks, a, slice(1))
        for b, face in enumerate(self.faces[:a]):
            if face is not None:
                layer = np.concatenate([layer, _part(face, a, slice(1))], axis=-1 - b)
        return np.ascontiguousarray(layer)

    def add_to_first_layer(self, a: int, layer: Array) -> None:
        for b, face in reversed(list(enumerate(self.faces[:a]))):
            if face is not None:
                _part(face, a, slice(1))[...] += _part(layer, b, slice(-1, None))
                layer = _part(layer, b, slice(-1))
        _part(self.blocks, a, slice(1))[...] += layer


class Cells:
    """The rank's cells, in slabs that fit the cache. Arrays may have further axes in front."""

    def __init__(self, mesh: Mesh) -> None:
        self._mesh, ranges = mesh, mesh.cell_ranges

        @cache
        def line(a: int, first: int, stop: int) -> _Line:
            return _Line(mesh.axes[a], ranges[a][0], first, stop, mesh.shape[-1 - a])

        most = max(SLAB_POINTS // (mesh.axes[0].degree + 1) ** len(ranges), 1)
        self.slabs = [
            Slab(mesh, [line(a, part.start, part.stop) for a, part in enumerate(box[::-1])])
            for box in pieces([stop - first for first, stop in ranges[::-1]], most)
        ]
        self._neighbours = [
            (mesh.neighbour(a, 0), mesh.neighbour(a, 1)) for a in range(len(ranges))
        ]
        self._layers, shape = [], list(mesh.shape)
        """The shape of a face of each axis."""
        for a, (_, high) in enumerate(self._neighbours):
            self._layers.append((*shape[: -1 - a], 1, *shape[len(shape) - a :]))
            shape[-1 - a] += high is not None

    @classmethod
    def of(cls, mesh: Mesh) -> "Cells":
        return mesh.kept("cells", lambda: cls(mesh))

    def closed(self, blocks: Array) -> Closed:
        """For ``Slab.values``. Collective."""
        closed = Closed(np.ascontiguousarray(blocks), [])
        for a, (low, high) in enumerate(self._neighbours):
            sent = None if low is None else closed.first_layer(a)
            closed.faces.append(self._shifted(blocks, a, sent, low, high))
        return closed

    @contextmanager
    def adding_to(self, blocks: Array) -> Iterator[Closed]:
        """For ``Slab.add_weak``. In the end each node has the shares of all ranks. Collective."""
        faces = [
            None if high is None else self._face(blocks, a)
            for a, (_, high) in enumerate(self._neighbours)
        ]
        yield (closed := Closed(blocks, faces))
        for a, (low, high) in reversed(list(enumerate(self._neighbours))):
            if (received := self._shifted(blocks, a, faces[a], high, low)) is not None:
                closed.add_to_first_layer(a, received)

    def _face(self, blocks: Array, a: int) -> Array:
        return np.zeros(blocks.shape[: -len(self._layers)] + self._layers[a])

    def _shifted(
        self, blocks: Array, a: int, sent: Array | None, target: int | None, source: int | None
    ) -> Array | None:
        """Send a layer to one neighbour along an axis, and return that of the other."""
        if self._mesh.grid[a] == 1:
            return sent
        comm, received = self._mesh.team.comm, None
        request = None if target is None else comm.Isend(sent, target, TAG)
        if source is not None:
            comm.Recv(received := self._face(blocks, a), source, TAG)
        if request is not None:
            request.Wait()
        return received


class _Line:
    """The cells first:stop of an axis, counted from the rank's cell ``start``."""

    def __init__(self, axis: Axis, start: int, first: int, stop: int, block: int) -> None:
        cells, r = start + np.arange(first, stop), axis.degree
        _, weights, slopes = axis.cell_rules(cells)
        self.weights, self.points = weights.T.ravel(), cell_points(axis, cells).T.ravel()
        self.slopes = slopes.swapaxes(0, 1)
        """[point, cell, node]"""
        self.nodes = (r * cells[:, None] + np.arange(r + 1)) % axis.size
        """[cell, node]"""
        weak = slopes * weights[:, :, None] / weights[:, None, :]
        table = np.hstack([part.reshape(len(cells), -1) for part in (slopes, weak, weights)]).T
        if (table == table[:, :1]).all():
            table = table[:, :1].repeat(kernels.LANES, axis=1)
        else:
            table = np.pad(table, [(0, 0), (0, kernels.LANES)])
        masses = axis.weights((r * cells[0] + np.arange(r * len(cells) + 1)) % axis.size)
        self.for_kernel = block, r * first, len(cells), np.ascontiguousarray(table), 1 / masses


class Slab:
    """A box of whole cells. Arrays on it have the broken grid's ``shape``."""

    def __init__(self, mesh: Mesh, lines: Sequence[_Line]) -> None:
        self._mesh, self._degree, self._lines = mesh, mesh.axes[0].degree, lines
        self._box = self._degree, [line.for_kernel for line in lines]
        self._none: list[Array | None] = [None] * len(lines)
        self.shape = tuple(len(line.points) for line in reversed(lines))
        self.coordinates = {
            axis.name: mesh.spread(a, line.points)
            for a, (axis, line) in enumerate(zip(mesh.axes, lines, strict=True))
        }

    @property
    def weights(self) -> Array:
        """Of the quadrature."""
        return reduce(np.multiply.outer, [line.weights for line in reversed(self._lines)])

    def values(self, closed: Closed) -> Array:
        values = np.empty(closed.blocks.shape[: -len(self.shape)] + self.shape)
        self.fill(closed, values, self._none)
        return values

    def fill(self, closed: Closed, values: Array, gradient: list[Array | None]) -> None:
        """The values, and those components of each cell's own gradient that have an array."""
        kernels.to_points(self._box, closed, values, gradient)

    def add_weak(self, value: Array | None, flux: list[Array | None], closed: Closed) -> None:
        """Add ∫ value·φ + flux·∇φ over ∫ φ to the node of each basis function φ.

        The flux is overwritten.
        """
        kernels.from_points(self._box, closed, value, flux or self._none)

    def cell_sums(self, values: Array) -> Array:
        """The sum over each cell's points, at each of those points."""
        for a in range(len(self.shape)):
            cells = self._by_cell(values, -1 - a)
            sums = cells.sum(axis=-2 - a, keepdims=True)
            values = np.broadcast_to(sums, cells.shape).reshape(values.shape)
        return values

    def entries(self, coefficient: Array, test: int | None, trial: int | None) -> Array:
        """The matrix of ∫ coefficient · ∂_test φ_i · ∂_trial φ_j, where None is no derivative.

        ``places`` says where each entry belongs.
        """
        left, right = self._stencil(test), self._stencil(trial)
        weighted = (self.weights * coefficient)[..., None, None]
        entries = weighted * (left[..., :, None] * right[..., None, :])
        if test is None or test != trial:
            return entries
        # The points of a cell's line then all couple the same nodes.
        return self._by_cell(entries, -3 - test).sum(axis=-4 - test)

    def places(self, test: int | None, trial: int | None) -> tuple[Indices, Indices]:
        """The rows and columns of ``entries``, as a vector numbers the nodes."""
        merged = test is not None and test == trial
        return self._numbers(test, merged)[..., :, None], self._numbers(trial, merged)[..., None, :]

    def _stencil(self, a: int | None) -> Array:
        """For each point, the weights of the nodes that give the value or a derivative there."""
        return np.ones(1) if a is None else self._spread(a, self._lines[a].slopes)

    def _numbers(self, a: int | None, merged: bool) -> Indices:
        lines = enumerate(self._lines)
        at = [self._mesh.spread(b, line.nodes.T.ravel())[..., None] for b, line in lines]
        if a is not None:
            nodes = self._lines[a].nodes
            at[a] = self._spread(a, nodes if merged else np.tile(nodes, (self._degree + 1, 1)))
        return vector_index(self._mesh, at)

    def _spread(self, a: int, table: np.ndarray) -> np.ndarray:
        """From [point, cell, node] to the points along one axis, with the nodes last."""
        return table.reshape(*[1] * (len(self.shape) - 1 - a), -1, *[1] * a, self._degree + 1)

    def _by_cell(self, values: Array, axis: int) -> Array:
        """With one of the array's axes split into [point, cell]."""
        before, after = values.shape[:axis], values.shape[axis:][1:]
        return values.reshape(*before, self._degree + 1, -1, *after)


def _part(array: Array, a: int, nodes: slice) -> Array:
    return array[..., nodes, *[slice(None)] * a]
