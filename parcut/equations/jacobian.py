"""The linearised equations, as a sparse matrix across the ranks.

With B = ∂H/∂u, less the derivative of F by the rates that it uses, and J = ∂F/∂u, the matrix is

    shift · B - J.

A driving force is an unknown of its own, with the row ``terms - force = 0``. So the fourth-order
equation of Cahn and Hilliard gives two of second order, and no product of matrices is formed.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from parcut.engines.base import OnProgress, no_progress
from parcut.equations.right_side import RightSide
from parcut.equations.terms.base import Unknowns
from parcut.equations.variables import Arguments, Variables
from parcut.floating_point import unwarned
from parcut.model.equation import Equation
from parcut.model.model import Model
from parcut.solvers.linear import LinearSolver
from parcut.solvers.matrix import Entries, SparseMatrix
from parcut.solvers.sparsity import matrix_shape, slots_of
from parcut.space.grid.lobatto import Array

FLOATING_SHIFT = 1e-11
"""A field that is known up to a constant has its diagonal raised by this share. That is far above
rounding, and far below the slowest mode of any mesh that is solved for."""
SPRING = 1e8
"""Over the largest entry of its kind. It holds a value to 8 digits, and leaves the solve 8."""


class Jacobian:
    """Of some equations by their own fields. Collective.

    Arrays are indexed [member, z, y, x], and have the members of these equations alone.
    """

    def __init__(
        self,
        model: Model,
        equations: Sequence[Equation],
        right_side: RightSide,
        variables: Variables,
        prefix: str = "",
    ) -> None:
        self._model, self._equations, self._prefix = model, equations, prefix
        self._right_side, self._variables, self._mesh = right_side, variables, variables.mesh
        self.unknowns, self._slots = slots_of(equations)
        self._members = sum(equation.count for equation in equations)
        self.shape = matrix_shape(model, equations)
        self.is_constant = model.is_linear(equations)
        self._mass_changes = any(not e.has_steady_capacity or e.rates_used for e in equations)
        self.solver: LinearSolver | None = None

    def entries(self, arguments: Arguments, linear: bool) -> Iterator[Entries]:
        """Those of J from the terms that are known to be linear, or from the others."""
        for variable, first in self.unknowns.items():
            for term in self._right_side.terms[variable]:
                if (term.is_linear or self.is_constant) == linear:
                    for entries in term.jacobian(arguments, self.unknowns):
                        yield entries._replace(row=first + entries.row)
        for equation in self._equations if linear else ():
            force = self.unknowns.get(f"{equation.name}.force")
            yield from () if force is None else self._diagonal(equation, force, -1.0)
            # A solver needs each diagonal entry to exist, even if it is zero.
            yield from self._diagonal(equation, self.unknowns[equation.name], 0.0)

    def mass_entries(self, arguments: Arguments) -> Iterator[Entries]:
        """Those of B."""
        rates: Unknowns = {f"{name}.dt": slot for name, slot in self.unknowns.items()}
        for equation in self._equations:
            first = self.unknowns[equation.name]
            capacity: float | Array = 0.0
            if not equation.in_equilibrium:
                capacity = self._right_side.capacity(equation, arguments)
            yield from self._diagonal(equation, first, capacity)
            for term in self._right_side.terms[equation.name] if equation.rates_used else ():
                for row, column, places, values in term.jacobian(arguments, rates):
                    yield Entries(first + row, column, places, -values)

    def _diagonal(self, equation: Equation, first: int, values: float | Array) -> Iterator[Entries]:
        places = partial(self._variables.diagonal, self._variables.whole)
        rows = np.broadcast_to(values * self._variables.masses, (equation.count, *self._mesh.shape))
        return (Entries(first + n, first + n, places, row) for n, row in enumerate(rows))

    def linearize(self, arguments: Arguments) -> None:
        """At the arguments with which the right side has just been evaluated."""
        if self.solver and self.is_constant:
            return
        with unwarned:
            changing = list(self.entries(arguments, linear=False))
            if self.solver is None or self._mass_changes:
                mass = list(self.mass_entries(arguments))
                if self.solver is None:
                    self._allocate(list(self.entries(arguments, linear=True)), changing, mass)
                self._b = self._matrix.summed(2, mass)
                self._mass.fill(self._mass.summed(0, mass))
            self._j = self._linear + self._matrix.summed(1, changing) if changing else self._linear

    def _allocate(self, *lists: list[Entries]) -> None:
        """From the linear entries of J, its other entries, and those of B."""
        pivots = [
            entries._replace(
                row=entries.row + self.unknowns.get(f"{each.name}.force", first) - first
            )
            for each in self._equations
            for first in [self.unknowns[each.name]]
            for entries in self._diagonal(each, first, 0.0)
        ]
        self._matrix = SparseMatrix(self._mesh, self._slots, [*lists, pivots])
        self._mass = SparseMatrix(self._mesh, self._slots, lists[2:])
        self._linear = self._matrix.summed(0, lists[0])
        self._pivots = self._matrix.positions[3].reshape(self._members, *self._mesh.shape)
        elliptic = self._slots == self._members
        self.solver = LinearSolver(self._mesh, self._matrix, self.shape, self._prefix, elliptic)

    def prepare(
        self,
        shift: float,
        held: Array | None,
        scales: Sequence[float],
        resting: Array | None = None,
    ) -> None:
        """Set the matrix. There is a scale for each equation.

        ``held`` marks values that must not change. ``resting`` marks those on a bound, which a
        stiff spring holds there: the sign of their tiny change shows which way they are pushed.
        """
        assert self.solver is not None, "linearize comes first"
        sizes = np.empty(self._slots)
        values = shift * self._b - self._j if shift else -self._j
        for equation, scale in zip(self._equations, scales, strict=True):
            # A force is about a second derivative of its field.
            steepness = self._model.part_of(equation).medium.largest_rate or 1
            for name, size in (equation.name, scale), (f"{equation.name}.force", scale * steepness):
                if name in self.unknowns:
                    sizes[self.unknowns[name] :][: equation.count] = size
            rows = slice(first := self.unknowns[equation.name], first + equation.count)
            pivots = self._pivots[rows]
            if equation.is_floating:
                values[pivots] *= 1 + FLOATING_SHIFT
            if resting is not None:
                values[pivots[resting[rows]]] += SPRING * abs(values[pivots]).max()
        self.solver.set_matrix(values, None if held is None else self._padded(held), sizes)

    def solve_for_rates(self, rates: Array, tolerance: float, on_progress: OnProgress) -> Array:
        """The x for which the matrix times x is B times ``rates``."""
        assert self.solver is not None
        self.solver.solution.array[:] = self.solver.interleaved(self._padded(rates))
        self._mass.mat.mult(self.solver.solution, self.solver.right)
        return self.solver.solve(tolerance, on_progress)[: self._members].copy()

    def solve_for_totals(
        self, totals: Array, tolerance: float, on_progress: OnProgress = no_progress
    ) -> Array:
        """The x for which the matrix times x is the masses times ``totals``."""
        assert self.solver is not None
        weighted = self._padded(totals * self._variables.masses)
        self.solver.right.array[:] = self.solver.interleaved(weighted)
        return self.solver.solve(tolerance, on_progress)[: self._members].copy()

    def _padded(self, array: np.ndarray) -> np.ndarray:
        """With zeros for the forces."""
        if self._slots == self._members:
            return array
        zeros = np.zeros((self._slots - self._members, *array.shape[1:]), array.dtype)
        return np.concatenate([array, zeros])
