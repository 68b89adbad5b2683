"""Turning part of a graph into instructions for the machine in ``kernel/``."""

from collections.abc import Collection, Iterable, Sequence

import numpy as np

from parcut import kernels
from parcut.expressions.graph import COLLAPSING, Node

Code = tuple[bytes, bytes, bytes, int, int]
"""Blocks, instructions, each block's arrays, and the numbers of inputs and of slots."""
Span = tuple[int, int] | None
"""The members for which a block is done. None for a block outside all families."""

_NUMBERS = {name: number for number, name in enumerate(kernels.OPERATIONS.split())}
_BINARY = {
    "+": ("ADD", "ADD"),
    "-": ("SUBTRACT", "SUBTRACT_FROM"),
    "*": ("MULTIPLY", "MULTIPLY"),
    "/": ("DIVIDE", "DIVIDE_INTO"),
    "min": ("MIN", "MIN"),
    "max": ("MAX", "MAX"),
    "<": ("LESS", "GREATER"),
    "<=": ("AT_MOST", "AT_LEAST"),
    ">": ("GREATER", "LESS"),
    ">=": ("AT_LEAST", "AT_MOST"),
}
"""The instruction if the accumulator has the left operand, and if it has the right one."""
_OTHERS = {"negate": "NEGATE", "abs": "ABS", "where": "WHERE"}
KNOWN = frozenset([*_BINARY, *_OTHERS, *COLLAPSING])


_Line = tuple[str, tuple[int, ...]]
"""An instruction with the nodes that it reads or writes. ``EMIT`` has a result's number."""


def assemble(
    nodes: Sequence[Node],
    counts: Sequence[int | None],
    given: Collection[int],
    results: Sequence[tuple[int, int | None]],
) -> tuple[Code, list[int]]:
    """The code that computes ``results``, and which of the ``given`` nodes are its inputs.

    ``counts`` has each node's number of members. A result is a node and the number of members
    that it fills. What differs by member is computed again in each loop that needs it.
    """
    needed = ancestors(nodes, [root for root, _ in results], given)
    inputs = [i for i in needed if i in given]
    shared = [i for i in needed if i not in given and counts[i] is None]
    lasting = {*inputs, *shared}
    # A sum is known only after its loop, so a node's stage counts the loops that come before it.
    stage = dict.fromkeys(inputs, 0)
    for i in needed:
        if i not in given:
            stage[i] = max(stage[o] for o in nodes[i].operands) + (nodes[i].kind in COLLAPSING)

    def loop(span: Span, uses: list[tuple[int, list[_Line]]]) -> tuple[Span, list[_Line]]:
        order = [i for i in ancestors(nodes, [i for i, _ in uses], lasting) if i not in lasting]
        return span, _lines(nodes, order, uses)

    emitted: dict[Span, list[tuple[int, list[_Line]]]] = {}
    for n, (root, count) in enumerate(results):
        emitted.setdefault((0, count) if count else None, []).append((root, [("EMIT", (n,))]))
    blocks: list[tuple[Span, list[_Line]]] = [(None, [])]
    last = max(stage.values())
    for now in range(last + 1):
        sums: dict[Span, list[tuple[int, list[_Line]]]] = {}
        for i in shared:
            kind, (operand, *_), label = nodes[i]
            if stage[i] == now and kind in COLLAPSING:
                span = (0, counts[operand] or 1) if kind == "sum" else (label, label + 1)
                sums.setdefault(span, []).append((operand, [("ADD", (i,)), ("KEEP", (i,))]))
                blocks[-1][1].extend([("CLEAR", ()), ("KEEP", (i,))])
        if sums:
            blocks += [*(loop(span, uses) for span, uses in sums.items()), (None, [])]
        order = [i for i in shared if stage[i] == now and nodes[i].kind not in COLLAPSING]
        blocks[-1][1].extend(_lines(nodes, order, emitted.pop(None, []) if now == last else []))
    blocks += [loop(span, uses) for span, uses in emitted.items()]
    return _encoded(blocks, counts, inputs, len(results)), inputs


def ancestors(nodes: Sequence[Node], roots: Iterable[int], known: Collection[int]) -> list[int]:
    """In order: the roots and all that they need, down to the known nodes."""
    found, pending = set(), list(roots)
    while pending:
        if (i := pending.pop()) not in found:
            found.add(i)
            pending += () if i in known else nodes[i].operands
    return sorted(found)


def _lines(
    nodes: Sequence[Node], order: list[int], uses: list[tuple[int, list[_Line]]]
) -> list[_Line]:
    """Compute and keep the nodes in order, and do each use with its node in the accumulator."""
    waiting: dict[int, list[list[_Line]]] = {}
    for i, use in uses:
        waiting.setdefault(i, []).append(use)
    lines: list[_Line] = []
    held = None
    for place, i in enumerate([*order, *sorted(set(waiting).difference(order))]):
        if place < len(order):
            kind, (first, *others), _ = nodes[i]
            if kind in _BINARY and held == others[0] != first:
                lines.append((_BINARY[kind][1], (first,)))
            else:
                lines += [("LOAD", (first,))] * (held != first)
                if kind == "*" and others == [first]:
                    lines.append(("SQUARE", ()))
                else:
                    lines.append((_OTHERS.get(kind) or _BINARY[kind][0], tuple(others)))
            lines.append(("KEEP", (held := i,)))
        for use in waiting.get(i, []):
            lines += [("LOAD", (i,))] * (held != i) + use
            held = i if use[0][0] == "EMIT" else None
    return lines


def _encoded(
    blocks: list[tuple[Span, list[_Line]]],
    counts: Sequence[int | None],
    inputs: list[int],
    results: int,
) -> Code:
    """Give values their slots, from the end backwards, and keep none that nothing reads."""
    slots = {node: slot for slot, node in enumerate(inputs)}
    size = len(inputs) + results
    free: list[int] = []

    def slot_of(node: int) -> int:
        nonlocal size
        if node not in slots:
            slots[node], size = (free.pop(), size) if free else (size, size + 1)
        return slots[node]

    heads: list[list[int]] = []
    code: list[list[int]] = []
    used: list[int] = []
    for place, (span, lines) in reversed(list(enumerate(blocks))):
        read = {i for name, operands in lines if name != "EMIT" for i in operands}
        # What all members share must outlast the whole loop.
        outlasting = {i: slot_of(i) for i in sorted(read) if span and counts[i] is None}
        views = {slot for slot, i in enumerate(inputs) if (i in read if counts[i] else not place)}
        length = len(code)
        for name, operands in reversed(lines):
            if name == "EMIT":
                found = [len(inputs) + operands[0]]
                views.update(found)
            elif name != "KEEP" or operands[0] in outlasting:
                found = [slot_of(i) for i in operands]
            elif operands[0] in slots:
                found = [slots.pop(operands[0])]
                free += found
            else:
                continue
            code.append([_NUMBERS[name], *found, 0, 0][:3])
        if views or lines:
            heads.append([*(span or (0, 1)), len(code) - length, len(views)])
            used += views
    head, body, arrays = (np.array(part[::-1], np.int32).tobytes() for part in (heads, code, used))
    return head, body, arrays, len(inputs), size
