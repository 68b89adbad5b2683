"""L as an assembled PETSc AIJ matrix. Each rank builds only its own rows."""

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from scipy import sparse

from parcut.parallel.libraries import petsc
from parcut.space.grid.axis import Axis, Indices
from parcut.space.grid.layout import largest_block
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Mesh, require_indexable
from parcut.space.operators.medium import Medium
from parcut.space.operators.stencil import root_mass


def entries_per_row(axes: Sequence[Axis]) -> int:
    """On average."""
    return 1 + sum(axis.degree + 1 for axis in axes)


def assemble(mesh: Mesh, medium: Medium | None = None, *, symmetric: bool = False) -> Any:
    """The same operator as ``Operator``, in the ordering of a field's Vec. Collective."""
    require_indexable(
        math.prod(largest_block(mesh.axes, mesh.grid)) * entries_per_row(mesh.axes),
        "matrix entries on a rank",
    )
    size, medium = math.prod(mesh.shape), medium or Medium(mesh.axes)
    medium.rate_on(mesh)  # So that all ranks refuse a bad coefficient together.
    rows = reduce(
        sparse.csr_matrix.__add__, (_axis_rows(mesh, medium, a) for a in range(len(mesh.axes)))
    )
    capacity = np.broadcast_to(medium.capacity_at(mesh.indices), mesh.shape).ravel()
    rows.data /= np.repeat(capacity, np.diff(rows.indptr))
    integer = petsc().IntType
    parts = rows.indptr.astype(integer), rows.indices.astype(integer), rows.data
    matrix = petsc().Mat().createAIJ(((size, mesh.nodes),) * 2, csr=parts, comm=mesh.team.comm)
    if symmetric:
        right, left = matrix.createVecs()
        left.array[:] = root_mass(mesh, medium).ravel()
        right.array[:] = 1 / left.array_r
        matrix.diagonalScale(left, right)
        left.destroy()
        right.destroy()
    return matrix


def _axis_rows(mesh: Mesh, medium: Medium, a: int) -> sparse.csr_matrix:
    """The block's rows of -M⁻¹(K + H), for one axis and its walls."""
    axis, (start, stop) = medium.axes[a], mesh.ranges[a]
    rows, columns, values = medium.couplings(a, start, stop, mesh.indices)
    total = _on_lines(mesh, a, rows, columns, -values / mesh.spread(a, axis.weights(rows)))
    for high, node in ((False, 0), (True, axis.size - 1)):
        if (
            start <= node < stop
            and (rate := medium.transfer_rate(a, high, mesh.indices)) is not None
        ):
            total += _on_lines(mesh, a, np.array([node]), np.array([node]), -rate)
    return total


def _on_lines(
    mesh: Mesh, a: int, rows: Indices, columns: Indices, values: Array
) -> sparse.csr_matrix:
    """Entries between nodes of one axis, on each of the block's lines along it."""
    at = [mesh.spread(b, index) for b, index in enumerate(mesh.indices)]
    first = vector_index(mesh, [np.array(start) for start, _ in mesh.ranges])
    at[a] = mesh.spread(a, rows)
    row = vector_index(mesh, at) - first
    at[a] = mesh.spread(a, columns)
    places = row.ravel(), vector_index(mesh, at).ravel()
    entries = np.broadcast_to(values, row.shape).ravel(), places
    return sparse.csr_matrix(entries, shape=(math.prod(mesh.shape), mesh.nodes))


def vector_index(mesh: Mesh, at: Sequence[Indices]) -> Indices:
    """Number nodes as a field's Vec does: block after block, x fastest in both.

    ``at`` holds the nodes' numbers along x, y and z, in arrays that broadcast together.
    """
    before: Any = 0
    within: Any = 0
    block: Any = 1
    slab = 1
    for axis, cuts, index in zip(mesh.axes, map(np.array, mesh.cuts), at, strict=True):
        owner = np.searchsorted(cuts, index, side="right") - 1
        start, width = cuts[owner], cuts[owner + 1] - cuts[owner]
        before = before * width + start * slab
        within = within + (index - start) * block
        block, slab = block * width, slab * axis.size
    return before + within


class AssembledOperator:
    """``Operator.apply`` by way of the assembled matrix."""

    def __init__(
        self, mesh: Mesh, medium: Medium | None = None, *, symmetric: bool = False
    ) -> None:
        self._matrix = mesh.own(assemble(mesh, medium, symmetric=symmetric))
        self._x, self._y = map(mesh.own, self._matrix.createVecs())

    def apply(
        self,
        x: Array,
        out: Array,
        scale: float = 1,
        shift: float = 0,
        fields: Sequence[Array] = (),
        weights: Sequence[float] | Array = (),
        diagonal: Array | None = None,
    ) -> None:
        size = self._x.getLocalSize()
        for first in range(0, x.size, size):
            member = slice(first, first + size)
            self._x.array[:] = x.ravel()[member]
            self._matrix.mult(self._x, self._y)
            if diagonal is not None:
                self._y.array[:] += diagonal.ravel()[member] * self._x.array_r
            self._y.axpby(shift, scale, self._x)
            for field, weight in zip(fields, weights, strict=True):
                self._x.array[:] = field.ravel()[member]
                self._y.axpy(weight, self._x)
            out.reshape(-1)[member] = self._y.array_r
