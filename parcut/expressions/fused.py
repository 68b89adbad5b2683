"""Several formulas of the fields in one pass over memory, with the bits that NumPy would give."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from parcut import kernels
from parcut.expressions.bytecode import KNOWN, Code, assemble
from parcut.expressions.formulas import Expression
from parcut.expressions.graph import Graph, Node
from parcut.expressions.program import function_of, joined
from parcut.floating_point import unwarned


class _Pass(NamedTuple):
    """NumPy's calls, and then the machine."""

    calls: list[tuple[Callable[..., Any], tuple[int, ...], int]]
    code: Code
    inputs: list[int]
    made: list[tuple[int, int | None]]
    """What it computes for NumPy's next calls. The last pass computes the results instead."""


class Fused:
    """``counts`` has the number of members that each formula fills, or None.

    The machine does the arithmetic that has a value for each node: what uses one of the
    ``fields``, or all of the ``axes``. NumPy does the functions that the machine lacks, and all
    that is small enough to broadcast.
    """

    def __init__(
        self,
        formulas: Sequence[Expression],
        counts: Sequence[int | None],
        fields: Collection[str],
        axes: Collection[str] = (),
    ) -> None:
        program = joined(formulas)
        nodes, graph = program.nodes, Graph(program.families)
        graph.copied(nodes)
        members = [max(map(graph.families.__getitem__, free), default=None) for free in graph.free]
        self._values = [graph.value(i) for i in range(len(nodes))]
        self._variables = [(i, n.label) for i, n in enumerate(nodes) if n.kind == "variable"]
        live = _whole(nodes, fields, axes)
        given: set[int] = set()
        rounds: list[int] = []  # how many passes must come before a node
        for i, (kind, operands, _) in enumerate(nodes):
            if i not in live or kind not in KNOWN:
                given.add(i)
            waits = [rounds[o] + (i in given and o not in given) for o in operands]
            rounds.append(max(waits, default=0))
        by_numpy = [i for i in sorted(given) if nodes[i].operands]
        self._passes = []
        for now in range(max(rounds) + 1):
            calls = [
                (function_of(nodes[i]), nodes[i].operands, i) for i in by_numpy if rounds[i] == now
            ]
            wanted = {
                o for i in by_numpy if rounds[i] == now + 1 for o in nodes[i].operands
            } - given
            made = [(i, members[i]) for i in sorted(wanted)]
            results = made or list(zip(program.results, counts, strict=True))
            self._passes.append(_Pass(calls, *assemble(nodes, members, given, results), made))
            given |= wanted
        self.temporaries = len(live.intersection(by_numpy)) + sum(len(p.made) for p in self._passes)
        """How many arrays with a value for each node a call makes. With none it is fastest on a
        whole block, and otherwise on patches that fit the cache."""

    def __call__(
        self, values: Mapping[str, Any], shape: tuple[int, ...], outs: list[np.ndarray]
    ) -> bool:
        """Fill ``outs``, and return whether they are all finite.

        Each has the nodes' ``shape``, with an axis of members before it if it has a count. They
        overlap no input, except that a sole result without a count may replace a member of one.
        """
        slots: list[Any] = self._values.copy()
        for slot, name in self._variables:
            value = values[name]
            slots[slot] = value if type(value) is float else np.asarray(value, dtype=float)
        for calls, code, inputs, made in self._passes:
            if calls:
                with unwarned:
                    for function, operands, slot in calls:
                        slots[slot] = function(*[slots[i] for i in operands])
            for slot, count in made:
                slots[slot] = np.empty((count, *shape) if count else shape)
            targets = [slots[slot] for slot, _ in made] or outs
            finite = kernels.run(code, shape, [slots[i] for i in inputs] + targets)
        return finite


def _whole(nodes: Sequence[Node], fields: Collection[str], axes: Collection[str]) -> set[int]:
    """The nodes that use a field, or every axis."""
    names, used = {*fields, *axes}, list[set[str]]()
    for kind, operands, label in nodes:
        own = {label} & names if kind == "variable" else set()
        used.append(own.union(*(used[i] for i in operands)))
    return {i for i, found in enumerate(used) if found and not found < set(axes)}
