"""A medium on a block, in the form that kernels/operator/operator.h describes."""

import math
from typing import Any

import numpy as np

from parcut import kernels
from parcut.space.grid import lobatto
from parcut.space.grid.axis import Axis
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Mesh
from parcut.space.grid.vector import allocate
from parcut.space.operators.coefficient import Coefficient
from parcut.space.operators.medium import Medium

REPEATS = 8
"""A table that does not vary along x holds each value so often, to fill the widest vector."""


def stencil_of(mesh: Mesh, medium: Medium, *, symmetric: bool, free: bool) -> object:
    """Unless the medium is uniform, a symmetric one takes input that is divided by S already."""
    if not medium.diffuses:
        return kernels.nothing(math.prod(mesh.shape))
    mirrored = symmetric and medium.is_uniform
    lines = tuple(
        (
            mesh.shape[-1 - a],
            _band(axis, mirrored),
            _end(mesh, medium, a, 0, mirrored, free),
            _end(mesh, medium, a, 1, mirrored, free),
        )
        for a, axis in enumerate(medium.axes)
    )
    degree = mesh.axes[0].degree
    if medium.is_uniform:
        return kernels.stencil(degree, lines)
    factor = None
    if symmetric:
        factor = _table(root_mass(mesh, medium) / medium.capacity_at(mesh.indices))
    elif isinstance(medium.capacity, Coefficient):
        factor = mesh.kept(
            (medium, "factor"), lambda: _table(1 / np.asarray(medium.capacity_on(mesh)))
        )
    conductances = mesh.kept(
        (medium, "conductances"), lambda: tuple(_line(mesh, medium, a) for a in range(len(lines)))
    )
    # With u_m the sum of the differences below it, the slope is a sum over differences.
    slopes = np.cumsum(lobatto.weighted_slopes(degree)[:, :0:-1], axis=1)[:, ::-1]
    return kernels.stencil(degree, lines, (slopes.copy(), conductances, factor))


def root_mass(mesh: Mesh, medium: Medium) -> Array:
    """S, a multiple of (C M)^½ with no entry below 1, on the block. Collective. Do not modify."""

    def make() -> Array:
        root = allocate(mesh.shape)
        root[...] = 1
        for a, axis in enumerate(mesh.axes):
            ends = axis.joints[1][[0, -1] if not axis.is_graded else slice(None)]
            cells = np.unique(np.clip([ends - 1, ends], 0, axis.cells - 1))
            root *= mesh.spread(
                a, np.sqrt(mesh.weights[a] / axis.weights(axis.nodes_of(cells)).min())
            )
        if isinstance(capacity, Coefficient):
            root *= np.sqrt(medium.capacity_on(mesh))
            root /= -mesh.team.reduce([-root.min()])[0][0]
        return root

    capacity = medium.capacity if isinstance(medium.capacity, Coefficient) else None
    return mesh.kept((capacity, "root mass"), make)


def _end(mesh: Mesh, medium: Medium, a: int, side: int, mirrored: bool, free: bool) -> Any:
    axis, ghost = medium.axes[a], 2 * a + side in mesh.halo.ends
    if axis.periodic:
        return (kernels.GHOST if ghost else kernels.WRAP), 1, 1, None
    # A wall node has half the mass of the other nodes at which cells meet.
    column, row = (math.sqrt(2), math.sqrt(0.5)) if mirrored else (1, 1)
    if axis.dirichlet[side] and not free:
        column = row = 0
    if ghost:
        starts_at_wall = side == 0 and mesh.ranges[a][0] == axis.degree
        return kernels.GHOST, column if starts_at_wall else 1, 1, None
    rate = None if free else medium.transfer_rate(a, bool(side), mesh.indices)
    if rate is not None:
        rate = -np.broadcast_to(rate, mesh.patch(mesh.layer(a, 0, 1)).shape).ravel()
    return kernels.WALL, column, row, rate


def _band(axis: Axis, symmetric: bool) -> Array:
    """The rows of one cell's nodes, over the nodes of that cell and the one before."""
    r, element, mass = axis.degree, axis.element, axis.cell_weights
    band = np.zeros((r, 2 * r + 1))
    band[:, r:] = element[:-1]
    band[0, : r + 1] += element[-1]
    if symmetric:
        return band / np.sqrt(np.outer(mass, mass[np.arange(2 * r + 1) % r]))
    return band / mass[:, None]


def _line(mesh: Mesh, medium: Medium, a: int) -> tuple[Any, Array, bool]:
    """The conductances of the block's cells and of one more at each end, the inverse masses,
    and whether each cell of the mesh has just one conductance on each line. Collective."""
    axis, (first, stop) = medium.axes[a], mesh.cell_ranges[a]
    cells = np.arange(first - 1, stop + 1)
    g = medium.conductance(a, cells % axis.cells, mesh.indices)
    if not axis.periodic:
        lowest = int(axis.has_centre)  # The kernel leaves the centre's cell to ``CentreCell``.
        g *= mesh.spread(a, np.repeat((cells >= lowest) & (cells < axis.cells), axis.degree))
    along = np.moveaxis(g, -1 - a, 0)
    uneven = any(
        (along[q :: axis.degree] != along[:: axis.degree]).any() for q in range(axis.degree)
    )
    return _table(g), 1 / mesh.weights[a], not mesh.team.reduce([uneven])[0][0]


def _table(values: Array) -> tuple[Array, tuple[int, int, int]]:
    """The values, and their strides along x, y and z, which are 0 where they do not vary."""
    values = values.reshape((1,) * (3 - values.ndim) + values.shape)
    nz, ny, nx = values.shape
    row = nx if nx > 1 else REPEATS
    # Rows that start on a cache line are read faster.
    table = allocate((nz, ny, -(-row // REPEATS) * REPEATS))
    table[..., :row] = values
    pitch = table.shape[-1]
    return table, (int(nx > 1), pitch * (ny > 1), pitch * ny * (nz > 1))
