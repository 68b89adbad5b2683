"""φ_q(A) b by SLEPc MFN, with the guards that it needs."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from parcut.engines.mfn.function import Function, Polynomial
from parcut.engines.mfn.settings import new_solver
from parcut.engines.mfn.stopping import is_tame, peak, proven_basis, still_to_come
from parcut.errors import RunError
from parcut.parallel.libraries import petsc, slepc
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Mesh
from parcut.space.grid.vector import Vector
from parcut.space.operators.operator import Multiply, shell_matrix

FINEST_TOLERANCE = 1e-16
SMALL_VECTOR = 1 << 18
"""With no more entries on a rank, a basis is kept while another size is in use."""


class Problem(NamedTuple):
    """φ_q of B, after the polynomials in turn. B is given by its product.

    B's spectrum should be centred on zero. Otherwise the error of each Krylov vector's norm is
    several times that of the last, and after a few dozen products the basis has decayed.
    """

    multiply: Multiply
    norm: float
    """A bound on B's."""
    q: int
    basis: int
    """ncv."""
    focusing: float
    """How much more peaked the error may be than the Krylov vector that it is a function of."""
    polynomials: tuple[Polynomial, ...]
    spectrum: tuple[float, float] | None = None
    """The ends of that of the polynomials' result, if B is symmetric."""


class KrylovSolver:
    """Solves ``result = f(B) start``. All methods are collective.

    PETSc options override its choices. The matrix is never flagged Hermitian, even when it is:
    FNPHI would return garbage and report convergence.
    """

    def __init__(self, mesh: Mesh, size: int, largest_size: int) -> None:
        """The vectors have ``size`` entries on this rank, and ``largest_size`` on the fullest."""
        self._largest_size = largest_size
        self._team, self._peak = mesh.team, 0.0
        self._start, self._result = (Vector([size], mesh.team.comm) for _ in range(2))
        self.start, self.result = self._start.array, self._result.array
        self._problem: Problem
        self._matrix = mesh.own(shell_matrix(mesh, size, self._multiply, self._norm))
        self._solvers: dict[tuple[int, int], tuple[Any, Function]] = {}
        self._solver: Any = None
        self._basis = 0
        self._steered = not petsc().Options().hasName("mfn_tol")
        # SLEPc reports a solve that is stopped before its first restart as diverged.
        self._may_cut_short = not any("mfn_" in name for name in petsc().Options().getAll())
        self._updates: list[float] = []
        self._tolerance = 0.0
        self._on_products: Callable[[int], None]
        self._interruption: BaseException | None = None
        for action in (self._start.close, self._result.close, self._destroy):
            mesh.on_close(action)

    def solve(self, problem: Problem, tolerance: float, on_products: Callable[[int], None]) -> None:
        """To a tolerance relative to the start's norm.

        ``on_products`` is told of each restart's work. What it raises ends the solve.
        """
        self._problem, self._on_products = problem, on_products
        self._tolerance = max(tolerance, FINEST_TOLERANCE)
        if self._needs_no_restart():
            return
        self._select(problem.basis)
        if not self._converges() and not self._converges_with_refinement():
            raise RunError(
                f"SLEPc MFN did not converge in {self._solver.getIterationNumber()} restarts. "
                "Raise -mfn_ncv or -mfn_max_it after --, loosen solver.tolerance, or use "
                "--engine chebyshev."
            )

    def _needs_no_restart(self) -> bool:
        """Solve in one cycle, if that is known to be enough. SLEPc alone would take two."""
        problem = self._problem
        if not (problem.spectrum and self._may_cut_short):
            return False
        small = self._largest_size <= SMALL_VECTOR
        most = problem.basis * (1 + small)
        if not (basis := proven_basis(problem.q, *problem.spectrum, self._tolerance, most)):
            return False
        self._select(basis if small else problem.basis)
        self._run(self._tolerance, 1)
        return is_tame(self._updates[0])

    def _multiply(self, x: Array, out: Array) -> None:
        self._problem.multiply(x, out)

    def _norm(self) -> float:
        return self._problem.norm

    def _select(self, basis: int) -> None:
        """Make the solver with this ncv current, and give it the function."""
        problem, self._basis = self._problem, basis
        key = basis, len(problem.polynomials)
        if key not in self._solvers:
            if self._largest_size > SMALL_VECTOR:
                self._destroy()
            self._solvers[key] = solver, _ = new_solver(self._matrix, self._largest_size, *key)
            if solver.getType() == "krylov":
                solver.setMonitor(self._watch)
        self._solver, function = self._solvers[key]
        function.set(problem.q, problem.polynomials)

    def _converges(self) -> bool:
        self._peak = 1 / math.sqrt(self._largest_size * self._team.size)  # It is no less.
        tolerance, restarts = self._solver.getTolerances()
        self._run(self._tolerance if self._steered else tolerance, restarts)
        if not self._updates:
            self._on_products(self._solver.getIterationNumber() * self._basis)
        tame = all(map(is_tame, self._updates))
        return tame and self._solver.getConvergedReason() > 0

    def _run(self, tolerance: float, restarts: int) -> None:
        self._updates.clear()
        asked = self._solver.getTolerances()
        self._solver.setTolerances(tolerance, restarts)
        self._start.vec.stateIncrease()
        self._solver.solve(self._start.vec, self._result.vec)
        self._solver.setTolerances(*asked)
        interruption, self._interruption = self._interruption, None
        if interruption is not None:
            raise interruption

    def _converges_with_refinement(self) -> bool:
        """One pass of Gram-Schmidt is enough, except on some nearly invariant subspaces."""
        basis = self._solver.getBV()
        usual = basis.getOrthogonalization()
        basis.setOrthogonalization(None, slepc().BV.OrthogRefineType.ALWAYS)
        try:
            return self._converges()
        finally:
            basis.setOrthogonalization(*usual)

    def _watch(self, solver: Any, restart: int, update: float) -> None:
        """After each restart. Setting the limits is the only way to steer MFN from here."""
        self._updates.append(update)
        if self._interruption is None:
            try:
                self._on_products(self._basis)
            except BaseException as error:
                # Unwinding through SLEPc would leave its vectors locked, so it returns first.
                self._interruption = error
        if self._interruption is not None or not is_tame(update):
            solver.setTolerances(solver.getTolerances()[0], restart)
        elif self._steered and restart > 1:
            self._require(math.inf if self._is_close_enough() else 1e-300)

    def _is_close_enough(self) -> bool:
        """The error is a smooth function of B applied to the next Krylov vector, whose norm is 1.

        So its largest entry is about its norm times that vector's peak, which changes slowly and
        is measured anew only when it may decide.
        """
        error = still_to_come(self._updates) / self._tolerance
        if error <= 1 or not error * self._problem.focusing * self._peak <= 1:
            return error <= 1
        basis, last = self._solver.getBV(), self._solver.getDimensions()
        vector = basis.getColumn(last)
        mine = peak(vector.getArray(readonly=True))
        basis.restoreColumn(last, vector)
        (self._peak,), _ = self._team.reduce([mine])
        return error * self._problem.focusing * self._peak <= 1

    def _require(self, tolerance: float) -> None:
        self._solver.setTolerances(tolerance, self._solver.getTolerances()[1])

    def _destroy(self) -> None:
        while self._solvers:
            solver, function = self._solvers.popitem()[1]
            function.close()
            solver.destroy()
