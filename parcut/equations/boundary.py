"""One field's Dirichlet and flux data, as forcing on the nodes beside each wall."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from parcut.case.specs.formula import Formula
from parcut.equations.variables import Variables
from parcut.expressions.formulas import Expression
from parcut.expressions.intervals import enclose
from parcut.expressions.windows import Windows
from parcut.floating_point import unwarned
from parcut.model.bounds import Bounds
from parcut.model.equation import Equation
from parcut.model.fluxes import parts_of
from parcut.model.formulas import Values, own, tangent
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
    times: tuple[float, float]
    """The run's."""

    @cached_property
    def windows(self) -> Windows[Formula]:
        return Windows(self.data, *self.times)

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

    @cached_property
    def rate(self) -> "Face | None":
        """The face whose data are the derivative of these in time."""
        found = tangent(self.data, "t")
        return replace(self, data=found) if found else None

    def __call__(self, values: Values) -> Any:
        return self.windows.at(values["t"])(own(values | self.wall.coordinates, self.name))


class Boundary:
    def __init__(self, equation: Equation, mesh: Mesh, medium: Medium) -> None:
        case, names = equation.case, {field.name for field in equation.case.fields}
        self.faces = []
        for wall in walls_of(mesh, medium, equation.boundary):
            key = equation.spec.side_key(wall.axis, wall.high, case.boundary)
            given = equation.boundary[wall.axis][wall.high].data
            assert given is not None
            for data in parts_of(given, names):
                reacts, times = equation.uses_fields(data), (case.time.begin, case.time.end)
                self.faces.append(Face(key, equation.name, data, wall, reacts, times))
        self._fixed = [face for face in self.faces if face.wall.fixed is not None]

    def add_forcing(
        self, variables: Variables, stack: Array | None, time: float, out: Array
    ) -> list[Face]:
        """Add the faces that move or, given the fields, all the others. Returns those added."""
        faces = [face for face in self.faces if face.moves == (stack is None)]
        with unwarned:
            for face in faces:
                values = variables.at(time)
                if face.reacts and stack is not None:
                    values |= variables.fields(stack, face.reach)
                out[:, *face.reach] += face.wall.column * face(values)
        return faces

    def clear_fixed(self, members: Array) -> None:
        for face in self._fixed:
            members[:, *face.fixed] = 0

    def mark_fixed(self, members: np.ndarray) -> None:
        for face in self._fixed:
            members[:, *face.fixed] = True

    def impose(self, values: Values, members: Array) -> None:
        """Put the Dirichlet data into the field."""
        for face in self._fixed:
            members[:, *face.fixed] = face(values)

    def impose_rates(self, values: Values, members: Array) -> None:
        """Put the rates at which the Dirichlet data change into an array of rates."""
        for face in self._fixed:
            members[:, *face.fixed] = face.rate(values | {"t.seed": 1.0}) if face.rate else 0

    def dirichlet(self, values: Values) -> Iterator[tuple[Face, Array]]:
        """This rank's Dirichlet faces, each with its data."""
        return ((face, np.asarray(face(values))) for face in self._fixed)

    def hull(self, bounds: Bounds, values: Values) -> Bounds:
        """The bounds, grown to hold the finite Dirichlet data on this rank."""
        low, high = bounds
        for _, data in self.dirichlet(values):
            low = float(data.min(initial=low, where=np.isfinite(data)))
            high = float(data.max(initial=high, where=np.isfinite(data)))
        return Bounds(low, high)

    def may_leave(self, bounds: Bounds, values: Values) -> bool:
        """Whether an expression's Dirichlet data on this rank could, with t in an interval."""
        for face in self._fixed:
            if face.moves and isinstance(data := face.windows.at(values["t"]), Expression):
                low, high = enclose(data.program.nodes, values | face.wall.coordinates)[-1]
                if np.any(low < bounds.low) or np.any(high > bounds.high):
                    return True
        return False
