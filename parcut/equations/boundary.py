"""Dirichlet and flux data, as forcing on the nodes beside each wall."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from parcut.case.model import Case, Formula
from parcut.equations.reaction import Values
from parcut.space.layout import Box
from parcut.space.lobatto import Array
from parcut.space.mesh import Mesh


@dataclass(frozen=True)
class Face:
    """The part of one wall that bears on this rank."""

    key: str
    data: Formula
    coordinates: Values
    reach: Box
    """The nodes that feel the data."""
    column: Array
    """How strongly: L's column for a Dirichlet node, or the inverse mass for a flux."""
    fixed: Box | None
    """The Dirichlet nodes, if this rank has them."""


class Boundary:
    def __init__(self, case: Case, mesh: Mesh) -> None:
        sides = [side for pair in case.boundary for side in pair]
        moving = [side for side in sides if side.data and "t" in side.data.variables]
        self.has_data = any(side.data for side in sides)
        self.varies = bool(moving)
        self.has_flux = any(side.kind == "flux" for side in sides)
        self.dirichlet_varies = any(side.kind == "dirichlet" for side in moving)
        self.faces = list(_faces(case, mesh))

    def add_forcing(self, values: Values, out: Array) -> None:
        for face in self.faces:
            out[face.reach] += face.column * face.data({**values, **face.coordinates})

    def dirichlet(self, values: Values) -> Iterator[tuple[Face, Array]]:
        """This rank's Dirichlet faces, each with its data."""
        for face in self.faces:
            if face.fixed is not None:
                yield face, np.asarray(face.data({**values, **face.coordinates}))

    def dirichlet_range(self, values: Values) -> tuple[float, float]:
        """Of the finite data on this rank."""
        low, high = math.inf, -math.inf
        for _, data in self.dirichlet(values):
            low = float(data.min(initial=low, where=np.isfinite(data)))
            high = float(data.max(initial=high, where=np.isfinite(data)))
        return low, high


def _faces(case: Case, mesh: Mesh) -> Iterator[Face]:
    for a, (axis, pair) in enumerate(zip(mesh.axes, case.boundary, strict=True)):
        start, stop = mesh.ranges[a]
        for high, side in enumerate(pair):
            if side.data is None:
                continue
            wall = (axis.size - 1) * high
            column: Array
            if side.kind == "flux":
                nodes, column = np.array([wall]), np.ones(1)
            else:
                nodes = np.arange(axis.degree) + (wall - axis.degree if high else 1)
                column = axis.element[:-1, -1] if high else axis.element[1:, 0]
            mine = (nodes >= start) & (nodes < stop)
            if not mine.any() and not start <= wall < stop:
                continue
            first = int(nodes[mine][0]) - start if mine.any() else 0
            reach = mesh.layer(a, first, first + int(mine.sum()))
            place = mesh.spread(a, np.array([(axis.low, axis.high)[high]]))
            holds = side.kind == "dirichlet" and start <= wall < stop
            yield Face(
                f"boundary.{axis.name}.{('low', 'high')[high]}",
                side.data,
                mesh.patch(reach).coordinates | {axis.name: place},
                reach,
                mesh.spread(a, (column / axis.weights(nodes))[mine]),
                mesh.layer(a, wall - start, wall - start + 1) if holds else None,
            )
