"""PETSc's linear solvers on a ``SparseMatrix``. Options after ``--`` override each choice here."""

from collections.abc import Callable
from typing import Any

import numpy as np

from parcut.parallel.libraries import petsc
from parcut.solvers.choice import Shape
from parcut.solvers.matrix import SparseMatrix
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Mesh

OWN_FACTORS = 20_000
"""Up to this many unknowns on one rank, PETSc's own LU is faster than MUMPS."""
RESTART, MOST_ITERATIONS = 30, 600
"""Of GMRES. Between its cycles the job may stop."""
STALE = 2.0, 5
"""A preconditioner is made anew once a solve takes this factor, and so many, more iterations."""


class SolveFailed(Exception):
    """Raised on all ranks, with PETSc's reason."""

    remedy = "Give PETSc other options after --, such as -ksp_type preonly -pc_type lu."


def has_package(name: str) -> bool:
    return bool(petsc().Sys.hasExternalPackage(name))


class LinearSolver:
    """Collective. Arrays are indexed [slot, z, y, x].

    ``elliptic`` says whether every unknown has a diffusion operator for multigrid to work on.
    """

    def __init__(
        self, mesh: Mesh, matrix: SparseMatrix, shape: Shape, prefix: str, elliptic: bool
    ) -> None:
        self._matrix, self._mesh = matrix, mesh
        self._ksp = mesh.own(petsc().KSP().create(mesh.team.comm))
        self.solution, self.right = map(mesh.own, matrix.mat.createVecs())
        self._ksp.setOptionsPrefix(prefix or None)
        self._ksp.setOperators(matrix.mat)
        self._defaults = self._choose(shape, elliptic)
        self._with_defaults(self._ksp.setFromOptions)
        factors = self._ksp.getPC().getType() in ("lu", "cholesky")
        if self._ksp.getType() == "preonly" and not factors:
            self._ksp.setType("gmres")  # One application of anything else solves nothing.
        self.is_direct = self._ksp.getType() == "preonly"
        self._scales = np.ones(matrix.slots)
        self._fresh_iterations: int | None = None
        self._is_stale = True
        self.iterations = self.solves = self.setups = 0

    @property
    def name(self) -> str:
        pc = self._ksp.getPC()
        if self.is_direct:
            return f"{pc.getType()} ({pc.getFactorSolverType() or 'petsc'})"
        return f"{self._ksp.getType()} with {pc.getType()}"

    def _choose(self, shape: Shape, elliptic: bool) -> dict[str, Any]:
        """PETSc's options, for those that the user has not given."""
        # The unknowns may have any units, so no pivot is small in itself.
        exact = {"pc_type": "lu", "pc_factor_zeropivot": 0}
        alone = self._mesh.team.size == 1
        if shape.is_direct:
            direct = {"ksp_type": "preonly", **exact}
            if alone and (shape.dimension == 1 or shape.nodes * shape.slots <= OWN_FACTORS):
                return direct
            for package in filter(has_package, ("mumps", "superlu_dist")):
                # MUMPS needs room for the pivots that it delays.
                room = {"mat_mumps_icntl_14": 100} if package == "mumps" else {}
                return direct | {"pc_factor_mat_solver_type": package} | room
            if alone:
                return direct
        krylov = {"ksp_type": "gmres", "ksp_gmres_restart": RESTART}
        if shape.is_direct or not elliptic:
            local = exact | ({} if shape.is_direct else {"pc_type": "ilu", "pc_factor_levels": 1})
            return krylov | {"pc_type": "asm"} | {f"sub_{key}": local[key] for key in local}
        if not has_package("hypre"):
            return krylov | {"pc_type": "gamg", "pc_gamg_threshold": 0.02}
        # hypre's manual advises these for 3D, where its defaults take much memory.
        multigrid = {"coarsen_type": "HMIS", "interp_type": "ext+i", "P_max": 4}
        multigrid |= {"strong_threshold": 0.5 if shape.dimension == 3 else 0.25}
        options = {f"pc_hypre_boomeramg_{key}": value for key, value in multigrid.items()}
        return krylov | {"pc_type": "hypre"} | options

    def _with_defaults(self, action: Callable[[], Any]) -> None:
        """PETSc reads some options only in its first solve, and other solvers must not see them."""
        options = petsc().Options(self._ksp.getOptionsPrefix())
        ours = [key for key in self._defaults if not options.hasName(key)]
        for key in ours:
            options[key] = self._defaults[key]
        try:
            action()
        finally:
            for key in ours:
                options.delValue(key)

    def set_matrix(self, values: Array, held: Array | None, scales: Array) -> None:
        """``held`` marks the unknowns that stay zero. ``scales`` are the slots' typical sizes."""
        matrix = self._matrix
        if not self.is_direct:
            # GMRES measures all slots in one norm. The preconditioner knows the old scales.
            if self._is_stale and matrix.slots > 1:
                self._scales = scales
            values = matrix.scaled(values, self._scales) if matrix.slots > 1 else values
            self._ksp.getPC().setReusePreconditioner(not self._is_stale)
        matrix.fill(values)
        self._held = None if held is None else np.flatnonzero(self.interleaved(held))
        if self._held is not None:
            first = matrix.mat.getOwnershipRange()[0]
            matrix.mat.zeroRowsColumns((first + self._held).astype(petsc().IntType), 1.0)
        if self.is_direct or self._is_stale:
            self._fresh_iterations, self._is_stale = None, False
            self.setups += 1

    def interleaved(self, array: np.ndarray) -> np.ndarray:
        """In the matrix's order."""
        return array.reshape(len(array), -1).T.ravel()

    def solve(self, tolerance: float, on_progress: Callable[[float], None]) -> Array:
        """With ``right`` as the right side. The result lasts until the next solve."""
        if self._held is not None:
            self.right.array[self._held] = 0
        reason = self._solve(tolerance, on_progress)
        if reason <= 0 and not self.is_direct and self._ksp.getPC().getType() != "none":
            self._ksp.getPC().setReusePreconditioner(False)
            reason = self._solve(tolerance, on_progress) if self._fresh_iterations else reason
        if reason <= 0:
            self._is_stale = True
            names = {
                code: name
                for name, code in vars(petsc().KSP.ConvergedReason).items()
                if name.startswith("DIVERGED")
            }
            raise SolveFailed(f"{self.name} ended with {names.get(reason, reason)}")
        found = self.solution.array_r.reshape(-1, self._matrix.slots)
        found = found if self.is_direct or self._matrix.slots == 1 else found * self._scales
        return found.T.reshape(-1, *self._mesh.shape)

    def _solve(self, tolerance: float, on_progress: Callable[[float], None]) -> int:
        ksp, iterations = self._ksp, 0
        if not self.is_direct:
            chosen = petsc().Options(ksp.getOptionsPrefix()).getReal("ksp_rtol", tolerance)
            ksp.setTolerances(rtol=chosen, atol=0, max_it=RESTART)
            ksp.setInitialGuessNonzero(False)
        while True:
            try:
                if self.solves:
                    ksp.solve(self.right, self.solution)
                else:
                    self._with_defaults(lambda: ksp.solve(self.right, self.solution))
            except petsc().Error as error:
                raise SolveFailed(f"{self.name} ended with PETSc's error {error.ierr}") from None
            iterations += ksp.getIterationNumber()
            reason = ksp.getConvergedReason()
            if reason != ksp.ConvergedReason.DIVERGED_MAX_IT or iterations >= MOST_ITERATIONS:
                break
            on_progress(iterations / MOST_ITERATIONS)
            ksp.setInitialGuessNonzero(True)
        self.solves, self.iterations = self.solves + 1, self.iterations + iterations
        if self._fresh_iterations is None:
            self._fresh_iterations = iterations
        self._is_stale |= iterations > STALE[0] * self._fresh_iterations + STALE[1]
        return int(reason)
