"""A Pratt parser from an expression's tokens to a node of the graph."""

import math
import re
from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import NamedTuple, Protocol

from parcut.expressions import limits
from parcut.expressions.graph import Graph
from parcut.expressions.operations import ALIASES, COMPARISONS, FUNCTIONS
from parcut.expressions.spelling import DECIMAL_COMMA, clipped, nearest
from parcut.expressions.tokens import ExpressionError, Token, flaw

FUNCTION_NAMES = (*FUNCTIONS, *ALIASES, "random")
KEYWORDS = ("and", "or", "not")

_NOT, _COMPARISON, _SIGN = 3, 4, 7
_BINDING = {"or": 1, "and": 2, "+": 5, "-": 5, "*": 6, "/": 6, "^": 8}
_BINDING |= dict.fromkeys(COMPARISONS, _COMPARISON)
_BETWEEN_DIGITS = re.compile(r"(?<=[0-9]),[0-9]")


class Function(NamedTuple):
    """Something that a formula can call."""

    arguments: tuple[str, ...] | None
    """Their names, as a message shows them. None while they are not known."""
    node: Callable[..., int]
    """Makes the node of a call from the nodes of its arguments. May raise ``ExpressionError``."""


class Names(Protocol):
    """What only the caller can give a meaning. The methods may raise ``ExpressionError``."""

    @property
    def functions(self) -> Mapping[str, Function]:
        """Those beyond the built-in ones."""

    def resolve(self, name: str) -> int: ...

    def member(self, name: str, index: int) -> int: ...


class Parser:
    """Reads one expression."""

    def __init__(self, text: str, tokens: list[Token], graph: Graph, names: Names) -> None:
        self._text = text
        self._tokens = tokens
        self._graph = graph
        self._names = names
        self._index = 0
        self._depth = 0

    def parse(self) -> int:
        if self._next.kind == "end":
            raise ExpressionError("the expression is empty; give a number or a formula")
        node = self._expression(0)
        self._expect("")
        return node

    @property
    def _next(self) -> Token:
        return self._tokens[self._index]

    def _take(self) -> Token:
        self._index += 1
        return self._tokens[self._index - 1]

    def _flaw(self, token: Token, cause: str, remedy: str) -> ExpressionError:
        return flaw(self._text, token.position, cause, remedy)

    def _expression(self, binding: int) -> int:
        """Everything ahead that binds more tightly than ``binding``."""
        if self._depth > limits.EXPRESSION_NESTING:
            cause = f"more than {limits.EXPRESSION_NESTING} levels of nesting"
            raise self._flaw(self._next, cause, "name the inner parts in [parameters]")
        self._depth += 1
        left = self._operand()
        while (strength := _BINDING.get(self._next.text.lower(), 0)) > binding:
            if strength == _COMPARISON:
                left = self._chain(left)
            else:
                symbol = self._take().text.lower()
                right = self._expression(_SIGN if symbol == "^" else strength)
                left = self._graph.apply(symbol, left, right)
        self._depth -= 1
        return left

    def _chain(self, left: int) -> int:
        """``a < b < c`` is ``a < b and b < c``."""
        links = []
        while self._next.text in COMPARISONS:
            symbol = self._take().text
            right = self._expression(_COMPARISON)
            links.append(self._graph.apply(symbol, left, right))
            left = right
        return self._combined("and", links)

    def _combined(self, kind: str, nodes: list[int]) -> int:
        return reduce(lambda left, right: self._graph.apply(kind, left, right), nodes)

    def _operand(self) -> int:
        token = self._take()
        if token.kind == "number":
            if math.isinf(value := float(token.text)):
                raise self._flaw(token, "a number overflows", "keep numbers below 1e308")
            return self._graph.constant(value)
        if token.text == "(":
            node = self._expression(0)
            self._expect(")")
            return node
        if token.text == "+":
            return self._expression(_SIGN)
        if token.text == "-":
            return self._graph.apply("negate", self._expression(_SIGN))
        if token.text == "not":
            return self._graph.apply("not", self._expression(_NOT))
        if token.kind == "name" and token.text not in KEYWORDS:
            if self._next.text == "[":
                return self._member(token)
            return self._call(token) if self._next.text == "(" else self._names.resolve(token.text)
        place = f"before {token.text}" if token.text else "at the end"
        raise self._flaw(token, f"a value is missing {place}", "add one, or remove the operator")

    def _member(self, token: Token) -> int:
        self._take()
        index = self._expression(0)
        if self._take().text != "]":
            remedy = f"write one number and close it, as in {clipped(token.text)}[1]"
            raise self._flaw(token, "a [ is not closed", remedy)
        return self._names.member(token.text, index)

    def _call(self, token: Token) -> int:
        name, function = self._function(token)
        self._take()
        arguments = [] if self._next.text == ")" else [self._expression(0)]
        commas = []
        while self._next.text == ",":
            commas.append(self._take())
            arguments.append(self._expression(0))
        self._expect(")")
        decimal = [self._is_decimal_comma(comma) for comma in commas]
        if name in ("min", "max") and len(arguments) > 2:
            if any(decimal) and any(self._text[comma.position + 1] == " " for comma in commas):
                remedy = f"{DECIMAL_COMMA}, or put a space after each comma between arguments"
                raise self._flaw(token, f"the arguments of {name} are ambiguous", remedy)
            return self._combined(name, arguments)
        if function.arguments is not None and len(arguments) != (arity := len(function.arguments)):
            cause = f"{name} takes {arity} argument{'s' * (arity != 1)}, not {len(arguments)},"
            surplus = any(decimal) and len(arguments) > arity
            usage = f"write {name}({', '.join(function.arguments)})"
            raise self._flaw(token, cause, DECIMAL_COMMA if surplus else usage)
        return function.node(*arguments)

    def _function(self, token: Token) -> tuple[str, Function]:
        """The function that a name stands for, in any case of letters, and its proper name."""
        added = self._names.functions
        name = token.text if token.text in added else token.text.lower()
        if name in added:
            return name, added[name]
        name = ALIASES.get(name, name)
        if name not in FUNCTIONS:
            raise self._unknown_function(token)
        return name, Function(FUNCTIONS[name].arguments, partial(self._graph.apply, name))

    def _unknown_function(self, token: Token) -> ExpressionError:
        name = clipped(token.text)
        try:
            self._names.resolve(token.text)
        except ExpressionError:
            close = nearest(name, [*FUNCTION_NAMES, *self._names.functions])
            others = f"give its values under [data.{name}], or use {' '.join(FUNCTION_NAMES)}"
            remedy = f"did you mean {close}?" if close else others
            return self._flaw(token, f"unknown function {name}", remedy)
        member = f"{name}[...] for a member, or " * (token.text in self._graph.families)
        remedy = f"write {member}{name}*(...) for a product"
        return self._flaw(token, f"{name} is not a function", remedy)

    def _is_decimal_comma(self, token: Token) -> bool:
        return _BETWEEN_DIGITS.match(self._text, token.position) is not None

    def _expect(self, closing: str) -> None:
        """Step over ``closing``, which is empty for the end, or say what stands in its way."""
        before, token = self._tokens[self._index - 1], self._take()
        if token.text == closing:
            return
        if token.kind == "end":
            raise self._flaw(token, "a bracket is not closed", "add the missing )")
        if token.text == ")":
            raise self._flaw(token, "a ) closes nothing", "remove it or add the missing (")
        if token.text == ",":
            other = "a list needs [square brackets] and no quotes around it"
            remedy = DECIMAL_COMMA if self._is_decimal_comma(token) else other
            raise self._flaw(token, "unexpected comma", remedy)
        left, right = clipped(before.text), clipped(token.text)
        if right == "if":
            raise self._flaw(token, "unexpected if", "write where(condition, a, b)")
        product = before.kind != "number" or token.kind != "number"
        remedy = f"write {left}*{right} for a product" if product else "write one unbroken number"
        raise self._flaw(token, f"an operator is missing between {left} and {right}", remedy)
