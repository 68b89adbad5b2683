"""What formulas are evaluated on."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from parcut.case.specs.case import Case
from parcut.model.linear import LinearPart
from parcut.model.potentials import constants_of
from parcut.space.grid.layout import Box, pieces
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import PATCH_NODES, Mesh, Patch


class Variables:
    """Gives the names that formulas use their values, on a part of the rank's block."""

    def __init__(self, case: Case, mesh: Mesh, parts: Sequence[LinearPart]) -> None:
        self.constants = constants_of(case)
        self._fixed: dict[str, Any] = {**self.constants, **numbers_of(case, case.dimension)}
        self.rows: dict[str, int | slice] = {}
        """Where each field is in the stack. Only a family keeps the members' axis."""
        for field, part in zip(case.fields, parts, strict=True):
            self.rows[field.name] = part.members if field.count else part.members.start
        nodes = max(PATCH_NODES // len(case.members), 1024)
        self.patches = [mesh.patch(box) for box in pieces(mesh.shape, nodes)]
        """Small enough for the temporaries of all members to stay in cache."""
        self.whole = mesh.patch(tuple(slice(0, size) for size in mesh.shape))
        self._mesh, self._cuts = mesh, {0: [self.whole]}
        self._nodes = nodes

    def patches_for(self, temporaries: int) -> list[Patch]:
        """For a pass that makes this many arrays of the patch's size."""
        if temporaries not in self._cuts:
            nodes = min(max(self._nodes * 32 // temporaries, 256), self._nodes)
            self._cuts[temporaries] = list(map(self._mesh.patch, pieces(self._mesh.shape, nodes)))
        return self._cuts[temporaries]

    def at(self, time: float, patch: Patch | None = None) -> dict[str, Any]:
        """All but the fields."""
        return {**self._fixed, "t": time, **(patch.coordinates if patch else {})}

    def of(self, stack: Array, time: float, patch: Patch) -> dict[str, Any]:
        return self.at(time, patch) | self.fields(stack, patch.box)

    def fields(self, stack: Array, box: Box = ()) -> dict[str, Array]:
        return {name: stack[row, *box] for name, row in self.rows.items()}


def numbers_of(case: Case, dimension: int) -> dict[str, Array]:
    """Each family's i, shaped to broadcast over its members."""
    return {
        f"{field.name}.i": np.arange(1.0, field.count + 1).reshape(-1, *[1] * dimension)
        for field in case.fields
        if field.count
    }


def own(values: dict[str, Any], name: str) -> dict[str, Any]:
    """For a formula of this field's table, where a Python function may ask for a family's i."""
    numbers = values.get(f"{name}.i")
    return values if numbers is None else {"i": numbers} | values
