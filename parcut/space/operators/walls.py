"""Where a wall's data bear on a rank's block, and how strongly."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from parcut.case.specs.equation import Side
from parcut.space.grid.layout import Box
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Mesh
from parcut.space.operators.medium import Medium


@dataclass(frozen=True)
class Wall:
    """The part of one wall that bears on this rank: ``out[reach] += column * data``."""

    axis: int
    high: bool
    reach: Box
    """The nodes that feel the data. It may be empty."""
    column: Array
    """L's column for a Dirichlet node, or for a flux the area over mass and capacity."""
    fixed: Box | None
    """The Dirichlet nodes, if this rank has them."""
    coordinates: dict[str, Array]
    """Of the wall's nodes, shaped to broadcast over ``reach`` and ``fixed``."""


def walls_of(mesh: Mesh, medium: Medium, sides: Sequence[tuple[Side, Side]]) -> list[Wall]:
    """One for each side that has data or is Dirichlet, and bears on this rank. Collective."""
    medium.rate_on(mesh)  # So that all ranks refuse a bad coefficient together.
    found = (
        _wall(mesh, medium, a, bool(high), side.kind == "dirichlet")
        for a, pair in enumerate(sides)
        for high, side in enumerate(pair)
        if side.data is not None or side.kind == "dirichlet"
    )
    return [wall for wall in found if wall is not None]


def _wall(mesh: Mesh, medium: Medium, a: int, high: bool, dirichlet: bool) -> Wall | None:
    axis, (start, stop) = medium.axes[a], mesh.ranges[a]
    node = (axis.size - 1) * high
    nodes, column = axis.dirichlet_column(high) if dirichlet else (np.array([node]), np.ones(1))
    mine, holds = (nodes >= start) & (nodes < stop), start <= node < stop
    if not mine.any() and not holds:
        return None
    nodes, column = nodes[mine], mesh.spread(a, column[mine])
    if len(nodes):
        index = [nodes if b == a else at for b, at in enumerate(mesh.indices)]
        if not dirichlet:
            column /= axis.weights(nodes) * medium.constant_capacity / axis.wall_area(high)
        elif medium.diffusion[a] or axis.power:
            _, columns, values = medium.couplings(a, nodes[0], nodes[-1] + 1, index, free=True)
            coupling = np.compress(columns == node, values, axis=-1 - a)
            column = -coupling / mesh.spread(a, axis.weights(nodes))
        column = column / medium.capacity_at(index)
    first = int(nodes[0]) - start if len(nodes) else 0
    reach = mesh.layer(a, first, first + len(nodes))
    place = mesh.spread(a, np.array([axis.high if high else axis.low], float))
    return Wall(
        a,
        high,
        reach,
        column,
        mesh.layer(a, node - start, node - start + 1) if dirichlet and holds else None,
        mesh.patch(reach).coordinates | {axis.name: place},
    )
