"""Exact derivatives on the graph. A piecewise operation takes the slope of the chosen branch.

Let S stand for the sums and single members in f, and ∂ for a slope with all of them held fixed:

    df/dv = ∂f/∂v + Σ_S ∂f/∂S · dS/dv

For S = sum(g) the same rule holds with each slope of g summed over the members, except that by a
member of the family itself only that member's own ∂g/∂v is left. So the work stays linear in the
number of members.
"""

import math
from collections.abc import Mapping
from functools import cache

from parcut.expressions.algebra import Algebra, Terms, added, scaled
from parcut.expressions.graph import COLLAPSING, Graph, Node, field_of, numbering
from parcut.expressions.parser import Function, Parser
from parcut.expressions.program import Program, compile_program
from parcut.expressions.tokens import tokenize

_tokens = cache(tokenize)


def differentiated(program: Program, name: str, factor: float = 1.0) -> Program:
    """factor · d(program)/d(name)."""
    graph = Graph(program.families)
    root = graph.copied(program.nodes)[-1]
    family = field_of(name)
    if family in graph.families and name in program.variables and graph.free[root] - {family}:
        raise ValueError(f"the members of another family have no derivative by those of {name}")
    rules = _Derivative(graph, name)
    return compile_program(graph, rules.node(scaled(rules.total(root), factor)))


def tangent_of(program: Program, name: str) -> Program:
    """The derivative by ``name`` in the direction of the variable ``name.seed``."""
    graph = Graph(program.families)
    indices = graph.copied(program.nodes)
    rules, seed = _Rules(graph), f"{name}.seed"
    slopes: dict[int, Terms] = {graph.variable(name): {graph.variable(seed): 1.0}}
    for index in indices:
        kind, operands, label = graph.nodes[index]
        inner = [slopes.get(operand, {}) for operand in operands]
        if not any(inner):
            continue
        if kind == "sum":
            slopes[index] = rules.summed(inner[0], label)
        elif kind == "member":
            slopes[index] = {graph.member(seed, label): 1.0}
        else:
            slopes[index] = rules.slope(index, inner)
    return compile_program(graph, rules.node(slopes.get(indices[-1], {})))


class _Operands(dict[str, int]):
    """The names in the formulas of an operation's record."""

    @property
    def functions(self) -> Mapping[str, Function]:
        return {}

    def resolve(self, name: str) -> int:
        return self[name]

    def member(self, name: str, index: int) -> int:
        raise NotImplementedError("a slope has no members")


class _Rules(Algebra):
    def summed(self, terms: Terms, family: str | None) -> Terms:
        if family is None or not terms:
            return terms
        node, coefficient = self.single(terms)
        return scaled(self.terms(self.graph.sum(node, family)), coefficient)

    def slope(self, index: int, inner: list[Terms]) -> Terms:
        """The chain rule: the slope of a node, from the slopes of its operands."""
        node = self.graph.nodes[index]
        operation, operands = node.operation, node.operands
        if operation is None or operation.slopes == ():
            return {}
        if operation.selects:
            return self.where(self._formula(operation.selects, index), *inner[-2:])
        if operation.slopes is None:
            raise ValueError(f"{node.kind} cannot be differentiated by its arguments")
        if node.kind == "/":  # (a' - f b')/b divides only once
            return self.over(added(inner[0], scaled(self.times(index, inner[1]), -1)), operands[1])
        slopes = operation.slopes
        if node.kind == "sqrt" and self._is_sum_of_squares(operands[0]):
            slopes = ("where(f == 0, 0, 0.5/f)",)  # the length of a vector, like abs, at 0
        parts = []
        for slope, terms in zip(slopes, inner, strict=True):
            if terms and isinstance(slope, str):
                parts.append(self.times(self._formula(slope, index), terms))
            elif terms and callable(slope):
                parts.append(self.times(self.graph.apply(slope(), *operands), terms))
        return added(*parts)

    def _formula(self, text: str, index: int) -> int:
        """One of a record's formulas, for the node at this index."""
        operands = self.graph.nodes[index].operands
        names = _Operands(zip(("f", "a", "b"), (index, *operands), strict=False))
        names["pi"] = self.graph.constant(math.pi)
        return Parser(text, _tokens(text), self.graph, names).parse()

    def _is_sum_of_squares(self, root: int) -> bool:
        nodes = (self.graph.nodes[i] for i in self.graph.needed([root], closed=("*",)))
        return all(
            kind in ("+", "sum") or (kind == "*" and operands[0] == operands[1])
            for kind, operands, _ in nodes
        )


class _Derivative(_Rules):
    def __init__(self, graph: Graph, name: str) -> None:
        super().__init__(graph)
        self._name, self._variable = name, graph.variable(name)
        self._collapsed: dict[int, Terms] = {}
        """dS/dv. Inner sums come first in the graph, so each is known before it is needed."""
        for index, node in enumerate(graph.nodes.copy()):
            if node.kind in COLLAPSING:
                self._collapsed[index] = self._of_collapsed(node)

    def total(self, root: int, over: str | None = None) -> Terms:
        """d(root)/dv, or that of the sum of ``root`` over a family."""
        order = self.graph.needed([root], closed=COLLAPSING)
        total = self._partial(order, self._variable)
        if over != field_of(self._name):
            total = self.summed(total, over)
        for leaf in order:
            if inner := self._collapsed.get(leaf):
                outer = self.summed(self._partial(order, leaf), over)
                total = added(total, self._chained(outer, inner))
        return total

    def _of_collapsed(self, node: Node) -> Terms:
        if node.kind == "sum":
            return self.total(node.operands[0], over=node.label)
        if node.operands[0] != self._variable:
            return {}
        number = self.graph.variable(numbering(field_of(self._name)))
        is_it = self.graph.apply("==", number, self.graph.constant(node.label + 1.0))
        return self.where(is_it, {self.one: 1.0}, {})

    def _chained(self, outer: Terms, inner: Terms) -> Terms:
        """The constants go to the outer slope, which all members share."""
        if outer.keys() <= {self.one}:
            return scaled(inner, outer.get(self.one, 0.0))
        node, coefficient = self.single(inner)
        shared = self.node(scaled(outer, coefficient))
        if self.graph.nodes[shared].kind == "where":
            return self.times(node, self.terms(shared))
        return self.times(shared, self.terms(node))

    def _partial(self, order: list[int], leaf: int) -> Terms:
        """The slope of the last node of ``order`` by ``leaf``."""
        slopes: dict[int, Terms] = {leaf: {self.one: 1.0}}
        for index in order:
            inner = [slopes.get(operand, {}) for operand in self.graph.nodes[index].operands]
            if any(inner) and index != leaf:
                slopes[index] = self.slope(index, inner)
        return slopes.get(order[-1], {})
