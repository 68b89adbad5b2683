"""Bounds on a whole formula, by interval arithmetic."""

from collections.abc import Container, Mapping, Sequence
from typing import Any

import numpy as np

from parcut.expressions.graph import Node
from parcut.expressions.operations import Interval
from parcut.expressions.operations.ranges import ANYTHING, magnitude, periods
from parcut.expressions.program import function_of
from parcut.floating_point import unwarned

__all__ = ["Interval", "enclose", "magnitude", "periods", "piece_of"]


def enclose(
    nodes: Sequence[Node], values: Mapping[str, Any], skipped: Container[int] = ()
) -> list[Interval]:
    """Bounds on each node of a program. A variable's value may be an interval, as a tuple.

    Nothing is known of a variable without a value, of a random draw, or of a skipped node.
    """
    found: list[Interval] = []
    with unwarned:
        for i, node in enumerate(nodes):
            operands = [found[operand] for operand in node.operands]
            if i in skipped or node.kind == "random":
                value: Any = ANYTHING
            elif node.kind == "constant":
                value = np.float64(float.fromhex(node.label))
            elif node.kind == "variable":
                value = values.get(node.label, ANYTHING)
            elif all(low is high for low, high in operands):
                value = function_of(node)(*(low for low, _ in operands))
            elif operation := node.operation:
                value = operation.bounds(*operands)
            else:  # a sum or a member
                known = np.ndim(operands[0][0])
                value = tuple(map(function_of(node), operands[0])) if known else ANYTHING
            found.append(value if isinstance(value, tuple) else (value, value))
    return found


def piece_of(nodes: Sequence[Node], i: int, found: Sequence[Interval]) -> Interval:
    """Bounds on the number of the piece in which node i, a switch, is. ``found`` is from
    ``enclose``. Where the two bounds are equal, the switch does not flip."""
    switch = nodes[i].switch
    if switch is None or switch.piece is None:
        return found[i]
    with unwarned:
        return switch.piece(*(found[operand] for operand in nodes[i].operands))
