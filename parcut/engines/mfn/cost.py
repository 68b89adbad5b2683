"""What the mfn engine will cost. Needs no MPI."""

import math
from typing import NamedTuple

from parcut.engines import machine
from parcut.engines.action import Exponent, batch_size, planned
from parcut.engines.base import Cost, Workload
from parcut.engines.mfn import bordered, conserved
from parcut.model.linear import ConservedPart, LinearPart
from parcut.space.operators.assembled import entries_per_row

BATCH_NODES = 1 << 16
"""Members share one solve, with its messages and reductions, while they have no more nodes."""


class _Batch(NamedTuple):
    """One action on a batch of members."""

    seconds: float
    stacks: int
    products: int


def predict(work: Workload) -> Cost:
    seconds, held, products = 0.0, 0.0, 0
    workspaces: dict[int, int] = {}  # Batches of one size share theirs.
    for part, exponent in zip(work.parts, planned(work), strict=True):
        if not part.medium.diffuses:
            seconds += work.pointwise_seconds(part)
            continue
        members = batch_size(part.count, math.prod(work.block), BATCH_NODES)
        batch = _batch(work, part, exponent, members)
        seconds += batch.seconds * part.count / members
        workspaces[members] = max(workspaces.get(members, 0), batch.stacks)
        products = max(products, batch.products)
        held += _held(work, part, members)
    held += sum(members * stacks for members, stacks in workspaces.items())
    seconds = work.actions * (seconds + machine.MFN_CALL)
    return Cost(seconds, held, f"about {products} products an action", work.grid)


def _held(work: Workload, part: LinearPart, members: int) -> float:
    """The fields that a part's operators keep, beside the medium's own tables."""
    if work.solver.operator == "assembled":
        return 3 + 3 * entries_per_row(work.axes)
    # The root of the mass; in a varying medium its reciprocal too, and the scaled input.
    return 1 if part.medium.is_uniform else 2 + members


def _batch(work: Workload, part: LinearPart, exponent: Exponent, members: int) -> _Batch:
    nodes, terms = members * math.prod(work.block), max(work.terms, 1)
    method = bordered if not isinstance(part, ConservedPart) else conserved
    substeps = method.substeps(exponent)
    exponent, tolerance = exponent.split(substeps), work.solver.tolerance / substeps
    products = method.products(exponent, tolerance)
    if not isinstance(part, ConservedPart):
        basis, solves = bordered.basis_size(exponent, nodes), 1.0
        border = max(terms - bordered.fold_count(exponent, terms, tolerance, nodes), 0)
    else:
        basis, solves = conserved.basis_size(exponent, tolerance, nodes), (1 + min(terms, 3)) / 2
        border = 0

    product = machine.product_seconds(work.axes, work.grid, 2 + border + work.linearized)
    product *= members * part.medium.product_cost
    gram_schmidt = machine.GRAM_SCHMIDT_CALL
    gram_schmidt += nodes * (machine.GRAM_SCHMIDT_NODE + machine.GRAM_SCHMIDT_VALUE * basis)
    # Each restart evaluates the function anew, on a matrix as large as the products so far.
    dense = (machine.RESTART * products + machine.DENSE_FUNCTION * products**4) / basis
    solve = products * (product + gram_schmidt) + dense
    solve += machine.KRYLOV_SOLVE + machine.KRYLOV_SOLVE_NODE * nodes
    # The basis, the start, the result and the spare stacks.
    stacks = basis + 1 + 2 + max(2, 1 + border)
    return _Batch(substeps * solves * solve, stacks, round(substeps * solves * products))
