"""The linear solve of a field in equilibrium whose operator is a sum over the axes."""

import math

import numpy as np

from parcut.model.linear import Separated
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Mesh
from parcut.space.grid.vector import allocate
from parcut.space.transforms.eigenbasis import Eigenbasis
from parcut.space.transforms.lines import lines_of


class SeparatedSolver:
    """Solves (decay - L) x = b in the eigenbasis of L, with no matrix. Collective."""

    def __init__(self, mesh: Mesh, operator: Separated) -> None:
        lines, scales = lines_of(operator.medium)
        transforms = {line: line.transform(mesh.team, len(lines)) for line in dict.fromkeys(lines)}
        self._basis = Eigenbasis(mesh, [transforms[line] for line in lines], 1)
        rates = operator.decay - np.add.outer(*self._basis.eigenvalues(scales)).ravel()
        # The rate is 0 for the mean of a closed field, and for the nodes that walls hold.
        self._inverse = np.divide(1, rates, out=np.zeros_like(rates), where=rates > 0)
        self._modes, self._spare = allocate([2, max(self._basis.room, math.prod(mesh.shape))])

    def __call__(self, stack: Array) -> None:
        """From b to x, in place. b must be 0 where a wall holds the field."""
        for member in stack:
            self._basis.forward(member, self._modes, self._spare)
            self._modes[: len(self._inverse)] *= self._inverse
            self._basis.backward(self._modes, member, self._spare)
