"""A formula as the nodes see it, when it jumps where two cells meet. Needs no MPI.

A node on a cell's border, or on the seam of a periodic axis, belongs to two cells. Each brings its
own side of the jump, in proportion to its share of the node's mass. So the heat of a source is
right, and the order of the method holds.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from parcut.case.specs.formula import Formula
from parcut.expressions.formulas import Expression
from parcut.expressions.graph import Graph
from parcut.expressions.program import compile_program
from parcut.expressions.recent import recent
from parcut.floating_point import unwarned
from parcut.space.grid.axis import Axis
from parcut.space.grid.lobatto import Array
from parcut.space.interfaces.sides import corners, lower_shares, nudge
from parcut.space.interfaces.switches import border_jumps

FEW_STRETCHES = 16
"""The search gives only a sample of a picture's jumps, so with up to so many stretches the end of
each gets its own shares. With more, only those on which a jump was found do, to keep the cost."""


@dataclass(frozen=True)
class Jumps:
    """The borders along one axis on which a formula jumps."""

    axis: Axis
    places: Array

    def sides(self, graph: Graph) -> list[tuple[int, int]]:
        """Graph nodes for the point just below a node and just above it, each with its share."""
        axis, x, apply = self.axis, graph.variable(self.axis.name), graph.apply
        cells = axis.locate(self.places)[0]
        near = np.clip([cells - 1, cells, cells + 1], 0, axis.cells - 1)
        step = float(nudge(axis, near.ravel()).max())
        first, last, gap, share, one = map(
            graph.constant, (axis.low + step, axis.high - step, step, 0.5, 1.0)
        )
        below = apply(
            "where", apply("<", x, first), last if axis.periodic else first, apply("-", x, gap)
        )
        above = apply("min", apply("+", x, gap), last)
        # Only where a stretch begins, and beside the centre's cell, may the shares be unequal.
        uneven = np.union1d(axis.joints[1][:-1], [int(axis.has_centre)])
        ends, shares = axis.borders(uneven), lower_shares(axis, uneven * axis.degree)
        for end, part in zip(ends.tolist(), shares.tolist(), strict=True):
            is_found = end == axis.low or (abs(self.places - end) < 2 * step).any()
            if part != 0.5 and (is_found or len(ends) <= FEW_STRETCHES):
                there = apply("<", apply("abs", apply("-", x, graph.constant(end))), gap)
                share = apply("where", there, graph.constant(part), share)
        return [(below, share), (above, apply("-", one, share))]


class Averaged:
    """Any formula, as the mean of its values in the cells around each node."""

    def __init__(self, formula: Formula, jumps: Sequence[Jumps], weight: Formula | None) -> None:
        self._formula, self._weight, graph = formula, weight, Graph()
        self.text, self.variables = formula.text, formula.variables
        self._sides = {
            each.axis.name: [
                [compile_program(graph, n) for n in side] for side in each.sides(graph)
            ]
            for each in jumps
        }

    def __call__(self, values: Mapping[str, Any]) -> Any:
        sides = {
            name: [(place(values), share(values)) for place, share in pair]
            for name, pair in self._sides.items()
        }
        first: Any = None
        change, total = 0.0, 0.0
        with unwarned:
            for points, share in corners(sides):
                there = {**values, **points}
                share = share * self._weight(there) if self._weight else share
                value = self._formula(there)
                # Summed as changes, so that equal values give that very value.
                first = value if first is None else first
                change, total = change + share * (value - first), total + share
            return first + change / total


@recent
def at_nodes(
    formula: Formula,
    axes: Sequence[Axis],
    along: Collection[int] | None = None,
    weight: Formula | None = None,
    hints: Sequence[Formula] = (),
    times: Sequence[float] = (),
) -> Formula:
    """The formula as the nodes see it. One that jumps on no border comes back as it is.

    ``along`` has the numbers of the axes along which to take the mean, if not all. ``weight`` is a
    formula that multiplies each cell's share, such as a capacity. ``border_jumps`` explains
    ``hints`` and ``times``. An expression stays one, unless it is weighted.
    """
    chosen = [axis for a, axis in enumerate(axes) if along is None or a in along]
    places = border_jumps(formula, axes, hints, times)
    jumps = [Jumps(axis, places[axis.name]) for axis in chosen if axis.name in places]
    if not jumps:
        return formula
    if isinstance(formula, Expression) and weight is None:
        return _expanded(formula, jumps)
    return Averaged(formula, jumps, weight)


def _expanded(formula: Expression, jumps: Sequence[Jumps]) -> Expression:
    """The mean as an expression, which can still be differentiated and bounded."""
    graph = Graph(formula.program.families)
    root = graph.copied(formula.program.nodes)[-1]
    for each in jumps:
        x = graph.variable(each.axis.name)
        terms = (
            graph.apply("*", share, graph.replaced(root, x, at)) for at, share in each.sides(graph)
        )
        root = graph.apply("+", *terms)
    return Expression(formula.text, compile_program(graph, root))
