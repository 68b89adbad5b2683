"""φ_q(A) b by SLEPc MFN, with the guards that it needs."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

from parcut.errors import InputError, RunError
from parcut.parallel.libraries import petsc, slepc
from parcut.space.field import Field
from parcut.space.lobatto import Array
from parcut.space.mesh import Mesh
from parcut.space.operator import shell_matrix

MOST_PRODUCTS = 600
FINEST_TOLERANCE = 1e-16
WILD_UPDATE = 1e3
"""The exact result has a norm of a few, so a larger update means that the basis has decayed."""


def basis_size(stiffness: float) -> int:
    """ncv. Orthogonalising costs more than a product, so it is small while restarts are cheap."""
    return 4 if stiffness < 30 else 6 if stiffness < 100 else 10


class KrylovSolver:
    """Solves ``result = φ_q(A) start``, for a start of norm near 1.

    PETSc options override its choices. The matrix is never flagged Hermitian, even when it is:
    FNPHI would return garbage and report convergence.
    """

    def __init__(self, mesh: Mesh, size: int, multiply: Callable[[Array, Array], None]) -> None:
        comm = mesh.team.comm
        self._start, self._result = Field([size], comm), Field([size], comm)
        self.start, self.result = self._start.array, self._result.array
        self._matrix = mesh.own(shell_matrix(mesh, size, multiply, lambda: 2 + self._stiffness))
        self._comm, self._stiffness = comm, 0.0
        self._solver: Any = None
        self.knows_phi = petsc().Options().getString("mfn_type", "krylov") != "expokit"
        """If not, q must be 0."""
        self._basis = 0
        self._updates: list[float] = []
        self._tolerance, self._steered = 0.0, False
        for action in (self._start.close, self._result.close, self._destroy):
            mesh.on_close(action)

    def solve(self, index: int, stiffness: float, tolerance: float) -> None:
        self._stiffness, self._tolerance = stiffness, max(tolerance, FINEST_TOLERANCE)
        if basis_size(stiffness) != self._basis:
            self._create()
        if self.knows_phi:
            self._solver.getFN().setPhiIndex(index)
        if not self._converges() and not self._converges_with_refinement():
            raise RunError(
                f"SLEPc MFN did not converge in {self._solver.getIterationNumber()} restarts at "
                f"τ·λmax = {stiffness:.3g}. Raise -mfn_ncv or -mfn_max_it after --, loosen "
                "solver.tolerance, or use --engine chebyshev."
            )

    def _create(self) -> None:
        self._destroy()
        self._basis = basis_size(self._stiffness)
        solver = self._solver = slepc().MFN().create(self._comm)
        solver.setOperator(self._matrix)
        solver.getFN().setType("phi" if self.knows_phi else "exp")
        solver.setDimensions(self._basis)
        solver.setTolerances(self._tolerance, MOST_PRODUCTS // self._basis)
        # This way a vector's norm comes with its inner products, and needs no pass or reduction.
        solver.getBV().setOrthogonalization(None, slepc().BV.OrthogRefineType.IFNEEDED, 1e-3)
        try:
            solver.setFromOptions()
            solver.setUp()
        except (petsc().Error, SystemError) as error:
            # slepc4py 3.26 wraps PETSc's error in a SystemError.
            reason = str(error.__cause__ or error).splitlines()[-1]
            raise InputError(
                f"SLEPc MFN cannot use the PETSc options ({reason}). "
                "Correct them; -help after -- lists them."
            ) from error
        self._steered = not petsc().Options().hasName("mfn_tol")
        if solver.getType() == "krylov":
            solver.setMonitor(self._watch)

    def _converges(self) -> bool:
        self._updates.clear()
        if self._steered:
            self._require(self._tolerance)
        self._start.vec.stateIncrease()
        self._solver.solve(self._start.vec, self._result.vec)
        tame = all(update < WILD_UPDATE for update in self._updates)
        return tame and self._solver.getConvergedReason() > 0

    def _converges_with_refinement(self) -> bool:
        """One pass of Gram-Schmidt is enough, except on some nearly invariant subspaces."""
        basis = self._solver.getBV()
        usual = basis.getOrthogonalization()
        basis.setOrthogonalization(None, slepc().BV.OrthogRefineType.ALWAYS)
        converged = self._converges()
        basis.setOrthogonalization(*usual)
        return converged

    def _watch(self, solver: Any, restart: int, update: float) -> None:
        """MFN stops when an update is small. Make it stop when the sum of those to come is.

        That is one restart sooner when they shrink fast, and several later when they do not.
        """
        self._updates.append(update)
        if not update < WILD_UPDATE:
            self._require(math.inf)
        elif self._steered and len(self._updates) > 1:
            recent = self._updates[-3:]
            ratio = max(b / (a + 1e-300) for a, b in pairwise(recent))
            allowance = (1 - ratio) / (2 * ratio + 1e-6) if len(recent) > 2 else 1 - ratio
            self._require(self._tolerance * max(allowance, 1e-3))

    def _require(self, tolerance: float) -> None:
        self._solver.setTolerances(tolerance, self._solver.getTolerances()[1])

    def _destroy(self) -> None:
        if self._solver is not None:
            self._solver.destroy()
