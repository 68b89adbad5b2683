"""Nodes of the graph as a flat list of NumPy calls."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property, reduce
from operator import itemgetter, or_
from typing import Any, NamedTuple, Protocol

import numpy as np

from parcut.expressions.graph import COLLAPSING, Graph, Node
from parcut.floating_point import unwarned


class _Step(NamedTuple):
    function: Callable[..., Any]
    operands: tuple[int, ...]
    target: int
    released: tuple[int, ...]
    """The temporaries that no later step reads."""
    reused: int | None
    """One of them that has the result's shape, and so can take the result."""


class _Routine:
    """Each node has a slot. Calls share no state, and never write to their inputs."""

    def __init__(
        self, nodes: tuple[Node, ...], results: tuple[int, ...], families: Mapping[str, int]
    ) -> None:
        self.nodes = nodes
        """Operands come first. Equal formulas have equal nodes."""
        self.results = results
        """The slots that a call returns."""
        self.families = families
        """The number of members of each family of the case."""
        self._constants = [float.fromhex(n.label) if n.kind == "constant" else None for n in nodes]
        self._variables = [(i, n.label) for i, n in enumerate(nodes) if n.kind == "variable"]
        self._draws = [(i, n.label) for i, n in enumerate(nodes) if n.kind == "random"]
        self.variables = frozenset(
            [name for _, name in self._variables] + ["random"] * bool(self._draws)
        )

    @cached_property
    def _steps(self) -> list[_Step]:
        """Many programs are only differentiated or joined, and never called."""
        return _schedule(self.nodes, self.results)

    def _slots(self, values: Mapping[str, Any]) -> list[Any]:
        slots: list[Any] = self._constants.copy()
        for slot, name in self._variables:
            slots[slot] = np.asarray(values[name], dtype=float)
        for slot, place in self._draws:
            slots[slot] = np.asarray(values["random"][place], dtype=float)
        with unwarned:
            for function, operands, target, released, reused in self._steps:
                if reused is not None and type(slots[reused]) is np.ndarray:
                    slots[target] = function(*[slots[i] for i in operands], out=slots[reused])
                else:
                    slots[target] = function(*[slots[i] for i in operands])
                for slot in released:
                    slots[slot] = None
        return slots


class Program(_Routine):
    """One formula, whose result is the last node."""

    def __call__(self, values: Mapping[str, Any]) -> Any:
        return _returned(self._slots(values)[-1])


class Joined(_Routine):
    """Several formulas. A result may be an input, or the same array as another result."""

    def __call__(self, values: Mapping[str, Any]) -> tuple[Any, ...]:
        slots = self._slots(values)
        return tuple([_returned(slots[slot]) for slot in self.results])


class _Compiled(Protocol):
    @property
    def program(self) -> Program: ...


def compile_program(graph: Graph, root: int, draws: Sequence[int] | None = None) -> Program:
    """Cut out what ``root`` needs. ``draws`` are the random nodes by place, unless their labels
    already are places."""
    return Program(*_cut_out(graph, [root], draws), graph.families)


def joined(formulas: Iterable[_Compiled]) -> Joined:
    """Expressions of one case as one call, which computes their common parts once."""
    programs = [formula.program for formula in formulas]
    graph = Graph({name: count for each in programs for name, count in each.families.items()})
    roots = [graph.copied(program.nodes)[-1] for program in programs]
    return Joined(*_cut_out(graph, roots, None), graph.families)


def _cut_out(
    graph: Graph, roots: Sequence[int], draws: Sequence[int] | None
) -> tuple[tuple[Node, ...], tuple[int, ...]]:
    slots = {index: slot for slot, index in enumerate(graph.needed(roots))}
    nodes = []
    for index in slots:
        kind, operands, label = graph.nodes[index]
        label = draws.index(index) if kind == "random" and draws is not None else label
        nodes.append(Node(kind, tuple(slots[operand] for operand in operands), label))
    return tuple(nodes), tuple(slots[root] for root in roots)


def _returned(result: Any) -> Any:
    return result if type(result) is np.ndarray and result.ndim else float(result)


def function_of(node: Node) -> Callable[..., Any]:
    if operation := node.operation:
        return operation.value
    return np.add.reduce if node.kind == "sum" else itemgetter(node.label)


def _schedule(nodes: Sequence[Node], results: Sequence[int]) -> list[_Step]:
    last_reader = {operand: slot for slot, node in enumerate(nodes) for operand in node.operands}
    # A member is a view of an input, and so no temporary.
    temporaries = {i for i, node in enumerate(nodes) if node.operands and node.kind != "member"}
    temporaries -= set(results)
    inputs: list[int] = []  # as bits: nodes that depend on the same inputs have the same shape
    next_bit = 1
    steps = []
    for slot, node in enumerate(nodes):
        if node.kind in ("variable", "random", *COLLAPSING):
            inputs.append(next_bit)
            next_bit *= 2
        else:
            inputs.append(reduce(or_, (inputs[operand] for operand in node.operands), 0))
        if not node.operands:
            continue
        function = function_of(node)
        released = tuple(i for i in node.operands if last_reader[i] == slot and i in temporaries)
        fitting = [i for i in released if inputs[i] == inputs[slot]]
        reused = fitting[0] if fitting and isinstance(function, np.ufunc) else None
        steps.append(_Step(function, node.operands, slot, released, reused))
    return steps
