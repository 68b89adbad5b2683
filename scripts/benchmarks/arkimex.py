"""PETSc's TS ARKIMEX on parcut's own operator, in the variables that make it symmetric."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from parcut.case import Case
from parcut.parallel.libraries import petsc
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Mesh
from parcut.space.operators.assembled import assemble
from parcut.space.operators.operator import Operator, shell_matrix


def arkimex(case: Case, mesh: Mesh, options: str) -> Callable[[], Array]:
    """A function that solves Ginzburg-Landau with the case's steps, and returns the block.

    Conjugate gradients multiply with the compiled kernel. The preconditioner comes from the
    assembled matrix, and neither its assembly nor the solver's creation is in that function.
    """
    operator, size, shift = Operator(mesh, symmetric=True), math.prod(mesh.shape), [math.nan]
    root = np.sqrt(reduce(np.multiply.outer, reversed(mesh.weights))).ravel()
    inverse_mass, v, residual = root**-2, mesh.field(), mesh.field()
    stiffness = mesh.own(assemble(mesh, symmetric=True))
    shifted = mesh.own(stiffness.duplicate(copy=True))
    jacobian = shell_matrix(mesh, size, lambda x, y: operator.apply(x, y, -1, shift[0]), lambda: 1)
    mesh.own(jacobian)

    def implicit(ts: Any, time: float, x: Any, rate: Any, out: Any) -> None:
        operator.apply(x.array_r, out.array, -1, 0, [rate.array_r], [1])

    def linearise(ts: Any, time: float, x: Any, rate: Any, sigma: float, *matrices: Any) -> None:
        if not math.isclose(sigma, shift[0], rel_tol=1e-9):
            shift[0] = sigma
            stiffness.copy(shifted, structure=True)
            shifted.scale(-1)
            shifted.shift(sigma)

    def explicit(ts: Any, time: float, x: Any, out: Any) -> None:
        values, force = x.array_r, out.array
        np.square(values, out=force)
        force *= inverse_mass
        np.subtract(1, force, out=force)
        force *= values

    ts, database = mesh.own(petsc().TS().create(mesh.team.comm)), petsc().Options()
    ts.setIFunction(implicit, residual.vec)
    ts.setIJacobian(linearise, jacobian, shifted)
    ts.setRHSFunction(explicit, mesh.field().vec)
    database.clear()
    database.insertString(
        "-ts_type arkimex -ts_adapt_type none -ts_exact_final_time stepover -snes_type ksponly "
        f"-ksp_type cg -ksp_norm_type natural {options}"
    )
    ts.setFromOptions()

    def solve() -> Array:
        assert case.initial.u is not None
        assert case.time.steps is not None
        for patch in mesh.patches:
            v.array[patch.box] = case.initial.u(patch.coordinates)
        v.array *= root.reshape(mesh.shape)
        v.vec.stateIncrease()
        ts.setTime(0)
        ts.setStepNumber(0)
        ts.setTimeStep(case.time.end / case.time.steps)
        ts.setMaxSteps(case.time.steps)
        ts.solve(v.vec)
        return v.array / root.reshape(mesh.shape)

    return solve
