"""Exact diagonalisation, axis by axis. Its cost does not depend on the step."""

import itertools
import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from parcut import kernels
from parcut.case.specs.time import SolverSpec
from parcut.engines.action import mobility_of
from parcut.engines.base import Action, Cost, OnProgress, Workload, no_progress
from parcut.engines.spectral import cost
from parcut.engines.spectral.modes import KeptModes
from parcut.model.linear import LinearPart
from parcut.space.grid.layout import largest_block
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Mesh
from parcut.space.grid.pool import Pool
from parcut.space.transforms.eigenbasis import Eigenbasis
from parcut.space.transforms.lines import Line, lines_of

BATCH_NODES = 1 << 17
"""Members are transformed together up to this many nodes, and share their messages."""
BOTH = np.ones(2)


class Piece(NamedTuple):
    """The members of one part within a batch."""

    part: int
    members: tuple[int, int]
    """Counted from the batch's first."""
    eigenvalues: tuple[Array, Array]
    mobility: float


class Batch(NamedTuple):
    """Neighbouring members with the same eigenvectors. Without diffusion any will do."""

    values: slice
    """Of the flattened stack."""
    modes: KeptModes | None
    pieces: list[Piece]


class Spectral:
    """Keeps each field's modes until the field changes, so an Adams step is three transforms.

    A conserved member gets only its change from the modes, whose mean is exactly 0. So its mass
    does not feel the rounding of the transforms.
    """

    def __init__(
        self,
        mesh: Mesh,
        parts: Sequence[LinearPart],
        solver: SolverSpec,
        on_progress: OnProgress = no_progress,
    ) -> None:
        self._nodes = math.prod(mesh.shape)
        self._batches = _batches(mesh, parts)

    @staticmethod
    def predict(work: Workload) -> Cost:
        return cost.predict(work)

    def advance(self, action: Action) -> None:
        u, _, fields, weights, out, kappas, slope, *_ = action
        assert slope is None, "predict refuses it"
        inputs, nodes = [u, *fields], self._nodes

        def act(
            pieces: list[Piece], result: Array, modes: list[Array], terms: slice, adding: bool
        ) -> None:
            some = np.ascontiguousarray(weights[:, terms], float)
            for part, members, rates, mobility in pieces:
                kernels.act(
                    result,
                    modes,
                    some,
                    members,
                    rates,
                    action.tau_of(part),
                    kappas[part],
                    mobility,
                    adding,
                )

        for values, kept, pieces in self._batches:
            target = out.room[values]
            if kept is None:
                act(pieces, target, [field.room[values] for field in inputs], slice(None), False)
            else:
                kept.apply(partial(act, pieces), u, fields, out)
            for _, (first, stop), _, mobility in pieces:
                if mobility:
                    own = slice(first * nodes, stop * nodes)
                    kernels.weigh(target[own], [target[own], u.room[values][own]], BOTH)
        out.touch()


def _batches(mesh: Mesh, parts: Sequence[LinearPart]) -> list[Batch]:
    nodes = math.prod(mesh.shape)
    most = max(BATCH_NODES // math.prod(largest_block(mesh.axes, mesh.grid)), 1)
    lines, scales = zip(*(lines_of(part.medium) for part in parts), strict=True)
    transforms = {
        line: line.transform(mesh.team, len(mesh.axes))
        for line in dict.fromkeys(itertools.chain(*lines))
    }
    pool = Pool(mesh, parts[-1].members.stop)
    bases: dict[tuple[tuple[Line, ...], int], Eigenbasis] = {}

    def batch(first: int, owners: list[int]) -> Batch:
        """``owners`` has the part of each member."""
        key, basis, pieces = (lines[owners[0]], len(owners)), None, []
        if key[0]:
            if key not in bases:
                bases[key] = Eigenbasis(mesh, [transforms[line] for line in key[0]], len(owners))
            basis = bases[key]
        for p in dict.fromkeys(owners):
            members = owners.index(p), owners.index(p) + owners.count(p)
            eigenvalues = basis.eigenvalues(scales[p]) if basis else _zeros(mesh)
            pieces.append(Piece(p, members, eigenvalues, mobility_of(parts[p]) or 0.0))
        values = slice(first * nodes, (first + len(owners)) * nodes)
        return Batch(values, KeptModes(basis, values, pool) if basis else None, pieces)

    batches, first = [], 0
    every = (p for p, part in enumerate(parts) for _ in range(part.count))
    for _, alike in itertools.groupby(every, key=lambda p: lines[p]):
        while owners := list(itertools.islice(alike, most)):
            batches.append(batch(first, owners))
            first += len(owners)
    return batches


def _zeros(mesh: Mesh) -> tuple[Array, Array]:
    return np.zeros(math.prod(mesh.shape[:-1])), np.zeros(mesh.shape[-1])
