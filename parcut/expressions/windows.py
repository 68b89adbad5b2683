"""A long formula of t as short ones, each for one window of the run.

In a sum of a thousand pulses only a few are on in any window. Without the others, an evaluation
costs no more than with a few pulses, and the run's cost grows in proportion to their number.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import Any, Generic, TypeVar

import numpy as np

from parcut.expressions.bytecode import ancestors
from parcut.expressions.formulas import Expression
from parcut.expressions.graph import COLLAPSING, Graph, Node
from parcut.expressions.intervals import enclose
from parcut.expressions.program import compile_program

SHORT = 60
"""Nodes. A formula of about ten pulses costs less than the rest of a step."""
PARTS, DEEPEST = 6, 12
"""A window is cut into so many, so many times at most."""

AnyFormula = TypeVar("AnyFormula")


class Windows(Generic[AnyFormula]):
    """Formula n equals the whole one from ``starts[n]`` to the next start, ends included."""

    def __init__(self, formula: AnyFormula, begin: float, end: float) -> None:
        self.whole, self._end = formula, end
        found: list[tuple[float, Any]] = [(begin, formula)]
        if isinstance(formula, Expression) and "t" in formula.variables and math.isfinite(end):
            found = list(_cut(formula, begin, end, DEEPEST))
        self.starts = [start for start, _ in found]
        self.formulas: list[AnyFormula] = [each for _, each in found]

    def __iter__(self) -> Iterator[tuple[AnyFormula, float, float]]:
        """Each formula, with the ends of its window."""
        return zip(self.formulas, self.starts, [*self.starts[1:], self._end], strict=True)

    def at(self, time: Any) -> AnyFormula:
        """The shortest that holds at a time, or throughout a pair of times."""
        if len(self.starts) == 1:
            return self.formulas[0]
        low, high = time if isinstance(time, tuple) else (time, time)
        if np.ndim(low):
            return self.whole
        n = bisect_right(self.starts, low)
        stop = self.starts[n] if n < len(self.starts) else self._end
        return self.formulas[n - 1] if n and high <= stop else self.whole


def _cut(
    formula: Expression, begin: float, end: float, depth: int
) -> Iterator[tuple[float, Expression]]:
    nodes, ends = formula.program.nodes, np.linspace(begin, end, PARTS + 1)
    may_shrink = not any(node.kind in (*COLLAPSING, "random") for node in nodes)
    if len(nodes) > SHORT and depth and may_shrink and (np.diff(ends) > 0).all():
        bounds = enclose(nodes, {"t": (ends[:-1], ends[1:])})
        lows, highs = (np.empty((len(nodes), PARTS)) for _ in range(2))
        for i, pair in enumerate(bounds):
            lows[i], highs[i] = pair
        steady = np.where((lows == highs) & np.isfinite(lows), lows, np.nan)
        parts = [_without(formula, values) for values in steady.T.tolist()]
        if sum(len(part.program.nodes) for part in parts) < PARTS * len(nodes) / 2:
            for part, low, high in zip(parts, ends.tolist(), ends[1:].tolist(), strict=False):
                yield from _cut(part, low, high, depth - 1)
            return
    yield begin, formula


def _without(formula: Expression, values: Sequence[float]) -> Expression:
    """The formula less all that is idle. A node's value is nan unless it is known to be fixed."""
    nodes, same, fixed = list[Node](), list[int](), dict[int, float]()
    for i, (kind, given, label) in enumerate(formula.program.nodes):
        operands, value = tuple(same[operand] for operand in given), values[i]
        known = [fixed.get(operand) for operand in operands]
        same.append(i)
        if kind == "where" and known[0] is not None:
            same[i] = operands[1 if known[0] else 2]
        elif kind in ("+", "-") and len(known) == 2 and known[1] == 0:
            same[i] = operands[0]
        elif kind == "+" and known[0] == 0:
            same[i] = operands[-1]
        elif (kind in ("*", "and") and 0 in known) or (kind == "/" and known[0] == 0):
            value = 0.0
        if not math.isnan(value):
            same[i], fixed[i] = i, value
        nodes.append(Node(kind, operands, label))
    graph, places = Graph(formula.program.families), dict[int, int]()
    for i in ancestors(nodes, same[-1:], fixed):
        kind, operands, label = nodes[i]
        inner = () if i in fixed else tuple(places[operand] for operand in operands)
        places[i] = graph.constant(fixed[i]) if i in fixed else graph.add(Node(kind, inner, label))
    return Expression(formula.text, compile_program(graph, places[same[-1]]))
