"""L's share from the cell at the centre of a round body.

The kernel gives every cell the same nodes, and this cell has its own. So the kernel sees no
conductance along the radius there, and this small dense product is added to its result.
"""

import numpy as np

from parcut.floating_point import unwarned
from parcut.space.grid import lobatto
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Mesh
from parcut.space.operators.medium import Medium
from parcut.space.operators.stencil import root_mass


class CentreCell:
    """Takes the arguments of ``Operator``. Making one is collective."""

    def __init__(self, mesh: Mesh, medium: Medium, *, symmetric: bool, free: bool) -> None:
        axis, self._shape = medium.axes[0], (-1, *mesh.shape)
        factor = root_mass(mesh, medium) if symmetric else np.ones(1)
        self._nodes = (axis.degree + 1) * (mesh.ranges[0][0] == 0)
        if not self._nodes:
            return
        cell, own = np.zeros(1, int), (..., slice(self._nodes))
        self._slopes = lobatto.weighted_slopes(axis.degree, axis.power)
        self._free = np.ones(self._nodes)
        """0 at a Dirichlet node, which only a radius of one cell has here."""
        self._free[-1] = free or axis.cells > 1 or not axis.dirichlet[1]
        self._conductance = medium.conductance(0, cell, mesh.indices)
        masses = mesh.weights[0][own] * medium.capacity_at(mesh.indices)[own]
        self._factor = -self._free * factor[own] / masses

    def add(self, source: Array, out: Array, scale: float) -> None:
        """out += scale L source, for this cell. A symmetric one's source is divided by S."""
        if not (self._nodes and scale):
            return
        values, target = (each.reshape(self._shape)[..., : self._nodes] for each in (source, out))
        with unwarned:
            values = values * self._free
            # Differences keep a constant exactly at rest, however large it is.
            flows = ((values - values[..., :1]) @ self._slopes.T) * self._conductance
            target += scale * self._factor * (flows @ self._slopes)
