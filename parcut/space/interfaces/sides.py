"""The rule for a cell's border, on which a formula may jump. Needs no MPI.

Each cell takes its own side of the jump, by looking just inside itself. A node then gets the mean
of these values, weighted by the cells' shares of its mass, which is what the cells' own quadratures
add up to. ``switches`` finds the jumps, and ``averaging`` applies the rule to a whole formula.
"""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from parcut.case.specs.formula import AXES, Formula
from parcut.expressions.formulas import Expression
from parcut.expressions.graph import Node
from parcut.space.grid.axis import Axis, Indices
from parcut.space.grid.lobatto import Array

INSIDE = 1e-11
"""The share of a cell's width by which it looks inside itself: far above the rounding of a border
that was written as a sum, and far below any error of the method."""
ROUNDING, DEEPEST = 16 * np.finfo(float).eps, 1e-3
"""Far from 0 a cell looks further: this share of the coordinate, up to this share of its width."""

Sides = Sequence[tuple[Array, Any]]
"""Along one axis: sets of points, each with its shares. The shares add up to 1."""


def inputs_of(nodes: Sequence[Node]) -> list[frozenset[str]]:
    """The variables on which each node of a program depends."""
    found: list[frozenset[str]] = []
    for node in nodes:
        own = frozenset([node.label] if node.kind == "variable" else [])
        found.append(own.union(*(found[operand] for operand in node.operands)))
    return found


def may_jump(node: Node) -> bool:
    return node.switch is not None and node.switch.jumps


def jump_axes(formula: Formula) -> frozenset[str]:
    """The coordinates along which it may jump. A Python function may along all that it takes."""
    if not isinstance(formula, Expression):
        return formula.variables & set(AXES)
    nodes = formula.program.nodes
    inputs = (on for node, on in zip(nodes, inputs_of(nodes), strict=True) if may_jump(node))
    return frozenset().union(*inputs) & set(AXES)


def nudge(axis: Axis, cells: Indices) -> Array:
    """How far inside each cell a formula is evaluated, to get that cell's side of a jump.

    A jump that is nearer than this to a border counts as lying on it.
    """
    widths = axis.widths(cells)
    rounding = ROUNDING * (abs(axis.borders(cells)) + widths)
    if not axis.is_graded or axis.low < 0:
        # Borders near 0 are then differences of larger numbers.
        rounding = np.maximum(rounding, ROUNDING * abs(axis.low))
    return np.clip(rounding, INSIDE * widths, DEEPEST * widths)


def on_border(axis: Axis, points: Array) -> Array:
    """Whether a jump at each point lies on a cell's border."""
    cells, fractions = axis.locate(points)
    gaps = abs(points - axis.places(cells, fractions.round()))
    return np.asarray(gaps < nudge(axis, cells))


def cell_points(axis: Axis, cells: Indices) -> Array:
    """The points of ``Axis.cell_rules``, with each cell's two ends taken just inside it."""
    points = axis.cell_rules(cells)[0]
    points[:, 0] += nudge(axis, cells)
    points[:, -1] -= nudge(axis, cells)
    return points


def lower_shares(axis: Axis, index: Indices) -> Array:
    """The share of each node's mass that the cell below it brings, where two cells meet there."""
    lower, upper = axis.beside(index)
    below, above = axis.widths(lower), axis.widths(upper)
    if axis.has_centre:
        weights = axis.cell_rules(np.arange(2))[1]
        first = weights[0, -1] / (weights[0, -1] + weights[1, 0])
        return np.where((lower == 0) & (upper == 1), first, below / (below + above))
    return below / (below + above)


def sides_of(axis: Axis, index: Indices) -> Sides:
    """These nodes as the cell below and the cell above see them."""
    below, above = axis.beside(index)
    nodes, meeting = axis.nodes(index), index % axis.degree == 0
    low = np.where(meeting, axis.places(below, 1.0) - nudge(axis, below), nodes)
    high = np.where(meeting, axis.borders(above) + nudge(axis, above), nodes)
    if not axis.periodic:
        low = np.where(index == 0, high, low)
        high = np.where(index == axis.size - 1, low, high)
    share = lower_shares(axis, index)
    return [(low, share), (high, 1 - share)]


def corners(sides: Mapping[str, Sides]) -> Iterator[tuple[dict[str, Array], Any]]:
    """The coordinates and the share of each cell around the nodes, from arrays that broadcast."""
    for chosen in itertools.product(*sides.values()):
        points = {name: at for name, (at, _) in zip(sides, chosen, strict=True)}
        yield points, math.prod(share for _, share in chosen)
