"""An action with P = 1 as one Krylov solve for all its φ terms.

After folding, what is left is φ_q(A) w_q + Σ_(j>q) φ_j(A) b_j. That is φ_q of the bordered matrix

    | A  b_(q+1) b_(q+2) ... |                   | w_q |
    |       0                |    applied to     |  1  |
    |       1       0        |                   |  0  |

Every rank keeps its own copy of the tail, so a product needs only the halo.
"""

import math
from collections.abc import Callable

import numpy as np

from parcut import kernels
from parcut.engines.action import MOST_GROWTH, Exponent, PartAction
from parcut.engines.chebyshev.folding import folding_table, safe_folds
from parcut.engines.mfn.krylov import Problem
from parcut.engines.mfn.stopping import peak
from parcut.engines.mfn.workspace import HUGE, TAIL, Forms, Workspace, largest, scale_down, scale_up
from parcut.space.grid.lobatto import Array
from parcut.space.operators.operator import Multiply

SUBSTEP_EXTENT = 400
"""MFN's dense matrix grows with each restart, so a stiffer step is split."""
SHORT_EXTENT = 10
"""Up to here a solve ends before its basis can decay, so it saves the cost of centring."""
MANY_NODES = 1 << 16
"""With more in a batch on one rank, passes over memory cost more than restarts."""
EXTRA_FOLDS, LONG_SOLVE = 2, 10
"""On many nodes, a solve of at least LONG_SOLVE products is folded further than it has terms. A
fold works in cache and costs a third of a Krylov product, and on the bundled cases each of the
first two spared about one such product."""


def substeps(exponent: Exponent) -> int:
    return math.ceil(max(exponent.extent / SUBSTEP_EXTENT, exponent.high / MOST_GROWTH, 1))


def basis_size(exponent: Exponent, nodes: int) -> int:
    """ncv. Orthogonalising costs more than a product, so it is small while restarts are cheap."""
    if nodes > MANY_NODES:
        return 2 if exponent.extent < 100 else 4
    return 4 if exponent.extent <= SHORT_EXTENT else 6 if exponent.extent < 100 else 10


def products(exponent: Exponent, tolerance: float) -> int:
    """About how many one solve takes."""
    return max(6, round(-math.log10(tolerance) / 10 * (8 + 3.4 * math.sqrt(exponent.extent))))


def fold_count(exponent: Exponent, terms: int, tolerance: float, nodes: int) -> int:
    """q. The b_j beyond the ``terms`` are 0."""
    is_long = nodes > MANY_NODES and products(exponent, tolerance) >= LONG_SOLVE
    return safe_folds(exponent.extent, terms + EXTRA_FOLDS * is_long, tolerance)


def solve(
    action: PartAction,
    forms: Forms,
    space: Workspace,
    on_products: Callable[[int], None],
    knows_phi: bool,
) -> None:
    """One substep. If the solver has only exp, nothing is folded."""
    exponent, weights, extent = action.exponent, action.weights, action.exponent.extent
    folds = fold_count(exponent, len(weights), action.tolerance, space.nodes) if knows_phi else 0
    if folds > len(weights):
        weights = np.vstack([weights, np.zeros((folds - len(weights), weights.shape[1]))])
    total, *spare = space.spare(max(2, 1 + len(weights) - folds))

    # start = w_q and total = Σ_(0<j<q) w_j / j!
    if folds:
        table = folding_table(exponent.tau, exponent.tau * exponent.kappa, weights[:folds])
        arrays = [action.u, total, space.start, space.result, spare[0], *action.fields]
        forms.plain.chain(arrays, table, action.slope)
    else:
        space.start[...] = action.u

    border = spare[: len(weights) - folds]
    for b, row in zip(border, weights[folds:], strict=True):
        kernels.weigh(b, action.fields, row)

    norm = math.hypot(*(scale_up(column, forms.root) for column in (space.start, *border)))
    (size, norm), _ = space.team.reduce([peak(action.u), norm])
    if not norm < HUGE:
        action.out[...] = np.nan
        return
    if size < 1e-6 * norm:
        size = max(size, _least_response(action, space))

    # The tail's 1 becomes the columns' norm, and they are divided by it: all are of one size.
    space.tail[0] = norm if border else 0
    length = norm * math.sqrt(space.team.size * (2 if border else 1))
    centred = knows_phi and bool(extent > SHORT_EXTENT)
    centre = (exponent.low + exponent.high) / 2 * centred
    multiply = _bordered_product(action, forms, border, norm, centre)
    # A tail stands for whole fields, so then the vector says nothing of the error's shape.
    focusing = math.inf if border else 1.5 + math.sqrt(extent) / 6
    basis, polynomials = basis_size(exponent, space.nodes), ((1.0, centre),) * centred
    spectrum = None if border else (exponent.low, exponent.high)
    problem = Problem(multiply, 2 + extent, folds, basis, focusing, polynomials, spectrum)
    space.solve(problem, length, action.tolerance * size, on_products)

    # out = φ_q(A) w_q + ... + Σ_(j<q) w_j / j!
    scale_down(action.out, space.result, forms.root, [action.u, total][:folds])


def _least_response(action: PartAction, space: Workspace) -> float:
    """The scale of the result where u gives none: φ_j(z) is at least 1 / ((j - 1)! (j - z))."""
    extent = action.exponent.extent
    responses = [
        largest(action.fields, row) / (math.factorial(j - 1) * (j + extent))
        for j, row in enumerate(action.weights, 1)
    ]
    return space.team.reduce([max(responses)])[0][0]


def _bordered_product(
    action: PartAction, forms: Forms, border: list[Array], norm: float, centre: float
) -> Multiply:
    """By the bordered matrix less ``centre``."""
    tau, shift = action.exponent.tau, -action.exponent.tau * action.exponent.kappa - centre
    apply, slope, count = forms.symmetric.apply, action.slope, len(border)

    def multiply_plainly(x: Array, out: Array) -> None:
        apply(x[:-TAIL], out[:-TAIL], tau, shift, diagonal=slope)
        out[-TAIL:] = 0

    if not border:
        return multiply_plainly
    on_tail = np.eye(TAIL, count, -1) - centre * np.eye(TAIL, count)
    on_tail[count:] = 0

    def multiply(x: Array, out: Array) -> None:
        tail = x[-TAIL:][:count]
        weights = [entry / norm for entry in tail.tolist()]
        apply(x[:-TAIL], out[:-TAIL], tau, shift, border, weights, slope)
        out[-TAIL:] = on_tail @ tail

    return multiply
