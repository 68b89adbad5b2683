"""Formulas of the program's own, made of the user's."""

from collections.abc import Mapping
from typing import NoReturn

from parcut.expressions.formulas import Expression
from parcut.expressions.graph import Graph
from parcut.expressions.parser import Function, Parser
from parcut.expressions.program import compile_program
from parcut.expressions.recent import recent
from parcut.expressions.tokens import tokenize

Part = Expression | float | str
"""A string names a variable."""


@recent
def composed(
    text: str, parts: Mapping[str, Part], families: Mapping[str, int] | None = None
) -> Expression:
    """``text``, with each name replaced by its part. A name without one is a variable."""
    graph = Graph(families)
    root = Parser(text, tokenize(text), graph, _Parts(graph, parts)).parse()
    return Expression(text, compile_program(graph, root))


class _Parts:
    def __init__(self, graph: Graph, parts: Mapping[str, Part]) -> None:
        self._graph, self._parts = graph, parts
        self.functions = {"sum": Function(("a",), self._sum)}

    def resolve(self, name: str) -> int:
        part = self._parts.get(name, name)
        if isinstance(part, Expression):
            return self._graph.copied(part.program.nodes)[-1]
        if isinstance(part, str):
            return self._graph.variable(part)
        return self._graph.constant(float(part))

    def _sum(self, operand: int) -> int:
        """Over the members of the operand's family. A plain field is its own sum."""
        family = min(self._graph.free[operand], default=None)
        return self._graph.sum(operand, family) if family else operand

    def member(self, name: str, index: int) -> NoReturn:
        raise ValueError("a composed formula cannot choose a member")
