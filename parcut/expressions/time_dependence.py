"""How a formula depends on time: where it can jump, and which of its parts can hide a pulse."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from parcut.expressions.bytecode import ancestors
from parcut.expressions.formulas import Expression
from parcut.expressions.intervals import piece_of
from parcut.expressions.operations import Interval
from parcut.expressions.operations.ranges import magnitude, truth

KINKS = ("abs", "min", "max")
STAIRS = ("floor", "ceil", "mod")
_TAME_DEGREE = 16
"""A few samples show all there is to a polynomial of this degree."""


class TimeDependence:
    """The nodes of a formula that depend on t, by what else they depend on and what they do.

    ``constants`` are the variables that are the same everywhere, and ``fields`` the unknowns.
    """

    def __init__(
        self, formula: Expression, constants: Collection[str], fields: Collection[str]
    ) -> None:
        self.text, self.nodes = formula.text, formula.program.nodes
        uniform = {"t", *constants, *fields}.difference(formula.program.families)
        self.placed = self._depending(formula.variables - uniform)
        """The nodes that differ from place to place, or from member to member."""
        self._unknown = self._depending(fields)
        self.timed = sorted(self._depending(["t"]))
        switches = [i for i in self.timed if self.nodes[i].switch and i not in self._unknown]
        self.timers = [i for i in switches if i not in self.placed]
        """The switches that depend on t alone."""
        self.fronts = [i for i in switches if i in self.placed]
        """Those that flip at a different time in each place."""
        self.curves = self._nonlinear()
        needed = ancestors(self.nodes, [*self.fronts, *self.curves], ())
        self.idle = self.placed.difference(needed)
        """The placed nodes that no front or curve needs."""

    def branch(self, i: int, found: Sequence[Interval]) -> Interval:
        """Bounds on a whole number that says which way a switch is set."""
        return piece_of(self.nodes, i, found)

    def relevant(
        self, found: Sequence[Interval], negligible: Mapping[int, float] | None = None
    ) -> dict[int, Any]:
        """For each timed node, where it may bear on the result.

        It does not in a branch that is never taken, or beside a factor that is zero or no
        greater than its entry in ``negligible``.
        """
        masks: dict[int, Any] = dict.fromkeys(self.timed, np.False_)
        masks[self.timed[-1]] = np.True_
        for i in reversed(self.timed):
            kind, operands, _ = self.nodes[i]
            for place, operand in enumerate(operands):
                if operand not in masks:
                    continue
                mask, other = masks[i], operands[0 if place else -1]
                gated = other != operand and other not in self._unknown
                if gated and kind == "where" and place:
                    surely, maybe = truth(found[other])
                    mask = mask & (maybe == 1 if place == 1 else surely == 0)
                elif gated and kind in ("*", "and"):
                    small = magnitude(found[other]) <= (negligible or {}).get(other, 0.0)
                    mask = mask & ~small
                masks[operand] = masks[operand] | mask
        return masks

    def _depending(self, names: Collection[str]) -> set[int]:
        found: set[int] = set()
        for i, (kind, operands, label) in enumerate(self.nodes):
            if (kind == "variable" and label in names) or not found.isdisjoint(operands):
                found.add(i)
        return found

    def _nonlinear(self) -> list[int]:
        """All but the tame polynomials in t and in these nodes themselves."""
        degrees, found = [0] * len(self.nodes), []
        for i in self.timed:
            kind, operands, _ = self.nodes[i]
            given = [degrees[operand] for operand in operands]
            degrees[i] = sum(given) if kind == "*" else max(given, default=1)
            operation = self.nodes[i].operation
            tame = operation is None or operation.is_simple
            tame = tame or kind == "*" or (kind == "/" and not given[1])
            if not tame or degrees[i] > _TAME_DEGREE:
                found.append(i)
                degrees[i] = 1
        return found
