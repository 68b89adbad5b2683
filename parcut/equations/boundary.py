"""One field's Dirichlet and flux data, as forcing on the nodes beside each wall."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from parcut.case.specs.case import Case
from parcut.case.specs.equation import FieldSpec
from parcut.case.specs.formula import Formula
from parcut.equations.variables import Variables, own
from parcut.expressions.formulas import Expression
from parcut.expressions.intervals import enclose
from parcut.model.bounds import Bounds
from parcut.model.fluxes import parts_of
from parcut.space.grid.layout import Box
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Mesh
from parcut.space.operators.medium import Medium
from parcut.space.operators.walls import Wall, walls_of


@dataclass(frozen=True)
class Face:
    """The part of one wall that bears on this rank, with its data."""

    key: str
    name: str
    """The field's."""
    data: Formula
    wall: Wall
    reacts: bool
    """Whether the data use the fields."""

    @property
    def moves(self) -> bool:
        return "t" in self.data.variables and not self.reacts

    @property
    def reach(self) -> Box:
        return self.wall.reach

    @property
    def fixed(self) -> Box:
        """The Dirichlet nodes, of a face that has them."""
        assert self.wall.fixed is not None
        return self.wall.fixed

    def __call__(self, values: dict[str, Any]) -> Any:
        return self.data(own(values | self.wall.coordinates, self.name))


class Boundary:
    """The flags are of the whole boundary, and so the same on every rank."""

    def __init__(self, case: Case, field: FieldSpec, mesh: Mesh, medium: Medium) -> None:
        names = {other.name for other in case.fields}
        given = {
            (a, high): (side, parts_of(side.data, names))
            for a, pair in enumerate(field.boundary)
            for high, side in enumerate(pair)
            if side.data
        }
        self.formulas = [data for _, parts in given.values() for data in parts]
        """The data of every rank's faces."""
        known = [data for data in self.formulas if names.isdisjoint(data.variables)]
        self.reacts = len(known) < len(self.formulas)
        self.moves = any("t" in data.variables for data in known)
        self.is_steady = not all("t" in data.variables for data in known)
        """Whether some data are steady."""
        self.dirichlet_varies = any(
            side.kind == "dirichlet" and "t" in parts[0].variables for side, parts in given.values()
        )
        self.faces = []
        for wall in walls_of(mesh, medium, field.boundary):
            side, parts = given[wall.axis, wall.high]
            key = f"{field.wall_key(wall.axis, side, case.boundary)}.{('low', 'high')[wall.high]}"
            for data in parts:
                reacts = not names.isdisjoint(data.variables)
                self.faces.append(Face(key, field.name, data, wall, reacts))
        self._fixed = [face for face in self.faces if face.wall.fixed is not None]

    def add_forcing(
        self, variables: Variables, stack: Array | None, time: float, out: Array
    ) -> list[Face]:
        """Add the faces that move or, given the fields, all the others. Returns those added."""
        faces = [face for face in self.faces if face.moves == (stack is None)]
        with np.errstate(all="ignore"):
            for face in faces:
                values = variables.at(time)
                if face.reacts and stack is not None:
                    values |= variables.fields(stack, face.reach)
                out[:, *face.reach] += face.wall.column * face(values)
        return faces

    def clear_fixed(self, members: Array) -> None:
        for face in self._fixed:
            members[:, *face.fixed] = 0

    def dirichlet(self, values: dict[str, Any]) -> Iterator[tuple[Face, Array]]:
        """This rank's Dirichlet faces, each with its data."""
        return ((face, np.asarray(face(values))) for face in self._fixed)

    def hull(self, bounds: Bounds, values: dict[str, Any]) -> Bounds:
        """The bounds, grown to hold the finite Dirichlet data on this rank."""
        low, high = bounds
        for _, data in self.dirichlet(values):
            low = float(data.min(initial=low, where=np.isfinite(data)))
            high = float(data.max(initial=high, where=np.isfinite(data)))
        return Bounds(low, high)

    def may_leave(self, bounds: Bounds, values: dict[str, Any]) -> bool:
        """Whether an expression's Dirichlet data on this rank could, with t in an interval."""
        for face in self._fixed:
            if face.moves and isinstance(face.data, Expression):
                low, high = enclose(face.data.program.nodes, values | face.wall.coordinates)[-1]
                if np.any(low < bounds.low) or np.any(high > bounds.high):
                    return True
        return False
