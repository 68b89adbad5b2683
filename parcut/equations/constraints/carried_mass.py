"""Giving initial data from another mesh the mass that they had there."""

import math

import numpy as np

from parcut.equations.component import Component
from parcut.equations.constraints.cutoffs import conserving_shift
from parcut.equations.storage import Storage
from parcut.model.bounds import Bounds
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Mesh

ROUNDING = 4e-15
"""A mean that is off by less than this share of the field's size is right."""


def restore_mean(
    mesh: Mesh, part: Component, block: Array, mean: float, span: Bounds, bounds: Bounds
) -> None:
    """Cut the block to the bounds, and give it this mean, weighted by the capacity. Collective.

    The correction vanishes at both ends of the stored values' ``span``, so
    that an empty background or a pure phase stays as it is. Only if there is too little in between
    is the whole field shifted. The mean is kept, and not the integral, because two meshes may give
    the capacity itself slightly different integrals, and a uniform 300 K must stay 300 K.
    """
    np.clip(block, *bounds, out=block)
    room = np.maximum((block - span.low) * (span.high - block), 0)
    capacity = np.broadcast_to(part.capacity, mesh.shape)
    own = [
        math.fsum(patch.integrate(capacity[patch.box] * each[patch.box]) for patch in mesh.patches)
        for each in (mean - block, room, np.broadcast_to(1.0, mesh.shape))
    ]
    _, (missing, all_room, whole) = mesh.team.reduce(sums=own)
    if abs(missing) <= ROUNDING * whole * max(map(abs, span)):
        return
    if abs(missing) * (span.high - span.low) < all_room:
        block += missing / all_room * room
    else:
        block += conserving_shift(mesh, block, bounds, mean * whole, Storage(part.capacity))
