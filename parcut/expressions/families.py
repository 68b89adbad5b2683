"""What ``sum``, ``i`` and ``eta[2]`` stand for."""

from parcut.expressions.graph import COLLAPSING, UNBOUND, Graph, numbering
from parcut.expressions.spelling import listed, shown
from parcut.expressions.tokens import ExpressionError

MEMBER = f"{UNBOUND}.member"
"""Whose noise it is: that of each member in a sum or in a family's initial data, and else of 1."""


class Families:
    """``counted`` is false while the graph's counts only stand in for those still to be read."""

    def __init__(self, graph: Graph, counted: bool) -> None:
        self._graph, self._counted = graph, counted

    def number(self) -> int:
        return self._graph.variable(numbering(UNBOUND))

    def member(self, name: str, index: int) -> int:
        if name not in self._graph.families:
            raise ExpressionError(
                f"{name} is not a family, so it has no members; "
                "only a field with a count takes [...], and round brackets group"
            )
        if index == self.number():
            return self._graph.variable(name)
        number, count = self._graph.value(index), self._graph.families[name]
        if number is None:
            raise ExpressionError(
                f"the number in {name}[...] must be a constant; "
                f"choose by a condition instead, as in sum(where(i > 2, {name}, 0))"
            )
        if not self._counted:
            return self._graph.member(name, 0)
        if not (number.is_integer() and 1 <= number <= count):
            raise ExpressionError(
                f"{name}[{shown(number)}] is out of range; "
                f"the members are {name}[1] to {name}[{count}]"
            )
        return self._graph.member(name, int(number) - 1)

    def sum(self, operand: int, own: str | None) -> int:
        """Over the family in the operand; failing that, over the table's own or the only one."""
        if not self._graph.families:
            raise ExpressionError(
                "sum(...) adds over the members of a family, and the case has none; "
                "give a field a count, or write the terms out"
            )
        named = sorted(self._graph.free[operand] - {UNBOUND})
        if len(named) > 1:
            raise ExpressionError(
                f"one sum cannot run over both {listed(named, 'and')}; give each family its own, "
                f"as in sum({named[0]})*sum({named[1]})"
            )
        family, *others = named or ([own] if own else self._graph.families)
        if others:
            raise ExpressionError(
                f"a sum does not say whether it runs over {listed([family, *others])}; "
                "use one of them inside it"
            )
        return self._graph.sum(self._bound(operand, family), family, self._is_noisy(operand))

    def closed(self, node: int, own: str | None, is_initial: bool) -> int:
        """A whole formula. Only in a family's ``own`` table may it differ between members."""
        if self._graph.families and not (own and is_initial):
            node = self._graph.replaced(
                node, self._graph.variable(MEMBER), self._graph.constant(1.0)
            )
        for family in sorted(self._graph.free[node] - {UNBOUND, own}):
            raise ExpressionError(
                f"{family} is a family, and outside its own table it has no single value; "
                f"write sum(...) around it, or name a member such as {family}[1]"
            )
        if own is None and UNBOUND in self._graph.free[node]:
            raise ExpressionError(
                "i is the number of a member; use it inside sum(...) or in a family's own table"
            )
        for index in self._graph.needed([node]) if self._graph.families else ():
            kind, operands, family = self._graph.nodes[index]
            if kind == "sum" and family != own and self._is_noisy(operands[0]):
                raise ExpressionError(
                    f"the noise of the members of {family} exists only in fields.{family}.initial; "
                    "move random() out of the sum"
                )
        return self._bound(node, own) if own else node

    def _bound(self, node: int, family: str) -> int:
        for unbound in (self.number(), self._graph.variable(MEMBER)):
            node = self._graph.replaced(node, unbound, self._graph.variable(numbering(family)))
        return node

    def _is_noisy(self, node: int) -> bool:
        parts = self._graph.needed([node], closed=COLLAPSING)
        return any(self._graph.nodes[part].kind == "random" for part in parts)
