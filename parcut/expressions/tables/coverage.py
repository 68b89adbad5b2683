"""Whether a formula asks a table for a value beyond its ends."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from parcut.expressions.formulas import Expression
from parcut.expressions.graph import Graph
from parcut.expressions.intervals import enclose
from parcut.expressions.operations import COMPARISONS, Interval
from parcut.expressions.operations.ranges import truth
from parcut.expressions.program import Program, compile_program
from parcut.expressions.tables.curve import Curve
from parcut.floating_point import unwarned

ROUNDING = 1e-12
"""How far any argument may pass an end, as a share of the larger end."""
OVERSHOOT = 1e-3
"""The same for an argument that depends on a field, as a share of the table's length. It is ten
times the default ``time.tolerance``, so a field that comes to rest on an end is let be."""
_GIVEN = frozenset("xyzt")
_TRUTHS = frozenset([*COMPARISONS, "and", "or", "not"])


class Call(NamedTuple):
    """One call of a table whose ``outside`` is "error"."""

    slot: int
    curve: Curve
    argument: Program

    def excess(self, argument: Interval) -> Any:
        """Positive where the argument may be too far out."""
        low, high = self.curve.ends
        margin = ROUNDING * max(-low, high)
        if not self.argument.variables <= _GIVEN:
            margin += OVERSHOOT * (high - low)
        return np.maximum(low - argument[0], argument[1] - high) - margin

    def complaint(self, argument: float) -> str:
        low, high = self.curve.ends
        return (
            f"{self.curve.title} goes from {low:.10g} to {high:.10g}, but is needed at "
            f'{argument:.10g}; extend the data, or set its outside = "hold" or "periodic"'
        )


class Coverage:
    """False if the formula calls no table that objects to an argument beyond its ends."""

    def __init__(self, formula: Expression) -> None:
        self._nodes, graph = formula.program.nodes, Graph(formula.program.families)
        self.variables = formula.variables
        self.calls: list[Call] = []
        for slot, node in enumerate(self._nodes):
            curve = node.label.source if node.kind == "table" else None
            if curve and curve.outside == "error":
                argument = graph.copied(self._nodes[: node.operands[0] + 1])[-1]
                self.calls.append(Call(slot, curve, compile_program(graph, argument)))

    def __bool__(self) -> bool:
        return bool(self.calls)

    def is_sure(self, ranges: Mapping[str, Any]) -> bool:
        """Whether the tables cover all that variables in these ranges can ask for. It is quick,
        and may say no where the answer is yes."""
        with unwarned:
            return all(
                np.all(call.excess(enclose(call.argument.nodes, ranges)[-1]) <= 0)
                for call in self.calls
            )

    def misses(self, values: Mapping[str, Any], surely: bool) -> Iterator[tuple[float, str]]:
        """For each call that is beyond its table at these values: by how much, and a message.

        A call does not count in a branch that is not taken, or times a false condition. ``surely``
        leaves out those for which that depends on a variable without a value.
        """
        found = enclose(self._nodes, values)
        used = self._used(found, surely)
        for call in self.calls:
            low, high = found[self._nodes[call.slot].operands[0]]
            if low is high:
                with unwarned:
                    excess = np.where(used[call.slot], np.fmax(call.excess((low, high)), 0), 0)
                if excess.any():
                    worst = np.broadcast_to(low, excess.shape).flat[excess.argmax()]
                    yield float(excess.max()), call.complaint(worst)

    def _used(self, found: list[Interval], surely: bool) -> list[Any]:
        """For each node, where it bears on the result."""
        used: list[Any] = [False] * (len(self._nodes) - 1) + [True]
        for slot, (kind, operands, _) in reversed(list(enumerate(self._nodes))):
            for place, operand in enumerate(operands):
                mask = used[slot]
                if kind in ("where", "and", "or") and place:
                    is_true, may_be_true = truth(found[operands[0]])
                    if kind == "or" or place == 2:
                        is_true, may_be_true = 1 - may_be_true, 1 - is_true
                    mask = mask & ((is_true if surely else may_be_true) == 1)
                elif kind == "*" and self._nodes[operands[1 - place]].kind in _TRUTHS:
                    mask = mask & (truth(found[operands[1 - place]])[not surely] == 1)
                used[operand] = used[operand] | mask
        return used
