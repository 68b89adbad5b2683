"""Fields with ``capacity = 0``, which solve F = 0 at every time, by a damped Newton's method."""

import math
from collections.abc import Sequence

import numpy as np

from parcut.equations.component import Component
from parcut.equations.constraints.separated import SeparatedSolver
from parcut.equations.faults import Faults
from parcut.equations.jacobian import Jacobian
from parcut.equations.right_side import RightSide
from parcut.equations.terms import discretised
from parcut.equations.terms.base import Discretised
from parcut.equations.variables import Arguments, Variables
from parcut.model.equation import Equation
from parcut.model.model import Model
from parcut.model.terms.kinds import Diffusion, WeakForm
from parcut.parallel.libraries import petsc
from parcut.solvers.linear import SolveFailed
from parcut.space.grid.lobatto import Array

PREFIX = "equilibrium_"
"""Of PETSc's options for these solves. With any of them a matrix is used, and no transform."""
CONVERGED, STAGNANT = 1e-11, 1e-7
"""A correction this small beside the field ends the iteration; the second, if it falls no more."""
LINEAR_TOLERANCE = 1e-10
"""Of an iterative solver, relative to the correction."""
SLOW = 0.05
"""If a correction is more than this share of the one before, the Jacobian is taken anew."""
MOST_ITERATIONS, LEAST_DAMPING = 200, 2.0**-20
IMBALANCE = 1e-3
"""A closed field's sources must add up to zero within this share of their sizes. What remains,
which is the error of the quadrature, is spread evenly."""


class Equilibrium:
    """Collective. A failure is left in ``faults``."""

    def __init__(
        self,
        model: Model,
        components: Sequence[Component],
        right_side: RightSide,
        variables: Variables,
        faults: Faults,
    ) -> None:
        self._components = [each for each in components if each.equation.in_equilibrium]
        self._equations = [each.equation for each in self._components]
        self._right_side, self._variables, self._faults = right_side, variables, faults
        self._team = variables.mesh.team
        self._jacobian = Jacobian(model, self._equations, right_side, variables, PREFIX)
        is_steered = any(name.startswith(PREFIX) for name in petsc().Options().getAll())
        operators = [] if is_steered else model.separated
        self._separated = [SeparatedSolver(variables.mesh, each) for each in operators]
        self._members = np.r_[*(each.members for each in self._equations)]
        self._rows = [
            slice(first := self._jacobian.unknowns[each.name], first + each.count)
            for each in self._equations
        ]
        self._held = np.zeros((len(self._members), *variables.mesh.shape), bool)
        for component, rows in zip(self._components, self._rows, strict=True):
            component.boundary.mark_fixed(self._held[rows])
        self._is_prepared = False
        self._sources: dict[str, list[Discretised]] = {}
        self._sizes = np.zeros(len(self._rows))

    def __call__(self, u: Array, time: float) -> None:
        """Solve in place, from the values that ``u`` has. Its Dirichlet data must be in it."""
        try:
            cause = self._newton(u, time)
        except SolveFailed as failure:
            cause = f"the linear solver {failure}"
        if cause:
            self._is_prepared = False
            keys = ", ".join(f"{each.spec.key}.capacity" for each in self._equations)
            self._faults.report(
                f"{keys}: no equilibrium was found, since {cause},",
                time,
                "Check that the equation has a solution. If it is nonlinear, give the field an "
                "initial that is near it.",
            )

    def _newton(self, u: Array, time: float) -> str | None:
        """The cause of a failure."""
        self._sizes[:] = 0
        correction, size = self._correction(u, time, renew=not self._is_prepared)
        exact = self._jacobian.is_constant and not any(e.is_floating for e in self._equations)
        is_fresh, damping = False, 1.0
        for _ in range(MOST_ITERATIONS):
            if not math.isfinite(size):
                return None if self._team.reduce([bool(self._faults)])[0][0] else "it diverged"
            start = u[self._members]
            u[self._members] = start + damping * correction
            if exact or size <= CONVERGED:
                return None
            trial, smaller = self._correction(u, time, renew=False)
            if not math.isfinite(smaller):
                self._faults.forget()
            if smaller < size:
                correction, is_fresh, damping = trial, False, 1.0
                if smaller > SLOW * size and smaller > CONVERGED and not self._jacobian.is_constant:
                    (correction, smaller), is_fresh = self._correction(u, time, renew=True), True
                size = smaller
                continue
            if size <= STAGNANT:
                return None
            u[self._members] = start
            if is_fresh or self._jacobian.is_constant:
                damping /= 2
            else:
                (correction, size), is_fresh = self._correction(u, time, renew=True), True
            if damping < LEAST_DAMPING:
                return "Newton's method made no progress"
        return f"Newton's method did not converge in {MOST_ITERATIONS} iterations"

    def _correction(self, u: Array, time: float, renew: bool) -> tuple[Array, float]:
        """Newton's, and its largest size beside the field that it corrects."""
        arguments, totals = self._variables.arguments(u, time), np.empty(self._held.shape)
        for equation, rows in zip(self._equations, self._rows, strict=True):
            self._right_side.total(equation, arguments, totals[rows])
            if equation.is_floating:
                self._balance(equation, arguments, totals[rows])
        totals[self._held] = 0
        if self._team.reduce([bool(self._faults)])[0][0]:
            return totals, math.inf
        correction = self._solved(totals, arguments, renew)
        for equation, rows in zip(self._equations, self._rows, strict=True):
            if equation.is_floating:
                correction[rows] -= self._means(correction[rows] + u[equation.members])
        mine = [
            abs(array[rows]).max()
            for array in (correction, u[self._members])
            for rows in self._rows
        ]
        changes, sizes = np.reshape(self._team.reduce(mine)[0], (2, -1))
        if renew:
            self._sizes = np.zeros_like(sizes)
        self._sizes = np.where(self._sizes > 0, self._sizes, np.maximum(sizes, changes))
        return correction, float((changes / np.maximum(self._sizes, 1e-300)).max())

    def _solved(self, totals: Array, arguments: Arguments, renew: bool) -> Array:
        """The x for which the Jacobian times x is -``totals``, which it may overwrite."""
        if self._separated:
            for solve, rows in zip(self._separated, self._rows, strict=True):
                solve(totals[rows])
            return totals
        if renew:
            self._jacobian.linearize(arguments)
            self._jacobian.prepare(0.0, self._held, [1.0] * len(self._rows))
            self._is_prepared = True
        return self._jacobian.solve_for_totals(totals, LINEAR_TOLERANCE)

    def _means(self, rows: Array) -> Array:
        whole = self._variables.whole
        sums = self._team.reduce(sums=[whole.integrate(row) for row in rows])[1]
        return np.reshape(sums, (-1, *[1] * (rows.ndim - 1))) / self._variables.mesh.volume

    def _balance(self, equation: Equation, arguments: Arguments, totals: Array) -> None:
        """Nothing leaves a floating field, so it has a solution only if its sources add up to 0."""
        net = self._means(totals)
        totals -= net
        terms = [
            WeakForm(term.key, term.value) if isinstance(term, WeakForm) else term
            for term in equation.terms
            if not isinstance(term, Diffusion) and getattr(term, "value", True)
        ]
        if not terms:
            return
        if equation.name not in self._sources:
            self._sources[equation.name] = discretised(terms, equation, self._variables)
        sizes = []
        # The second shows how much of a source is the rounding of the fields that it uses.
        for factor in (1.0, 1 + 1e-9):
            sources, arrays = (
                np.zeros_like(totals),
                {k: factor * v for k, v in arguments.arrays.items()},
            )
            for term in self._sources[equation.name]:
                term.add(Arguments(arguments.time, arrays), sources)
            sizes.append(self._means(abs(sources)))
            if (abs(net) <= IMBALANCE * sizes[-1]).all() or not sizes[-1].any():
                return
        self._faults.report(
            f"{equation.spec.key}.capacity: {equation.name} has no equilibrium, since nothing "
            f"leaves it and its sources have the mean {float(net.flat[abs(net).argmax()]):.3g},",
            arguments.time,
            "Subtract that mean from them, or hold the field on a wall with dirichlet.",
        )
