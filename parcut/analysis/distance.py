"""L² distances, integrated between the nodes as well as at them.

With a ``team`` a call is collective, and each rank reads and integrates a share.
"""

import math
from collections.abc import Callable, Sequence
from itertools import islice
from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss

from parcut.case.specs.case import Case
from parcut.case.specs.equation import FieldSpec
from parcut.case.specs.formula import AXES, Formula
from parcut.floating_point import unwarned
from parcut.model.potentials import constants_of
from parcut.output.snapshot_file import SnapshotFile
from parcut.parallel.team import Team
from parcut.space.grid.axis import Axis
from parcut.space.grid.layout import pieces
from parcut.space.grid.lobatto import Array

GridFunction = Callable[[Sequence[Array]], Array]
"""From positions along x, y and z to the values on their grid, indexed ``[z, y, x]``, or to
a stack of them."""
POINTS_AT_ONCE = 1 << 19
EXTRA_POINTS = 3
"""Gauss points per cell and axis for a formula, beyond those that a polynomial needs."""


def l2_distance(
    snapshot: SnapshotFile,
    other: SnapshotFile | Formula | None,
    team: Team | None = None,
    field: FieldSpec | None = None,
) -> float:
    """To a snapshot of any mesh on the same box, to a formula at the snapshot's time, or to zero.

    ``field`` is by default the first. The members of a family count as one vector.
    """
    field = field or snapshot.case.fields[0]
    meshes = [snapshot.axes]
    extra = 0
    ours = _stack(snapshot, field)
    if other is None:
        return l2_norm(ours, meshes, extra, team, len(field.members))
    if isinstance(other, SnapshotFile):
        other.require_box(snapshot.axes)
        meshes.append(other.axes)
        theirs = _stack(other, field)
    else:
        theirs, extra = on_grid(other, snapshot.case, snapshot.time, field), EXTRA_POINTS
    return l2_norm(lambda at: ours(at) - theirs(at), meshes, extra, team, len(field.members))


def _stack(snapshot: SnapshotFile, field: FieldSpec) -> GridFunction:
    return lambda points: np.stack([snapshot.sample(points, name) for name in field.members])


def on_grid(
    formula: Formula, case: Case, time: float, field: FieldSpec | None = None
) -> GridFunction:
    """For a formula in a family's own table, the values are indexed ``[member, z, y, x]``."""
    constants: dict[str, Any] = {"t": time, **constants_of(case)}
    for spec in case.fields:
        if spec.count:
            numbers = np.arange(1.0, spec.count + 1).reshape(-1, *[1] * case.dimension)
            constants[f"{spec.name}.i"] = numbers
    members = []
    if field and field.count:
        constants["i"], members = constants[f"{field.name}.i"], [field.count]

    def function(points: Sequence[Array]) -> Array:
        grid = np.ix_(*points[::-1])[::-1]
        values = formula(constants | dict(zip(AXES, grid, strict=False)))
        return np.broadcast_to(values, members + [len(at) for at in reversed(points)])

    return function


def l2_norm(
    function: GridFunction,
    meshes: Sequence[Sequence[Axis]],
    extra: int,
    team: Team | None,
    members: int = 1,
) -> float:
    """By Gauss's rule on the meshes' common refinement: exact for sums of their fields."""
    edges, count = _cells_and_points(meshes, extra)
    nodes, weights = leggauss(count)
    shape = [len(at) - 1 for at in reversed(edges)]

    def share(rank: int, ranks: int) -> float:
        most = min(POINTS_AT_ONCE // members // len(nodes) ** len(shape), math.prod(shape) // ranks)
        total = 0.0
        for box in islice(pieces(shape, max(most, 1)), rank, None, ranks):
            ends = [at[cut.start : cut.stop + 1] for at, cut in zip(edges, box[::-1], strict=True)]
            halves = [np.diff(at)[:, None] / 2 for at in ends]
            points = [at[:-1, None] + h * (nodes + 1) for at, h in zip(ends, halves, strict=True)]
            with unwarned:
                square = function([at.ravel() for at in points]) ** 2
                for axis, at, half in zip(meshes[0], points, halves, strict=True):
                    square = square @ (half * weights * axis.measure(at)).ravel()
            total += float(np.sum(square))
        return total

    if team is None:
        return math.sqrt(share(0, 1))
    with team.agreed():
        mine = share(team.rank, team.size)
    _, (total,) = team.reduce(sums=[mine])
    return math.sqrt(total)


def _cells_and_points(meshes: Sequence[Sequence[Axis]], extra: int) -> tuple[list[Array], int]:
    """The edges of the rule's cells along each axis, and the points in each cell."""
    by_axis = list(zip(*meshes, strict=True))
    waves = [axes[0].basis == "fourier" for axes in meshes]
    if all(waves):
        # The midpoint rule is exact for waves that its cells resolve.
        counts = [2 * max(axis.cells for axis in axes) for axes in by_axis]
        return [
            np.linspace(a.low, a.high, n + 1) for a, n in zip(meshes[0], counts, strict=True)
        ], 1
    extra = EXTRA_POINTS if any(waves) else extra
    extra += meshes[0][0].power > 0  # A round body's weight, r or r², raises the degree.
    return list(map(_common_edges, by_axis)), max(axes[0].degree for axes in meshes) + 1 + extra


def _common_edges(axes: Sequence[Axis]) -> Array:
    """Edges that differ only by rounding count as one."""
    edges = np.unique(np.concatenate([axis.borders(np.arange(axis.cells + 1)) for axis in axes]))
    return edges[np.append(True, np.diff(edges) > 8 * np.spacing(abs(edges).max()))]
