"""The places at which a formula switches, to rounding. Needs no MPI, and no look at each cell.

An expression's switches are bounded over boxes, and the boxes in which one may flip are cut up
again and again. So a layer far thinner than any cell is found. A Python function is sampled.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from parcut.case.specs.formula import Formula
from parcut.expressions.formulas import Expression
from parcut.expressions.graph import Graph, Node
from parcut.expressions.intervals import enclose, periods
from parcut.expressions.program import compile_program
from parcut.space.grid.axis import Axis, Indices
from parcut.space.grid.lobatto import Array
from parcut.space.interfaces.sides import JUMPING, inputs_of

Points = dict[str, Array]
"""The coordinates that matter to a switch, in arrays of one length."""

MOST_PLANES, MOST_POINTS = 4096, 128
"""Of more places than this, an even selection is followed: for one coordinate, and for several."""


def switch_points(formula: Formula, axes: Sequence[Axis]) -> Iterator[Points]:
    """For each switch that depends on these axes alone. The value need not jump there."""
    used = [axis for axis in axes if axis.name in formula.variables]
    if not isinstance(formula, Expression):
        if formula.variables <= {axis.name for axis in used}:
            yield from (_steepest(formula, axis, used) for axis in used)
        return
    nodes, graph = formula.program.nodes, Graph(formula.program.families)
    for node, index, inputs in zip(nodes, graph.copied(nodes), inputs_of(nodes), strict=True):
        own = [axis for axis in used if axis.name in inputs]
        if node.kind in JUMPING and own and len(own) == len(inputs):
            yield _flips(compile_program(graph, index).nodes, tuple(own))


def spread_over(axis: Axis, count: int) -> Array:
    """Evenly spaced points that avoid round numbers, where jumps lie."""
    return axis.low + (axis.high - axis.low) * (np.arange(count) + 0.4142) / count


@lru_cache(256)
def _flips(nodes: tuple[Node, ...], axes: tuple[Axis, ...]) -> Points:
    """The formulas of a case often share a switch. Do not modify the result."""
    low, high = np.array([[[axis.low], [axis.high]] for axis in axes]).transpose(1, 0, 2)
    parts, most = (16, MOST_PLANES) if len(axes) == 1 else (4, MOST_POINTS)
    corners = np.indices([parts] * len(axes)).reshape(len(axes), 1, -1)
    for _ in range(round(64 / np.log2(parts))):
        start, width, end = low[..., None], (high - low)[..., None] / parts, high[..., None]
        tops = np.where(corners == parts - 1, end, start + width * (corners + 1))
        boxes = np.array([start + width * corners, tops]).reshape(2, len(axes), -1)
        spans = {axis.name: (boxes[0, a], boxes[1, a]) for a, axis in enumerate(axes)}
        boxes = np.unique(boxes[..., _may_flip(nodes, spans)], axis=-1)
        if not boxes.size:
            return {axis.name: np.zeros(0) for axis in axes}
        low, high = boxes[..., _selection(boxes.shape[-1], most)]
    return {axis.name: at for axis, at in zip(axes, low, strict=True)}


def _selection(count: int, most: int) -> Indices:
    """With uneven strides, since the boxes of two parallel planes take turns."""
    steps = np.arange(min(count, most))
    return ((steps + steps * 0.6180339887 % 1) * count / len(steps)).astype(np.int64)


def _may_flip(nodes: Sequence[Node], spans: dict[str, tuple[Array, Array]]) -> Array:
    """Whether the last node can take both sides of its jump."""
    bounds, last = enclose(nodes, spans), nodes[-1]
    with np.errstate(all="ignore"):
        low, high = (
            periods(*(bounds[i] for i in last.operands)) if last.kind == "mod" else bounds[-1]
        )
        return np.asarray(high - low > (6 if last.kind == "atan2" else 0))


def _steepest(formula: Formula, axis: Axis, axes: Sequence[Axis]) -> Points:
    """Where bisection leads from the largest changes along some lines. Only jumps are kept."""
    along = np.linspace(axis.low, axis.high, 1025 if len(axes) > 1 else 16385)
    lines = [
        along if other is axis else spread_over(other, 90 // 3 ** (len(axes) - 1)) for other in axes
    ]
    names, a = [other.name for other in axes], axes.index(axis)
    sampled = np.broadcast_to(
        formula(dict(zip(names, np.ix_(*lines), strict=True))), [*map(len, lines)]
    )
    with np.errstate(all="ignore"):
        changes = np.nan_to_num(abs(np.diff(sampled, axis=a)))
    index = np.unravel_index(np.argsort(-changes, axis=None)[:MOST_PLANES], changes.shape)
    points = {name: line[at] for name, line, at in zip(names, lines, index, strict=True)}
    low, high = along[index[a]], along[index[a] + 1]

    def value(at: Array) -> Array:
        return np.broadcast_to(formula(points | {axis.name: at}), at.shape)

    with np.errstate(all="ignore"):
        below, above = value(low), value(high)
        for _ in range(48):
            found = value(middle := (low + high) / 2)
            lower = abs(found - below) > abs(above - found)
            low, below = np.where(lower, low, middle), np.where(lower, below, found)
            high, above = np.where(lower, middle, high), np.where(lower, found, above)
        jumps = abs(above - below) > 1e-3 * changes[index] + 1e-9 * abs(below)
    return {name: at[jumps] for name, at in (points | {axis.name: high}).items()}
