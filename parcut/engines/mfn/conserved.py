"""An action with P = -mobility · L, by Krylov solves on L itself.

    out = u + φ_1(A) P (τ (L - κ) u + b_1) + Σ_(j>1) φ_j(A) P b_j

A is a quadratic in L, so MFN takes φ_j composed with it. The products then grow as the fourth
root of A's norm, and not as its square root. No bordered matrix joins these functions without
an eigenvalue beyond L's spectrum, so each has its own solve; the later b_j are small and quick.
"""

import math
from collections.abc import Callable

import numpy as np

from parcut import kernels
from parcut.engines.action import Exponent, PartAction
from parcut.engines.mfn.krylov import Problem
from parcut.engines.mfn.stopping import peak
from parcut.engines.mfn.workspace import HUGE, TAIL, Forms, Workspace, largest, scale_down, scale_up
from parcut.space.grid.lobatto import Array

SUBSTEP_QUADRATIC, SUBSTEP_LINEAR = 1e6, 4000
"""The most of ``Exponent.quadratic`` in one solve, whose dense matrix grows with each restart."""
BASIS_SIZES = (6, 10, 16, 24)


def substeps(exponent: Exponent) -> int:
    a, b = exponent.quadratic
    return math.ceil(max(a / SUBSTEP_QUADRATIC, b / SUBSTEP_LINEAR, 1))


def products(exponent: Exponent, tolerance: float) -> int:
    """About how many the first solve takes."""
    (a, b), digits = exponent.quadratic, -math.log10(tolerance)
    return max(2 * BASIS_SIZES[0], round(digits / 10 * (8 + 11 * (a + b * b / 100) ** 0.25)))


def basis_size(exponent: Exponent, tolerance: float, nodes: int) -> int:
    """ncv, where orthogonalising (∝ products · ncv · nodes) balances f(H) (∝ products⁴ / ncv)."""
    best = math.sqrt(products(exponent, tolerance) ** 3 / nodes) * 4
    return min(BASIS_SIZES, key=lambda size: abs(math.log(size / best)))


def solve(
    action: PartAction, forms: Forms, space: Workspace, on_products: Callable[[int], None]
) -> None:
    """One substep."""
    exponent, fields = action.exponent, action.fields
    (a, b), mobility = exponent.quadratic, exponent.mobility
    assert mobility is not None
    basis = basis_size(exponent, action.tolerance, space.nodes)
    focusing = 1.5 + (a**0.25 + math.sqrt(abs(b))) / 6
    polynomials = (-0.5, 0.5), (-a, -b, 0.0)  # s = (1 - B) / 2, and A = -(a s² + b s)

    def multiply(x: Array, out: Array) -> None:
        """By B = 1 + 2 L/λmax."""
        forms.symmetric.apply(x[:-TAIL], out[:-TAIL], 2 / exponent.rate, 1.0)
        out[-TAIL:] = 0

    change, potential = space.spare(2)
    change[...] = space.tail[:] = 0
    size_of_u = peak(action.u)
    for j, row in enumerate(action.weights, 1):
        if j == 1:
            damping = exponent.tau * exponent.kappa
            forms.plain.apply(action.u, potential, exponent.tau, -damping, fields, row)
        elif row.any():
            kernels.weigh(potential, fields, row)
        else:
            continue
        forms.plain.apply(potential, space.start, -mobility)
        # φ_j(z) is at least 1 / ((j - 1)! (j - z)), which gives a scale where u gives none.
        response = largest([space.start], [1 / (math.factorial(j - 1) * (j + a + b))])
        (size, norm), _ = space.team.reduce(
            [max(size_of_u, response), scale_up(space.start, forms.root)]
        )
        if not norm < HUGE:
            action.out[...] = np.nan
            return
        length = norm * math.sqrt(space.team.size)
        error = action.tolerance * size / len(action.weights)
        problem = Problem(multiply, 1.0, j, basis, focusing, polynomials)
        space.solve(problem, length, error, on_products)
        change += space.result
    _remove_mass(change, forms.root, space)
    scale_down(action.out, change, forms.root, [action.u])


def _remove_mass(change: Array, root: Array, space: Workspace) -> None:
    """Every Krylov vector is L of something, and has no mass but for rounding. Take that out.

    Scaled, a constant is a multiple of ``root``, and a member's mass its product with ``root``.
    """
    flat = root.ravel()
    masses = change.reshape(len(change), -1) @ flat
    _, (volume, *totals) = space.team.reduce((), [float(flat @ flat), *masses])
    for member, total in zip(change, totals, strict=True):
        kernels.weigh(member, [member, root], np.array([1, -total / volume]))
