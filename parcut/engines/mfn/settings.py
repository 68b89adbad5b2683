"""Making a SLEPc MFN solver. PETSc options override these settings."""

from typing import Any

import numpy as np

from parcut.engines.mfn.function import Function
from parcut.engines.mfn.pages import renew_as_huge_pages
from parcut.errors import InputError
from parcut.parallel.libraries import petsc, slepc

MOST_PRODUCTS = 900
REFINE_BELOW = {True: 0.35, False: 1e-3}
"""Gram-Schmidt is repeated if it leaves less of a vector, by whether the spectrum is centred.
If it is, 0.7 is usual. If not, the solve is short, and only a near breakdown matters."""


def largest_basis(entries: int, most_index: int) -> int:
    """The ncv whose ncv + 1 columns of so many local entries SLEPc's offsets can still reach."""
    return most_index // entries - 1


def new_solver(matrix: Any, entries: int, basis: int, polynomials: int) -> tuple[Any, Function]:
    """For vectors with so many entries on the fullest rank. Collective."""
    basis = min(basis, largest_basis(entries, np.iinfo(petsc().IntType).max))
    if basis < 2:
        raise InputError(
            f"mesh.cells: a Krylov basis for {entries:,} nodes on one rank is more than this "
            "PETSc's 32-bit indices can number. Use more ranks, --engine chebyshev, or a PETSc "
            "built with --with-64-bit-indices."
        )
    solver = slepc().MFN().create(matrix.getComm())
    solver.setOperator(matrix)
    function = Function(solver.getFN(), polynomials, matrix.getComm())
    solver.setDimensions(basis)
    solver.setTolerances(None, MOST_PRODUCTS // basis)
    vectors = solver.getBV()
    # The type svec, the default up to SLEPc 3.19, holds all columns in one Vec. Its global
    # length, nodes × (ncv + 1), overflows long before the nodes do.
    vectors.setType("mat")
    # This way a vector's norm comes with its inner products, and needs no pass or reduction.
    if_needed = slepc().BV.OrthogRefineType.IFNEEDED
    vectors.setOrthogonalization(None, if_needed, REFINE_BELOW[polynomials > 0])
    try:
        solver.setFromOptions()
        solver.setUp()
    except (petsc().Error, SystemError) as error:
        function.close()
        solver.destroy()
        # slepc4py 3.26 wraps PETSc's error in a SystemError.
        reason = str(error.__cause__ or error).splitlines()[-1]
        raise InputError(
            f"SLEPc MFN cannot use the PETSc options ({reason}). "
            "Correct them; -help after -- lists them."
        ) from error
    for n in range(solver.getDimensions() + 1):
        column = vectors.getColumn(n)
        renew_as_huge_pages(column.getArray())
        vectors.restoreColumn(n, column)
    return solver, function
