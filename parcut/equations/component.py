"""One field or family of the system."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from parcut.case.specs.case import Case
from parcut.case.specs.equation import FieldSpec
from parcut.equations.boundary import Boundary
from parcut.equations.constraints.ambient import Ambient
from parcut.equations.constraints.cutoffs import Balanced, Cutoff, cutoff_of
from parcut.model.bounds import bounds_key, follows_data, has_ambient
from parcut.model.linear import LinearPart
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Mesh, Patch


@dataclass(frozen=True)
class Component:
    spec: FieldSpec
    linear: LinearPart
    capacity: float | Array
    """At the nodes of the block."""
    boundary: Boundary
    cutoff: Cutoff
    follows_data: bool
    """Whether the bounds grow with the Dirichlet data."""
    ambient: Ambient | None

    @property
    def bounds_move(self) -> bool:
        moving_wall = self.follows_data and self.boundary.dirichlet_varies
        return moving_wall or bool(self.ambient and self.ambient.moves)

    @property
    def members(self) -> slice:
        return self.linear.members

    @property
    def remedy(self) -> str:
        """For a value that is not finite."""
        key = bounds_key(self.spec)
        return f"Take smaller steps or a lower order, or give {key} within which it is defined."


def component_of(
    case: Case, field: FieldSpec, linear: LinearPart, mesh: Mesh, patches: Sequence[Patch]
) -> Component:
    capacity = linear.medium.capacity_on(mesh)
    if isinstance(capacity, np.ndarray):
        capacity = np.broadcast_to(capacity, mesh.shape)
    boundary = Boundary(case, field, mesh, linear.medium)
    cutoff = cutoff_of(field, mesh, capacity, patches)
    follows = follows_data(case, field)
    ambient = Ambient(field, mesh, follows) if has_ambient(field) else None
    if ambient and follows and not any(any(axis.dirichlet) for axis in linear.medium.axes):
        cutoff = Balanced(mesh, capacity)
    return Component(field, linear, capacity, boundary, cutoff, follows, ambient)
