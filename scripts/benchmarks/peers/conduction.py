"""FiPy and py-pde on u_t = div(exp(2u) grad u) in the insulated unit square.

    python -m benchmarks.peers.conduction JSON

The argument has a solver's name, the cells and the steps. The report has u at the probes.
"""

import json
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.interpolate import RectBivariateSpline

from benchmarks.peers import serve

END, INITIAL, PROBES = 0.02, "exp(-20*(x^2 + 2*y^2))", np.linspace(0.05, 0.95, 10)


def _start(cells: int) -> Any:
    x = (np.arange(cells) + 0.5) / cells
    return np.exp(-20 * (x**2 + 2 * x[:, None] ** 2))


def fipy(cells: int, steps: int) -> Callable[[], Any]:
    """Crank-Nicolson with two sweeps, on steps that lengthen as the field slows down."""
    import fipy as fp

    def solve() -> Any:
        mesh = fp.Grid2D(nx=cells, ny=cells, dx=1 / cells, dy=1 / cells)
        u = fp.CellVariable(mesh, value=_start(cells).ravel(), hasOld=True)
        half, known = fp.numerix.exp(2 * u.faceValue) / 2, fp.CellVariable(mesh, value=0.0)
        equation = fp.TransientTerm() == fp.DiffusionTerm(half) + known
        for dt in np.diff(END * np.linspace(0, 1, steps + 1) ** 2):
            u.updateOld()
            known.value = (half * u.faceGrad).divergence.value
            for _ in range(2):
                equation.sweep(u, dt=dt)
        return u.value.reshape(cells, cells)

    return solve


def py_pde(cells: int, steps: int) -> Callable[[], Any]:
    """Euler's method on Kirchhoff's form, which is its fastest. Compiling is left out."""
    import pde

    grid = pde.CartesianGrid([(0, 1)] * 2, cells)
    equation = pde.PDE({"u": "laplace(exp(2*u)/2)"}, bc={"derivative": 0})
    stepper = pde.solvers.EulerSolver(equation, backend="numba").make_stepper(
        pde.ScalarField(grid, _start(cells)), END / steps
    )

    def solve() -> Any:
        stepper(field := pde.ScalarField(grid, _start(cells)), 0.0, END)
        return field.data

    solve()
    return solve


def at_probes(u: Any) -> Any:
    x = (np.arange(len(u)) + 0.5) / len(u)
    return RectBivariateSpline(x, x, u)(PROBES, PROBES).tolist()


if __name__ == "__main__":
    name, *settings = json.loads(sys.argv[1])
    serve({"FiPy": fipy, "py-pde": py_pde}[name](*settings), at_probes)
