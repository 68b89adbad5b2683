"""Where ``mfn`` works on one batch of members, in variables that make L symmetric."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg

from parcut import kernels
from parcut.engines.mfn.krylov import KrylovSolver, Problem
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Mesh
from parcut.space.grid.vector import allocate
from parcut.space.operators.assembled import AssembledOperator
from parcut.space.operators.operator import Operator

TAIL = 16
"""Entries after the members in a Krylov vector: room for the highest φ, in whole cache lines."""
HUGE = 1e290
"""A larger norm counts as not finite, and one below its reciprocal as zero."""
SQUARABLE = 1e100
"""SLEPc's norms are safe between this and its reciprocal."""


class Forms(NamedTuple):
    """One part's L, for fields as they are and for fields scaled by ``root``."""

    plain: Operator
    symmetric: Operator | AssembledOperator
    root: Array
    """(capacity M)^½. No entry is below 1, so a scaled 2-norm bounds the error at every node."""


class Workspace:
    """``start``, ``result`` and the spare arrays are stacks of the batch's members."""

    def __init__(self, mesh: Mesh, members: int, block: int) -> None:
        self.team, self._shape = mesh.team, (members, *mesh.shape)
        self.nodes = members * block
        """On the fullest rank."""
        self._solver = KrylovSolver(mesh, math.prod(self._shape) + TAIL, self.nodes + TAIL)
        self.start = self._solver.start[:-TAIL].reshape(self._shape)
        self.result = self._solver.result[:-TAIL].reshape(self._shape)
        self.tail = self._solver.start[-TAIL:]
        self._spare: list[Array] = []

    def spare(self, count: int) -> list[Array]:
        while len(self._spare) < count:
            self._spare.append(allocate(self._shape))
        return self._spare[:count]

    def solve(
        self, problem: Problem, length: float, error: float, on_products: Callable[[int], None]
    ) -> None:
        """result = f(B) start, within ``error``. ``length`` is at least the start's norm."""
        if length < 1 / HUGE:
            self.result[...] = 0
            return
        rescaled = not 1 / SQUARABLE < length < SQUARABLE
        if rescaled:
            self._solver.start /= length
        self._solver.solve(problem, error / length, on_products)
        if rescaled:
            self.result *= length


def scale_up(stack: Array, root: Array) -> float:
    """stack ← root · stack. Returns its 2-norm on this rank."""
    stack *= root
    square = float(np.vdot(stack, stack))
    if 1e-280 < square < 1e280:
        return math.sqrt(square)
    return float(linalg.norm(stack.ravel(), check_finite=False))


def scale_down(out: Array, scaled: Array, root: Array, added: Sequence[Array]) -> None:
    """out = scaled / root + Σ added. ``scaled`` is spent, and ``out`` may be one of ``added``."""
    scaled /= root
    kernels.weigh(out, [scaled, *added], np.ones(1 + len(added)))


def largest(fields: Sequence[Array], weights: Sequence[float] | Array) -> float:
    """max |Σ weights[i] fields[i]| on this rank, ignoring nan."""
    return kernels.largest(list(fields), np.asarray(weights, float))
