"""The part of a field that is as fine as the mesh, and where it is largest."""

import math
import struct
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from parcut import kernels
from parcut.case.specs.equation import FieldSpec, is_steady
from parcut.diagnostics.indicators.stencils import windows_of
from parcut.model.equation import Equation
from parcut.space.grid.axis import Axis, Indices
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Mesh

PLACES = 1 << 40


class Peak(NamedTuple):
    value: float
    node: int
    """Its place in the global array."""

    def packed(self) -> float:
        """One number with the node in its last digits, so that a maximum over ranks finds both."""
        (bits,) = struct.unpack("q", struct.pack("d", self.value))
        place = self.node if self.node < PLACES else 0
        return struct.unpack("d", struct.pack("q", bits - bits % PLACES + place))[0]

    @classmethod
    def unpacked(cls, number: float) -> "Peak":
        (bits,) = struct.unpack("q", struct.pack("d", number))
        return cls(struct.unpack("d", struct.pack("q", bits - bits % PLACES))[0], bits % PLACES)


class Roughness:
    """Of one field. An axis along which it does not diffuse needs no resolution."""

    def __init__(self, equation: Equation, mesh: Mesh) -> None:
        self._mesh, fourier = mesh, equation.case.mesh.basis == "fourier"
        walls = [tuple(side.kind == "dirichlet" for side in sides) for sides in equation.boundary]
        self._windows = {
            a: windows_of(
                replace(axis, dirichlet=(walls[a][0], walls[a][1])),
                mesh.ranges[a],
                fourier,
                _kinks(equation.spec, mesh.axes, a),
            )
            for a, axis in enumerate(mesh.axes)
            if equation.diffuses(a)
        }

    def __call__(self, stack: Array) -> Peak:
        """Over the rank's part of the members. It exchanges layers with the neighbours."""
        mesh, best = self._mesh, Peak(0.0, 0)
        for a, (starts, kinds, stencils, centres) in self._windows.items():
            width, nodes = stencils.shape[1], mesh.shape[-1 - a]
            inner = math.prod(mesh.shape[len(mesh.shape) - a :])
            ghost = self._beyond(stack.reshape(-1, nodes, inner), a, width - mesh.axes[a].degree)
            value, place = kernels.roughest(
                stack, ghost, starts, kinds, stencils, nodes, inner, width
            )
            del ghost  # before the next axis makes its own
            if place >= 0 and value >= best.value:
                best = max(best, Peak(value, self._node(place, a, centres)))
        return best

    def _beyond(self, lines: Array, a: int, layers: int) -> Array:
        """The layers past the block's high end. Thin blocks pass on what they have been sent."""
        mesh, cuts = self._mesh, self._mesh.cuts[a]
        below, above = mesh.neighbour(a, 0), mesh.neighbour(a, 1)
        if len(cuts) == 2:
            return lines.take(range(layers), axis=1, mode="wrap")
        ghost = np.zeros((len(lines), layers, lines.shape[2]))
        for _ in range(math.ceil(layers / np.diff(cuts).min())):
            passed_on = ghost[:, : max(layers - lines.shape[1], 0)]
            sent = np.ascontiguousarray(np.concatenate([lines[:, :layers], passed_on], axis=1))
            requests = [] if below is None else [mesh.team.comm.Isend(sent, below, TAG)]
            if above is not None:
                mesh.team.comm.Recv(ghost, above, TAG)
            for request in requests:
                request.Wait()
        return ghost

    def _node(self, place: int, a: int, centres: Indices) -> int:
        node, stride = 0, 1
        for b, (start, stop) in enumerate(self._mesh.ranges):
            place, index = divmod(place, len(centres) if b == a else stop - start)
            node += stride * (int(centres[index]) if b == a else start + index)
            stride *= self._mesh.axes[b].size
        return node


TAG = 97
"""Apart from those of the operators' halos."""


def _kinks(field: FieldSpec, axes: tuple[Axis, ...], a: int) -> list[int]:
    """The nodes of axis a at which the diffusion jumps. Only degree 1 looks across a border."""
    diffusion, axis = field.diffusion[a], axes[a]
    if axis.degree > 1 or isinstance(diffusion, float) or not is_steady(diffusion):
        return []
    nodes = np.arange(axis.size)
    across = {other.name: np.linspace(other.low, other.high, 35)[1:-1] for other in axes}
    sides = []
    for cells, fraction in zip(axis.beside(nodes), (1 - 1e-6, 1e-6), strict=True):
        points = across | {axis.name: axis.places(cells, fraction)}
        grid = np.ix_(*points.values())
        values = diffusion(dict(zip(points, grid, strict=True)))
        sides.append(np.broadcast_to(values, np.broadcast_shapes(*(g.shape for g in grid))))
    jumps = np.moveaxis(abs(sides[1] - sides[0]) > 1e-3 * sides[0], a, 0)
    return nodes[jumps.reshape(axis.size, -1).any(axis=1)].tolist()
