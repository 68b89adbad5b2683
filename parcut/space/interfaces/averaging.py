"""Data that jump on a cell's border, as they do where two materials meet. Needs no MPI.

A node there belongs to two cells. Each brings its own side of the jump, in proportion to its width,
so that the heat of a source is right and the order holds. An initial value is also weighted by the
capacities. A case of one material on equal cells takes its data at the nodes, as the paper does.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from parcut.case.specs.case import Case
from parcut.case.specs.equation import FieldSpec, Side
from parcut.case.specs.formula import Formula
from parcut.expressions.formulas import Expression
from parcut.expressions.graph import Graph
from parcut.expressions.program import compile_program
from parcut.space.grid.axis import Axis
from parcut.space.grid.lobatto import Array
from parcut.space.interfaces.sides import corners, nudge, on_border
from parcut.space.interfaces.switches import switch_points
from parcut.space.operators.medium import medium_of


@dataclass(frozen=True)
class Seam:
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
        ends, counts = (part[:-1] for part in axis.joints)
        lower, upper = (axis.widths(each) for each in axis.beside(counts * axis.degree))
        for end, part in zip(ends.tolist(), (lower / (lower + upper)).tolist(), strict=True):
            if part != 0.5 and (end == axis.low or (abs(self.places - end) < 2 * step).any()):
                there = apply("<", apply("abs", apply("-", x, graph.constant(end))), gap)
                share = apply("where", there, graph.constant(part), share)
        return [(below, share), (above, apply("-", one, share))]


class Averaged:
    """Any formula, as the mean of its values in the cells around each node."""

    def __init__(self, formula: Formula, seams: Sequence[Seam], weight: Formula | None) -> None:
        self._formula, self._weight, graph = formula, weight, Graph()
        self.text, self.variables = formula.text, formula.variables
        self._sides = {
            seam.axis.name: [
                [compile_program(graph, n) for n in side] for side in seam.sides(graph)
            ]
            for seam in seams
        }

    def __call__(self, values: Mapping[str, Any]) -> Any:
        sides = {
            name: [(place(values), share(values)) for place, share in pair]
            for name, pair in self._sides.items()
        }
        first: Any = None
        change, total = 0.0, 0.0
        with np.errstate(all="ignore"):
            for points, share in corners(sides):
                there = {**values, **points}
                share = share * self._weight(there) if self._weight else share
                value = self._formula(there)
                # Summed as changes, so that equal values give that very value.
                first = value if first is None else first
                change, total = change + share * (value - first), total + share
            return first + change / total


def with_seams(case: Case) -> Case:
    """The case as the nodes see it."""
    if all(medium_of(case, field).is_uniform for field in case.fields):
        return case
    return replace(case, fields=tuple(_field(case, field) for field in case.fields))


def _field(case: Case, field: FieldSpec) -> FieldSpec:
    medium = medium_of(case, field)

    def seams(formula: Formula, axes: Sequence[Axis]) -> list[Seam]:
        # A Python function of more than the place cannot be searched. It may jump where they do.
        hints = [] if isinstance(formula, Expression) else medium.coefficients()
        searched = formula, *(each.formula for each in hints)
        switches = [points for each in searched for points in switch_points(each, medium.axes)]
        found = []
        for axis in (axis for axis in axes if axis.name in formula.variables):
            places = np.concatenate([[], *(points.get(axis.name, []) for points in switches)])
            if (on := on_border(axis, places)).any():
                found.append(Seam(axis, places[on]))
        return found

    def rate(formula: Formula | None, axes: Sequence[Axis] = medium.axes) -> Formula | None:
        if formula is None or not (found := seams(formula, axes)):
            return formula
        if isinstance(formula, Expression):
            return _expanded(formula, found)
        return Averaged(formula, found, None)

    def wall(a: int, side: Side) -> Side:
        data = side.kind == "flux" and rate(side.data, medium.axes[:a] + medium.axes[a + 1 :])
        return replace(side, data=data, whole=side.given) if data and data != side.data else side

    initial = field.initial
    if initial and (found := seams(initial, medium.axes)):
        weight = None if isinstance(field.capacity, float) else field.capacity
        initial = Averaged(initial, found, weight)
    return replace(
        field,
        initial=initial,
        source=rate(field.source),
        reaction=rate(field.reaction),
        boundary=tuple(
            (wall(a, low), wall(a, high)) for a, (low, high) in enumerate(field.boundary)
        ),
    )


def _expanded(formula: Expression, seams: Sequence[Seam]) -> Expression:
    """The mean as an expression, which can still be differentiated and bounded."""
    graph = Graph(formula.program.families)
    root = graph.copied(formula.program.nodes)[-1]
    for seam in seams:
        x = graph.variable(seam.axis.name)
        terms = (
            graph.apply("*", share, graph.replaced(root, x, at)) for at, share in seam.sides(graph)
        )
        root = graph.apply("+", *terms)
    return Expression(formula.text, compile_program(graph, root))
