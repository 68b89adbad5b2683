"""L² distances, integrated between the nodes as well as at them.

With a ``team`` a call is collective, and each rank reads and integrates a share.
"""

import math
from collections.abc import Callable, Sequence
from itertools import islice

import numpy as np
from numpy.polynomial.legendre import leggauss

from parcut.case.model import AXES, Case, Formula
from parcut.equations.reaction import reaction_of
from parcut.output.snapshot_file import SnapshotFile
from parcut.parallel.team import Team
from parcut.space.axis import Axis
from parcut.space.layout import pieces
from parcut.space.lobatto import Array

GridFunction = Callable[[Sequence[Array]], Array]
"""From positions along x, y and z to the values on their grid, indexed ``[z, y, x]``."""
POINTS_AT_ONCE = 1 << 19
EXTRA_POINTS = 3
"""Gauss points per cell and axis for a formula, beyond those that a polynomial needs."""


def l2_distance(
    snapshot: SnapshotFile, other: SnapshotFile | Formula, team: Team | None = None
) -> float:
    """To a snapshot of any mesh on the same box, or to a formula at the snapshot's time."""
    if isinstance(other, SnapshotFile):
        other.require_box(snapshot.axes)
        meshes, extra = [snapshot.axes, other.axes], 0
        theirs: GridFunction = other.sample
    else:
        meshes, extra = [snapshot.axes], EXTRA_POINTS
        theirs = on_grid(other, snapshot.case, snapshot.time)
    return l2_norm(lambda points: snapshot.sample(points) - theirs(points), meshes, extra, team)


def on_grid(formula: Formula, case: Case, time: float) -> GridFunction:
    reaction = reaction_of(case.equation)
    constants = {"t": time, **(reaction.constants if reaction else {})}

    def function(points: Sequence[Array]) -> Array:
        grid = np.ix_(*points[::-1])[::-1]
        values = formula(constants | dict(zip(AXES, grid, strict=False)))
        return np.broadcast_to(values, [len(at) for at in reversed(points)])

    return function


def l2_norm(
    function: GridFunction, meshes: Sequence[Sequence[Axis]], extra: int, team: Team | None
) -> float:
    """By Gauss's rule on the meshes' common refinement: exact for sums of their fields."""
    edges = [_common_edges(axes) for axes in zip(*meshes, strict=True)]
    nodes, weights = leggauss(max(axes[0].degree for axes in meshes) + 1 + extra)
    shape = [len(at) - 1 for at in reversed(edges)]

    def share(rank: int, ranks: int) -> float:
        most = min(POINTS_AT_ONCE // len(nodes) ** len(shape), math.prod(shape) // ranks)
        total = 0.0
        for box in islice(pieces(shape, max(most, 1)), rank, None, ranks):
            ends = [at[cut.start : cut.stop + 1] for at, cut in zip(edges, box[::-1], strict=True)]
            halves = [np.diff(at)[:, None] / 2 for at in ends]
            points = [at[:-1, None] + h * (nodes + 1) for at, h in zip(ends, halves, strict=True)]
            with np.errstate(all="ignore"):
                square = function([at.ravel() for at in points]) ** 2
                for half in halves:
                    square = square @ (half * weights).ravel()
            total += float(square)
        return total

    if team is None:
        return math.sqrt(share(0, 1))
    with team.agreed():
        mine = share(team.rank, team.size)
    _, (total,) = team.reduce(sums=[mine])
    return math.sqrt(total)


def _common_edges(axes: Sequence[Axis]) -> Array:
    """Equal fractions round to equal floats, so shared edges leave no slivers."""
    fractions = np.unique(np.concatenate([np.arange(a.cells + 1) / a.cells for a in axes]))
    return axes[0].low + (axes[0].high - axes[0].low) * fractions
