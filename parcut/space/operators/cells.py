"""Values and gradients at each cell's own quadrature points, and the weak divergence.

A node on a cell's border has one value but several gradients. So terms with gradients are
evaluated on the *broken* grid, which has ``degree + 1`` points for each cell along each axis.
The *closed* block is the rank's block with the nodes on the high borders of its last cells.
"""

import math
from collections.abc import Sequence
from functools import reduce
from itertools import pairwise

import numpy as np

from parcut.space.grid.axis import Axis, Indices
from parcut.space.grid.layout import Box, even_cuts
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import PATCH_NODES, Mesh
from parcut.space.interfaces.sides import cell_points
from parcut.space.operators.assembled import vector_index

TAG = 98
"""Of the messages here, apart from those of the halo."""


class Cells:
    """The rank's cells, in slabs that fit the cache. Arrays may have further axes in front."""

    def __init__(self, mesh: Mesh) -> None:
        self._mesh = mesh
        *inner, (first, stop) = mesh.cell_ranges
        degree = mesh.axes[0].degree
        points = math.prod((high - low) * (degree + 1) for low, high in mesh.cell_ranges)
        cuts = even_cuts(stop - first, min(-(-points // PATCH_NODES), stop - first))
        self.slabs = [Slab(mesh, [*inner, (first + a, first + b)]) for a, b in pairwise(cuts)]
        self.shape = tuple((high - low) * degree + 1 for low, high in reversed(mesh.cell_ranges))
        """Of the closed block."""
        self._own = tuple(slice(0, size) for size in mesh.shape)

    @classmethod
    def of(cls, mesh: Mesh) -> "Cells":
        return mesh.kept("cells", lambda: cls(mesh))

    def closed(self, blocks: Array) -> Array:
        """The values on the closed block. Collective. Do not modify."""
        closed = blocks
        if self.shape != self._mesh.shape:
            closed = np.zeros(blocks.shape[: -len(self.shape)] + self.shape)
            closed[..., *self._own] = blocks
        # Each axis passes on what the axes before it have brought, which fills the corners.
        for a in range(len(self.shape)):
            if (received := self._shifted(_layer(closed, a, 0), a, 0)) is not None:
                _layer(closed, a, -1)[...] = received
        return closed

    def owned(self, closed: Array) -> Array:
        """The transpose of ``closed``: each node gets what all ranks have for it. Collective."""
        for a in reversed(range(len(self.shape))):
            if (received := self._shifted(_layer(closed, a, -1), a, 1)) is not None:
                _layer(closed, a, 0)[...] += received
        return closed[..., *self._own]

    def _shifted(self, layer: Array, a: int, side: int) -> Array | None:
        """Send a layer to the neighbour on one side, and return that of the other neighbour."""
        mesh = self._mesh
        target, source = mesh.neighbour(a, side), mesh.neighbour(a, 1 - side)
        if mesh.grid[a] == 1:
            return None if source is None else layer
        sent, received = np.ascontiguousarray(layer), np.empty(layer.shape)
        request = None if target is None else mesh.team.comm.Isend(sent, target, TAG)
        if source is not None:
            mesh.team.comm.Recv(received, source, TAG)
        if request is not None:
            request.Wait()
        return None if source is None else received


class _Line:
    """Some neighbouring cells of one axis."""

    def __init__(self, axis: Axis, first: int, stop: int) -> None:
        cells, r = np.arange(first, stop), axis.degree
        _, weights, self.slopes = axis.cell_rules(cells)
        self.weights, self.points = weights.ravel(), cell_points(axis, cells).ravel()
        self.local = (r * (cells - first)[:, None] + np.arange(r + 1)).ravel()
        """The node of each point, counted from the first cell's."""
        self.nodes = (self.local + r * first) % axis.size


class Slab:
    """A box of whole cells. Arrays on it have the broken grid's ``shape``."""

    def __init__(self, mesh: Mesh, ranges: Sequence[tuple[int, int]]) -> None:
        self._mesh, self._degree = mesh, mesh.axes[0].degree
        self._lines = [_Line(axis, *pair) for axis, pair in zip(mesh.axes, ranges, strict=True)]
        self.box: Box = tuple(
            slice((first - start) * self._degree, (stop - start) * self._degree + 1)
            for (first, stop), (start, _) in zip(ranges[::-1], mesh.cell_ranges[::-1], strict=True)
        )
        """Its nodes in the closed block."""
        self.shape = tuple(len(line.points) for line in reversed(self._lines))
        self.coordinates = {
            axis.name: mesh.spread(a, line.points)
            for a, (axis, line) in enumerate(zip(mesh.axes, self._lines, strict=True))
        }

    @property
    def weights(self) -> Array:
        """Of the quadrature."""
        return reduce(np.multiply.outer, [line.weights for line in reversed(self._lines)])

    def values(self, closed: Array) -> Array:
        values = closed[..., *self.box]
        for a, line in enumerate(self._lines):
            values = values.take(line.local, axis=-1 - a)
        return values

    def derivative(self, values: Array, a: int) -> Array:
        """Along an axis, within each cell."""
        cells = self._by_cell(values, a)
        # Differences first, so that a large constant leaves no rounding.
        return self._times(self._lines[a].slopes, cells - cells[:, :, :1]).reshape(values.shape)

    def add_weak(self, value: Array | None, flux: Sequence[Array | None], closed: Array) -> None:
        """Add ∫ value·φ + flux·∇φ, for the basis function φ of each node, to the closed block."""
        weights = self.weights
        parts = [] if value is None else [weights * value]
        for a, along in enumerate(flux):
            if along is not None:
                transposed = self._lines[a].slopes.transpose(0, 2, 1)
                part = self._times(transposed, self._by_cell(weights * along, a))
                parts.append(part.reshape(along.shape))
        total = reduce(np.add, parts)
        for a in reversed(range(len(self.shape))):
            total = self._joined(total, a)
        closed[..., *self.box] += total

    def cell_sums(self, values: Array) -> Array:
        """The sum over each cell's points, at each of those points."""
        for a in range(len(self.shape)):
            cells = self._by_cell(values, a)
            sums = cells.sum(axis=2, keepdims=True)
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
        starts = np.arange(0, self.shape[-1 - test], self._degree + 1)
        return np.add.reduceat(entries, starts, axis=-3 - test)

    def places(self, test: int | None, trial: int | None) -> tuple[Indices, Indices]:
        """The rows and columns of ``entries``, as a vector numbers the nodes."""
        merged = test is not None and test == trial
        return self._numbers(test, merged)[..., :, None], self._numbers(trial, merged)[..., None, :]

    def _stencil(self, a: int | None) -> Array:
        """For each point, the weights of the nodes that give the value or a derivative there."""
        return np.ones(1) if a is None else self._spread(a, self._lines[a].slopes)

    def _numbers(self, a: int | None, merged: bool) -> Indices:
        at = [self._mesh.spread(b, line.nodes)[..., None] for b, line in enumerate(self._lines)]
        if a is not None:
            nodes = self._lines[a].nodes.reshape(-1, 1, self._degree + 1)
            at[a] = self._spread(a, nodes if merged else nodes.repeat(self._degree + 1, axis=1))
        return vector_index(self._mesh, at)

    def _spread(self, a: int, table: np.ndarray) -> np.ndarray:
        """From [cell, point, node] to the points along one axis, with the nodes last."""
        return table.reshape(*[1] * (len(self.shape) - 1 - a), -1, *[1] * a, self._degree + 1)

    def _by_cell(self, values: Array, a: int) -> Array:
        """Indexed [outer axes, cell, point, inner axes]."""
        inner = math.prod(values.shape[values.ndim - a :])
        return values.reshape(-1, len(self._lines[a].slopes), self._degree + 1, inner)

    @staticmethod
    def _times(matrices: Array, cells: Array) -> Array:
        if cells.shape[-1] > 1:
            return matrices @ cells
        return (cells[..., 0].swapaxes(0, 1) @ matrices.transpose(0, 2, 1)).swapaxes(0, 1)

    def _joined(self, values: Array, a: int) -> Array:
        """From points to nodes along one axis, adding where two cells meet."""
        cells, r = self._by_cell(values, a), self._degree
        nodes = np.zeros((len(cells), cells.shape[1] * r + 1, cells.shape[-1]))
        nodes[:, :-1] = cells[:, :, :r].reshape(len(cells), -1, cells.shape[-1])
        nodes[:, r::r] += cells[:, :, r]
        return nodes.reshape(*values.shape[: -1 - a], -1, *values.shape[values.ndim - a :])


def _layer(array: Array, a: int, index: int) -> Array:
    return array[..., slice(index, index + 1 or None), *[slice(None)] * a]
