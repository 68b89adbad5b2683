"""The part of the mesh that a series of files holds: all of it, or a plane or a line through it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from parcut.case.specs.equation import Boundary
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Mesh

ON_A_NODE = 1e-11
"""A smaller weight comes from rounding in the position of a cut that is meant to lie on a node."""


class Section:
    """The mesh with a single node, at a given position, along each axis that is cut.

    The ranks along those axes add up their shares of the interpolation, and the first of them
    keeps the sum. So the section is spread over ranks as the mesh is, and the others have an empty
    ``box``. Making one is collective.
    """

    def __init__(self, mesh: Mesh, cuts: Mapping[int, float]) -> None:
        self._mesh, self.cuts, self.team = mesh, cuts, mesh.team
        self._weights: dict[tuple[int, tuple[bool, bool]], tuple[slice, Array]] = {}
        self._across = None
        if any(mesh.grid[axis] > 1 for axis in cuts):
            along = [0 if axis in cuts else place for axis, place in enumerate(mesh.position)]
            self._across = mesh.team.comm.Split(int(np.ravel_multi_index(along, mesh.grid)))
            mesh.on_close(self._across.Free)
        keeps = not any(mesh.position[axis] for axis in cuts)
        box, sizes = list(mesh.box), list(mesh.global_shape)
        for axis in cuts:
            box[-1 - axis], sizes[-1 - axis] = slice(0, int(keeps)), 1
        self.box, self.global_shape = tuple(box), tuple(sizes)
        self.shape = tuple(part.stop - part.start for part in box)

    def nodes(self, axis: int, part: slice) -> Array:
        """The positions of some of the nodes along an axis."""
        if axis in self.cuts:
            return np.array([self.cuts[axis]])
        return self._mesh.axes[axis].nodes(np.arange(part.start, part.stop))

    def of(self, block: Array, boundary: Boundary) -> Array:
        """The rank's part of a member, from its block of the mesh. Collective."""
        for axis in self.cuts:
            low, high = (side.kind == "dirichlet" for side in boundary[axis])
            span, weights = self._along(axis, (low, high))
            summed = np.moveaxis(block, -1 - axis, -1)[..., span] @ weights
            block = np.expand_dims(summed, -1 - axis)
        if self._across is None:
            return np.ascontiguousarray(block)
        total = np.empty(self.shape)
        self._across.Reduce(np.ascontiguousarray(block), total if total.size else None)
        return total

    def _along(self, axis: int, dirichlet: tuple[bool, bool]) -> tuple[slice, Array]:
        """The rank's nodes that bear on a cut, and their weights. Those of the Fourier basis
        depend on the member's walls."""
        if (axis, dirichlet) not in self._weights:
            basis = replace(self._mesh.axes[axis], dirichlet=dirichlet)
            (nodes,), (weights,) = basis.interpolation(np.array([self.cuts[axis]]))
            weights = np.where(abs(weights) < ON_A_NODE, 0, weights)
            start, stop = self._mesh.ranges[axis]
            own = (nodes >= start) & (nodes < stop) & (weights != 0)
            first = int(nodes[own].min()) if own.any() else start
            dense = np.bincount(nodes[own] - first, weights[own] / weights.sum()).astype(float)
            self._weights[axis, dirichlet] = slice(first - start, first - start + len(dense)), dense
        return self._weights[axis, dirichlet]
