"""One equation of the system, on a rank's block."""

from dataclasses import dataclass

import numpy as np

from parcut.case.specs.equation import FieldSpec
from parcut.equations.boundary import Boundary
from parcut.equations.constraints.ambient import Ambient
from parcut.equations.constraints.cutoffs import Cutoff, cutoff_of
from parcut.equations.storage import Enthalpy, Storage
from parcut.equations.variables import Variables
from parcut.model.bounds import bounds_key, follows_data, has_ambient
from parcut.model.equation import Equation
from parcut.model.linear import LinearPart
from parcut.space.grid.lobatto import Array


@dataclass(frozen=True)
class Component:
    equation: Equation
    linear: LinearPart
    capacity: float | Array
    """At the nodes of the block if it is steady and positive, and otherwise 1."""
    storage: Storage
    boundary: Boundary
    cutoff: Cutoff
    follows_data: bool
    """Whether the bounds grow with the Dirichlet data."""
    ambient: Ambient | None

    @property
    def spec(self) -> FieldSpec:
        return self.equation.spec

    @property
    def bounds_move(self) -> bool:
        moving_wall = self.follows_data and self.equation.dirichlet_moves
        return moving_wall or bool(self.ambient and self.ambient.moves)

    @property
    def members(self) -> slice:
        return self.linear.members

    @property
    def remedy(self) -> str:
        """For a value that is not finite."""
        key = bounds_key(self.spec)
        return f"Take smaller steps or a lower order, or give {key} within which it is defined."


def component_of(equation: Equation, linear: LinearPart, variables: Variables) -> Component:
    mesh, field = variables.mesh, equation.spec
    capacity = linear.medium.capacity_on(mesh)
    if isinstance(capacity, np.ndarray):
        capacity = np.broadcast_to(capacity, mesh.shape)
    storage = Enthalpy(equation, variables) if equation.enthalpy else Storage(capacity)
    boundary = Boundary(equation, mesh, linear.medium)
    follows = follows_data(equation.case, field)
    ambient = Ambient(field, mesh, follows) if has_ambient(field) else None
    is_fed = bool(ambient and follows) or (equation.is_conserved and field.has_source)
    cutoff = cutoff_of(
        equation, variables, storage, boundary, is_fed and not equation.has_dirichlet
    )
    return Component(equation, linear, capacity, storage, boundary, cutoff, follows, ambient)
