"""A Chebyshev expansion over the known spectrum, all φ terms in one Clenshaw recurrence.

Its degree is fixed beforehand by an error bound. That bound allows for the roughest data, so on a
large mesh it is worth a reduction to measure the term that the series acts on. Such maxima, and the
range of a slope, are exact, so the bits do not depend on the ranks.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from parcut import kernels
from parcut.case.specs.time import SolverSpec
from parcut.engines import machine
from parcut.engines.action import (
    MOST_GROWTH,
    Exponent,
    PartAction,
    Parts,
    batch_size,
    batches,
    planned,
)
from parcut.engines.base import MOST_STIFFNESS, Action, Cost, OnProgress, Workload, no_progress
from parcut.engines.chebyshev.clenshaw import Recipe, recipe
from parcut.engines.chebyshev.folding import FIELDS, FOLDED, WEIGHTS, U
from parcut.engines.progress import ProgressMeter
from parcut.model.linear import ConservedPart, LinearPart
from parcut.space.grid.layout import node_count
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Mesh
from parcut.space.grid.vector import allocate
from parcut.space.operators.operator import Chain, run_chains

GROUP_NODES = 1 << 15
"""Members go through the recurrence together, sharing messages, while they have no more nodes."""
SCRATCH = 3
"""The arrays FOLDED, EVEN and ODD."""
MEASURED_NODES = 1 << 17
"""From here on, the degree follows the data."""
FOCUSING = 4
"""The bound holds in the mass norm. This allows for an error that gathers at a few nodes."""
USUAL_FOLDED = 1e-2
"""max |w_q| over max |u|, for predictions."""
_ONE = np.ones(1)

Group = list[tuple[int, slice]]
"""Batches of members, each with its part's place."""


class Chebyshev:
    def __init__(
        self,
        mesh: Mesh,
        parts: Sequence[LinearPart],
        solver: SolverSpec,
        on_progress: OnProgress = no_progress,
    ) -> None:
        self._parts, self._shape = Parts(mesh, parts, solver.tolerance), mesh.shape
        counts = {n: parts[n].count for n in self._parts.operators}
        self._meter = ProgressMeter(on_progress, self._parts.block, sum(counts.values()))
        self._groups = _grouped(counts, self._parts.block)
        self._most_members = max(map(_members, self._groups), default=0)
        self._scratch: list[Array] = []
        self._recipe = lru_cache(8 * len(parts))(_recipe)
        self._team, self._measures = mesh.team, mesh.nodes >= MEASURED_NODES

    @staticmethod
    def predict(work: Workload) -> Cost:
        work.require_iterable("chebyshev")
        seconds, most, stacks, counts = 0.0, 0, 0, {}
        for n, (part, exponent) in enumerate(zip(work.parts, planned(work), strict=True)):
            if not part.medium.diffuses:
                seconds += work.pointwise_seconds(part)
                continue
            # A conserved part's usual scheme is etdrk4, which stops at φ_3.
            terms = work.terms if not isinstance(part, ConservedPart) else min(work.terms, 3)
            weights = np.ones((max(terms, 1), work.terms))
            table, combined, folding = recipe(exponent, weights, work.solver.tolerance)
            if folding and node_count(work.axes) >= MEASURED_NODES:
                looser = work.solver.tolerance * _slack(exponent, len(weights), 1, USUAL_FOLDED)
                table = recipe(exponent, weights, looser).table
            carried = np.count_nonzero(table[-2, WEIGHTS + FIELDS :]) + work.linearized
            each = machine.product_seconds(work.axes, work.grid, 2 + carried)
            seconds += part.count * (len(table) + 1) * each * part.medium.product_cost
            most, stacks = max(most, len(table) - 1), max(stacks, SCRATCH + len(combined))
            counts[n] = part.count
        members = max(map(_members, _grouped(counts, math.prod(work.block))), default=0)
        seconds = work.actions * (seconds + machine.CHEBYSHEV_CALL)
        return Cost(seconds, stacks * members, f"{most} products an action", work.grid)

    def advance(self, action: Action) -> None:
        actions = self._parts.actions(action)
        self._meter.begin()
        for group in self._groups:
            shares = {n: actions[n].of(members) for n, members in group if n in actions}
            count = max([1, *(_substeps(share.exponent) for share in shares.values())])
            if count == 1 and shares:
                self._run(shares, 1.0)
                continue
            for step in zip(*(share.substeps(count) for share in shares.values()), strict=True):
                self._run(dict(zip(shares, step, strict=True)), 1 / count)

    def _run(self, actions: dict[int, PartAction], progress: float) -> None:
        """One substep of a group, in pieces between which the pulse may come."""
        chains, members = [], 0
        for n, action in actions.items():
            chains.append(self._chain(n, action, slice(members, members + len(action.u))))
            members += len(action.u)
        if self._measures:
            chains = self._shortened(list(actions.values()), chains)
        products, stride = max(len(chain.table) for chain in chains), self._meter.stride(members)
        if products <= stride:
            run_chains(chains)
            self._meter.spend(products, members, progress)
            return
        for rows in batches(products, stride):
            going = [chain for chain in chains if rows.start < len(chain.table)]
            run_chains([chain._replace(table=chain.table[rows]) for chain in going])
            done = rows.stop - rows.start
            self._meter.spend(done, members, progress * done / products)

    def _shortened(self, actions: Sequence[PartAction], chains: list[Chain]) -> list[Chain]:
        """Do the folding, and return what is left, with the degree that each w_q needs.

        A batch is taken apart, since which members it holds depends on the ranks.
        """
        rest, begun, members = [], [], list[tuple[PartAction, Chain]]()
        for action, chain in zip(actions, chains, strict=True):
            if folding := self._recipe_of(action).folding:
                begun.append(chain._replace(table=chain.table[:folding]))
                members += [(action, _member(chain, m)) for m in range(len(action.u))]
            else:
                rest.append(chain)
        if not begun:
            return rest
        run_chains(begun)
        mine = [kernels.largest([c.fields[n]], _ONE) for _, c in members for n in (U, FOLDED)]
        sizes = iter(self._team.reduce(mine)[0])
        for action, chain in members:
            slack = _slack(action.exponent, len(action.weights), next(sizes), next(sizes))
            table, _, folding = self._recipe_of(action, slack)
            rest.append(chain._replace(table=table[folding:]))
        return rest

    def _recipe_of(self, action: PartAction, slack: float = 1.0) -> Recipe:
        weights, tolerance = action.weights, action.tolerance * slack
        return self._recipe(action.exponent, weights.tobytes(), weights.shape, tolerance)

    def _chain(self, n: int, action: PartAction, room: slice) -> Chain:
        """Part n's products, working in these members of the scratch stacks."""
        table, combined, _ = self._recipe_of(action)
        while len(self._scratch) < SCRATCH + len(combined):
            self._scratch.append(allocate((self._most_members, *self._shape)))
        scratch = [stack[room] for stack in self._scratch[: SCRATCH + len(combined)]]
        for b, row in zip(scratch[SCRATCH:], combined, strict=True):
            kernels.weigh(b, action.fields, row)
        u = action.u.copy() if action.u is action.out else action.u
        arrays = [u, action.out, *scratch[:SCRATCH], *action.fields, *scratch[SCRATCH:]]
        return Chain(self._parts.operators[n], arrays, table, action.slope)


def _recipe(exponent: Exponent, weights: bytes, shape: tuple[int, ...], tolerance: float) -> Recipe:
    return recipe(exponent, np.frombuffer(weights).reshape(shape), tolerance)


def _member(chain: Chain, m: int) -> Chain:
    diagonal = None if chain.diagonal is None else chain.diagonal[m : m + 1]
    return chain._replace(fields=[stack[m : m + 1] for stack in chain.fields], diagonal=diagonal)


def _slack(exponent: Exponent, folds: int, size: float, folded: float) -> float:
    """How far max |w_q| lies below the (1 + ‖A‖)^q max |u| of the bound, as a power of 2."""
    slack = (1 + exponent.extent) ** folds * size / (FOCUSING * folded + 1e-300)
    return 2.0 ** math.floor(math.log2(min(slack, 1e30))) if 1 < slack < math.inf else 1.0


def _substeps(exponent: Exponent) -> int:
    """Enough to bound the growth of rounding, and the length of the table."""
    return math.ceil(max(exponent.high / MOST_GROWTH, exponent.extent / MOST_STIFFNESS, 1))


def _grouped(counts: dict[int, int], block: int) -> list[Group]:
    """All members in order, from each part's count. A group has one batch of a part at most."""
    groups: list[Group] = []
    for n, count in counts.items():
        for batch in batches(count, batch_size(count, block, GROUP_NODES)):
            joins = groups and batch.start == 0
            if not joins or (_members(groups[-1]) + batch.stop) * block > GROUP_NODES:
                groups.append([])
            groups[-1].append((n, batch))
    return groups


def _members(group: Group) -> int:
    return sum(batch.stop - batch.start for _, batch in group)
