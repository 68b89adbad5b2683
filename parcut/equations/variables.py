"""What formulas are evaluated on."""

from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from parcut.model.formulas import Values
from parcut.model.model import Model
from parcut.model.sample import numbers_of
from parcut.space.grid.axis import Indices
from parcut.space.grid.layout import Box, pieces
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import PATCH_NODES, Mesh, Patch
from parcut.space.operators.assembled import vector_index


class Arguments(NamedTuple):
    """Of F: the time, and each variable on the rank's block."""

    time: float
    arrays: dict[str, Array]
    """The fields, and ``NAME.force``, ``NAME.capacity`` and ``NAME.dt`` once they are known."""


class Variables:
    """Gives the names that formulas use their values, on a part of the rank's block."""

    def __init__(self, model: Model, mesh: Mesh) -> None:
        case, self.mesh, self.constants = model.case, mesh, model.constants
        self._fixed: Values = {**self.constants, **numbers_of(case, case.dimension)}
        self.rows: dict[str, int | slice] = {
            each.name: each.members if each.spec.count else each.members.start
            for each in model.equations
        }
        """Where each field is among the members. Only a family keeps the members' axis."""
        self._nodes = max(PATCH_NODES // len(case.members), 1024)
        self.whole = mesh.patch(tuple(slice(0, size) for size in mesh.shape))
        self.patches = self._cut(self._nodes)
        """Small enough for the temporaries of all members to stay in cache."""
        self._cuts = {0: [self.whole]}

    def patches_for(self, temporaries: int) -> list[Patch]:
        """For a pass that makes this many arrays of the patch's size."""
        if temporaries not in self._cuts:
            nodes = min(max(self._nodes * 32 // temporaries, 256), self._nodes)
            self._cuts[temporaries] = self._cut(nodes)
        return self._cuts[temporaries]

    def _cut(self, nodes: int) -> list[Patch]:
        boxes = list(pieces(self.mesh.shape, nodes))
        return list(map(self.mesh.patch, boxes)) if len(boxes) > 1 else [self.whole]

    def wall(self, axis: int, high: bool) -> Patch | None:
        """The rank's nodes on a wall, if it has any."""
        if self.mesh.neighbour(axis, high) is not None:
            return None
        node = (self.mesh.shape[-1 - axis] - 1) * high
        return self.mesh.patch(self.mesh.layer(axis, node, node + 1))

    @cached_property
    def masses(self) -> Array:
        """The lumped mass of each node of the block."""
        return reduce(np.multiply.outer, reversed(self.mesh.weights))

    def diagonal(self, patch: Patch) -> tuple[Indices, Indices]:
        """The rows and columns at which a matrix couples each node of a patch to itself."""
        mesh, parts = self.mesh, patch.box[::-1]
        at = [mesh.spread(a, index[parts[a]]) for a, index in enumerate(mesh.indices)]
        return (numbers := vector_index(mesh, at)), numbers

    def at(self, time: float, patch: Patch | None = None) -> Values:
        """All but the fields."""
        values = self._fixed | patch.coordinates if patch else self._fixed.copy()
        values["t"] = time
        return values

    def of(self, stack: Array, time: float, patch: Patch) -> Values:
        values, part = self.at(time, patch), self.within(stack, patch)
        for name, row in self.rows.items():
            values[name] = part[row]
        return values

    def within(self, array: Array, patch: Patch) -> Array:
        return array if patch is self.whole else array[..., *patch.box]

    def fields(self, stack: Array, box: Box = ()) -> dict[str, Array]:
        return {name: stack[row, *box] for name, row in self.rows.items()}

    def arguments(self, stack: Array, time: float) -> Arguments:
        return Arguments(time, self.fields(stack))

    def on(self, arguments: Arguments, patch: Patch) -> Values:
        values = self.at(arguments.time, patch)
        for name, array in arguments.arrays.items():
            values[name] = self.within(array, patch)
        return values
