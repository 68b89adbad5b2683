"""SLEPc's restarted Krylov method, with all φ terms in one solve.

The increment v = out - u solves v' = A v + Σ_j B_j y_j, with B_1 = A u + b_1, B_j = b_j, and a
tail y_j = s^(j-1)/(j-1)! that obeys y_j' = y_(j-1). One exponential of that larger system gives
v. Every rank keeps its own copy of the tail, so a product needs only the halo. Fields are scaled
by M^½, which makes A symmetric.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import linalg

from parcut.case.model import SolverSpec
from parcut.engines.base import Cost, Workload
from parcut.engines.krylov import Exponential, basis_size
from parcut.space import _kernel
from parcut.space.assembled import AssembledOperator, entries_per_row
from parcut.space.axis import largest_rate
from parcut.space.field import Field, allocate
from parcut.space.lobatto import Array
from parcut.space.mesh import Mesh
from parcut.space.operator import Operator, product_seconds

TAIL = 8
"""The highest φ that a scheme uses."""
SUBSTEP_STIFFNESS = 400
"""MFN's dense matrix grows with each restart, so a stiffer step is split."""


class Mfn:
    def __init__(self, mesh: Mesh, kappa: float, solver: SolverSpec) -> None:
        kind = AssembledOperator if solver.operator == "assembled" else Operator
        self._operator = kind(mesh, symmetric=True)
        self._mesh, self._kappa, self._tolerance = mesh, kappa, solver.tolerance
        self._rate = largest_rate(mesh.axes) + kappa
        # No entry is below 1, so a scaled 2-norm bounds the error at every node.
        self._root_mass = allocate(mesh.shape)
        self._root_mass[...] = 1
        for a, axis in enumerate(mesh.axes):
            lightest = axis.weights(np.arange(axis.degree)).min()
            self._root_mass *= mesh.spread(a, np.sqrt(mesh.weights[a] / lightest))
        self._columns: list[Array] = []
        self._active, self._tau, self._scale = 0, 0.0, 1.0
        self._exponential = Exponential(mesh, self._root_mass.size + TAIL, self._multiply)

    @staticmethod
    def predict(work: Workload) -> Cost:
        substeps = math.ceil(work.stiffness / SUBSTEP_STIFFNESS) or 1
        stiffness, nodes = work.stiffness / substeps, math.prod(work.block)
        size = basis_size(stiffness)
        digits = -math.log10(work.solver.tolerance)
        products = max(2 * size, round(digits / 10 * (8 + 5.5 * math.sqrt(stiffness))))
        each = product_seconds(work.axes, work.grid, work.terms) + 2.5e-5
        each += nodes * (1.5 + 0.45 * size) * 1e-9
        dense = 1.5e-10 * products**4 / size
        seconds = work.actions * substeps * (products * each + dense + 1.5e-4 + 1e-8 * nodes)
        fields = size + 4 + max(work.terms, 1)
        if work.solver.operator == "assembled":
            fields += 2 + 3 * entries_per_row(work.axes)
        return Cost(seconds, fields, f"about {substeps * products} products an action")

    def advance(
        self, u: Field, tau: float, fields: Sequence[Field], weights: Array, out: Field
    ) -> None:
        substeps = math.ceil(tau * self._rate / SUBSTEP_STIFFNESS) or 1
        self._tau, self._active = tau / substeps, len(weights)
        while len(self._columns) < self._active:
            self._columns.append(allocate(self._mesh.shape))
        arrays = [field.array for field in fields]
        for done in range(substeps):
            part = _part_of_step(weights, done / substeps, 1 / substeps)
            start = out.array if done else u.array
            self._substep(start, arrays, part, out.array, self._tolerance / substeps)
        out.touch()

    def _substep(
        self, u: Array, fields: list[Array], weights: Array, out: Array, tolerance: float
    ) -> None:
        team, solver = self._mesh.team, self._exponential
        columns = self._columns[: self._active]
        increment = solver.result[:-TAIL].reshape(u.shape)
        for column, row in zip(columns, weights, strict=True):
            _kernel.weigh(column, [self._root_mass], fields, row)
        _kernel.weigh(increment, [self._root_mass], [u], np.ones(1))
        self._operator.apply(
            increment, columns[0], self._tau, -self._tau * self._kappa, columns[:1], [1]
        )
        largest = np.max([_norm(column) for column in columns])
        (size, self._scale), _ = team.reduce([np.maximum(u.max(), -u.min()), largest])
        if not 1e-290 < self._scale < 1e290:
            out[...] = u if self._scale < 1 else np.nan
            return
        # The start has norm 1 over all ranks, and the result is the increment over this length.
        length, stiffness = self._scale * math.sqrt(team.size), self._tau * self._rate
        least_change = 0.1 / ((1 + stiffness) * math.sqrt(self._mesh.nodes))
        solver.start[-TAIL] = 1 / math.sqrt(team.size)
        solver.solve(stiffness, tolerance * max(size / length, least_change))
        increment /= self._root_mass
        increment *= length
        np.add(u, increment, out=out)

    def _multiply(self, x: Array, out: Array) -> None:
        tail = x[-TAIL:]
        self._operator.apply(
            x[:-TAIL],
            out[:-TAIL],
            self._tau,
            -self._tau * self._kappa,
            self._columns[: self._active],
            tail[: self._active] / self._scale,
        )
        out[-TAIL:] = 0
        out[-TAIL:][1 : self._active] = tail[: self._active - 1]


def _part_of_step(weights: Array, start: float, length: float) -> Array:
    """The weights of the same forcing polynomial on a fraction of the step."""
    powers = np.arange(len(weights))
    taylor = [start**n / math.factorial(n) for n in range(len(weights))]
    shift = np.triu(np.take(taylor, abs(powers - powers[:, None])))
    return length ** (powers[:, None] + 1) * (shift @ weights)


def _norm(array: Array) -> float:
    square = float(np.vdot(array, array))
    if 1e-280 < square < 1e280:
        return math.sqrt(square)
    return linalg.norm(array.ravel(), check_finite=False)
