"""The expressions of one case as a shared graph, with equal parts merged and constants folded."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from parcut.expressions.operations import OPERATIONS, Operation, Switch
from parcut.expressions.tokens import ExpressionError
from parcut.floating_point import unwarned

_LARGEST_MULTIPLIED_POWER = 16

COLLAPSING = ("sum", "member")
"""The kinds of node that take away a family's axis, which is axis 0."""
UNBOUND = ""
"""The family of an ``i`` that has not yet met its sum or its table."""


def numbering(family: str) -> str:
    """The variable that holds the numbers of a family's members, 1 to count."""
    return f"{family}.i"


def field_of(variable: str) -> str:
    """The field to which a variable such as ``eta.dx`` or ``eta.i`` belongs, or the name itself."""
    return variable.partition(".")[0]


class Node(NamedTuple):
    kind: str
    """``constant``, ``variable``, ``random``, one of ``COLLAPSING``, or an operation's name."""
    operands: tuple[int, ...] = ()
    label: Any = None
    """A constant in hexadecimal (so nan equals nan), a variable's name, a draw's number, the
    family of a sum, a member's place from 0, or the record of an operation that a case added."""

    @property
    def operation(self) -> Operation | None:
        return self.label if isinstance(self.label, Operation) else OPERATIONS.get(self.kind)

    @property
    def switch(self) -> Switch | None:
        operation = self.operation
        return operation.switch if operation else None


class Graph:
    """Nodes are known by their index, which is larger than those of their operands."""

    def __init__(self, families: Mapping[str, int] | None = None, limit: float = math.inf) -> None:
        self.families = dict(families or {})
        """The number of members of each."""
        self.nodes: list[Node] = []
        self.free: list[frozenset[str]] = []
        """For each node, the families along whose members it varies."""
        self._limit = limit
        self._indices: dict[Node, int] = {}
        self._draws = 0

    def constant(self, value: float) -> int:
        return self.add(Node("constant", label=value.hex()))

    def variable(self, name: str) -> int:
        return self.add(Node("variable", label=name))

    def random(self) -> int:
        """A draw that is independent of all the others."""
        self._draws += 1
        return self.add(Node("random", label=self._draws))

    def sum(self, operand: int, family: str, noisy: bool = False) -> int:
        """``noisy`` says that the operand differs between members through its draws."""
        if family not in self.free[operand] and not noisy:
            return self.apply("*", self.constant(float(self.families[family])), operand)
        return self.add(Node("sum", (operand,), family))

    def member(self, name: str, place: int) -> int:
        """One member of a family's variable, such as ``eta`` or ``eta.dx``."""
        return self.add(Node("member", (self.variable(name),), place))

    def copied(self, nodes: Sequence[Node]) -> list[int]:
        """Take in a program's nodes. Returns the index of each."""
        indices: list[int] = []
        for kind, operands, label in nodes:
            indices.append(self.add(Node(kind, tuple(indices[i] for i in operands), label)))
        return indices

    def replaced(self, root: int, old: int, new: int) -> int:
        changed = {old: new}
        for index in self.needed([root]):
            kind, operands, label = self.nodes[index]
            if changed.keys() & operands:
                inner = tuple(changed.get(operand, operand) for operand in operands)
                changed[index] = self.add(Node(kind, inner, label))
        return changed.get(root, root)

    def needed(self, roots: Iterable[int], closed: Collection[str] = ()) -> list[int]:
        """What the roots need, depth first, without looking into the ``closed`` kinds."""
        found: dict[int, None] = {}
        pending = list(roots)[::-1]
        while pending:
            kind, operands, _ = self.nodes[pending[-1]]
            missing = [operand for operand in operands if operand not in found]
            if missing and kind not in closed:
                pending.append(missing[0])
            else:
                found[pending.pop()] = None
        return list(found)

    def value(self, index: int) -> float | None:
        """The node's value if it is a constant."""
        node = self.nodes[index]
        return float.fromhex(node.label) if node.kind == "constant" else None

    def apply(self, operation: str | Operation, *operands: int) -> int:
        """``operation`` is the name of a built-in one, or any record. Only the former is worked
        out here for constant operands, since the latter may need a file."""
        record = OPERATIONS[operation] if isinstance(operation, str) else operation
        kind = record.name
        values = [self.value(operand) for operand in operands]
        if None not in values and record.source is None:
            with unwarned:
                return self.constant(float(record.value(*values)))
        if kind == "where" and values[0] is not None:
            return operands[0 if math.isnan(values[0]) else 1 if values[0] else 2]
        if kind == "^" and (exponent := values[1]):
            if exponent == 0.5:
                return self.apply("sqrt", operands[0])
            if exponent.is_integer() and abs(exponent) <= _LARGEST_MULTIPLIED_POWER:
                return self._multiplied(operands[0], int(exponent))
        return self.add(Node(kind, operands, None if record.source is None else record))

    def _multiplied(self, base: int, exponent: int) -> int:
        """A power by repeated squaring, many times faster than ``np.power``."""
        result = base
        for bit in f"{abs(exponent):b}"[1:]:
            result = self.add(Node("*", (result, result)))
            if bit == "1":
                result = self.add(Node("*", (result, base)))
        return result if exponent > 0 else self.apply("/", self.constant(1.0), result)

    def add(self, node: Node) -> int:
        """As it is, with nothing folded."""
        index = self._indices.setdefault(node, len(self.nodes))
        if index == len(self.nodes):
            if index >= self._limit:
                raise ExpressionError(
                    f"the case's expressions expand to more than {self._limit:,} distinct "
                    "terms; simplify them, or give measured values as a table under [data]"
                )
            self.nodes.append(node)
            self.free.append(self._free_in(node) if self.families else frozenset())
        return index

    def _free_in(self, node: Node) -> frozenset[str]:
        if node.kind == "variable":
            name = field_of(node.label)
            return frozenset([name] if name == UNBOUND or name in self.families else [])
        parts = () if node.kind in COLLAPSING else node.operands
        return frozenset().union(*(self.free[operand] for operand in parts))
