"""What the names in a case's expressions mean."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from parcut.case.added_functions import MICROSTRUCTURES, Surroundings, microstructure
from parcut.case.names import CONSTANTS, GRADIENTS, RATE, VARIABLES
from parcut.errors import InputError
from parcut.expressions.families import Families
from parcut.expressions.graph import Graph
from parcut.expressions.limits import GRAPH_NODES, RANDOM_CALLS, TOKENS
from parcut.expressions.parser import FUNCTION_NAMES, Function, Parser
from parcut.expressions.spelling import clipped, listed, nearest, shown
from parcut.expressions.tokens import ExpressionError, cleaned, tokenize

UNKNOWN = "?"
"""The variable that stands for a call of a function whose surroundings are still to be read."""


@dataclass
class Parsed:
    """A parsed expression, with what it mentions directly or through parameters."""

    node: int = -1
    variables: dict[str, str | None] = field(default_factory=dict)
    """For each, the parameter that brings it in, if one does. ``sum`` counts as one, and so does a
    call such as ``noise()``."""
    keys: set[str] = field(default_factory=set)
    """The dotted keys of the parameters and tables of data that it uses."""
    draws: dict[int, None] = field(default_factory=dict)
    """The random nodes in order of appearance."""
    mentions_infinity: bool = False


class Vocabulary:
    """Parses a case's expressions, one at a time, into one graph."""

    def __init__(
        self,
        declared: Collection[str],
        counts: Mapping[str, int | None],
        tables: Collection[str],
        surroundings: Surroundings | None,
    ) -> None:
        self.graph = Graph({name: count for name, count in counts.items() if count}, GRAPH_NODES)
        self.families = Families(self.graph, counted=surroundings is not None)
        self.parameters: dict[str, Parsed] = {}
        """Those of the ``declared`` ones that are defined so far."""
        self._surroundings = surroundings
        self._declared, self._fields = set(declared), tuple(counts)
        self._variables = (*counts, *(name for name in VARIABLES if name != "u" or not counts))
        self._tokens = 0
        self._parsed = Parsed()
        self._own: str | None = None
        self._key, self._noises = "", 0
        self.functions = {
            "random": Function((), self._draw),
            "sum": Function(("a",), self._sum),
            **{name: Function(("u",), partial(self._slope, name)) for name in (*GRADIENTS, RATE)},
        }
        for name, argument in MICROSTRUCTURES.items():
            self.functions[name] = Function((argument,), partial(self._microstructure, name))
        for name in tables:
            arguments = surroundings.data[name].arguments if surroundings else None
            self.functions[name] = Function(arguments, partial(self._table, name))

    def parse(self, key: str, value: Any, family: str | None = None) -> Parsed:
        parsed = self._parsed = Parsed()
        self._own, self._key, self._noises = family, key, 0
        try:
            if isinstance(value, str):
                parsed.node = self._node_of(value)
            else:
                number = _as_float(value)
                parsed.node, parsed.mentions_infinity = (
                    self.graph.constant(number),
                    math.isinf(number),
                )
        except ExpressionError as error:
            raise InputError(f"{key}: {error}") from None
        if len(parsed.draws) > RANDOM_CALLS:
            raise InputError(
                f"{key}: a formula may call random() at most {RANDOM_CALLS} times; remove some"
            )
        constant = self.graph.value(parsed.node)
        if constant is not None and math.isnan(constant):
            raise InputError(f"{key}: {shown(value)} is undefined (nan); give a real number")
        if constant is not None and math.isinf(constant) and not parsed.mentions_infinity:
            raise InputError(
                f"{key}: {shown(value)} overflows or divides by zero; give a finite number"
            )
        return parsed

    def resolve(self, name: str) -> int:
        parsed = self._parsed
        if name in self.parameters:
            parameter = self.parameters[name]
            parsed.keys |= {f"parameters.{name}", *parameter.keys}
            for variable in parameter.variables:
                parsed.variables.setdefault(variable, name)
            parsed.draws |= parameter.draws
            parsed.mentions_infinity |= parameter.mentions_infinity
            return parameter.node
        if name in self._variables:
            parsed.variables[name] = None
            return self.graph.variable(name)
        if name == "i" and self.graph.families:
            parsed.variables[name] = None
            return self.families.number()
        if name in self._declared:
            raise ExpressionError(
                f"{clipped(name)} is used before it is defined; "
                "a parameter can use only those above it"
            )
        if name.lower() in CONSTANTS:
            parsed.mentions_infinity |= name.lower() == "inf"
            return self.graph.constant(CONSTANTS[name.lower()])
        if name.lower() in FUNCTION_NAMES or (name == "sum" and self.graph.families):
            raise ExpressionError(f"{name} is a function; write {name}(...) with round brackets")
        raise ExpressionError(f"unknown name {clipped(name)}; {self._remedy(name)}")

    def _draw(self) -> int:
        node = self.graph.random()
        self._parsed.variables.setdefault("random", None)
        self._parsed.draws[node] = None
        return node

    def _microstructure(self, name: str, argument: int) -> int:
        self._parsed.variables.setdefault(f"{name}()", None)
        if not self._surroundings:
            return self.graph.variable(UNKNOWN)
        self._noises += name == "noise"
        box, call = self._surroundings.box, f"{self._key} {self._noises}"
        return microstructure(self.graph, box, name, argument, call, self._own)

    def _table(self, name: str, *arguments: int) -> int:
        self._parsed.keys.add(f"data.{name}")
        if self._surroundings:
            return self._surroundings.data[name].node(self.graph, *arguments)
        self._parsed.variables.setdefault(f"{name}()", None)
        return self.graph.variable(UNKNOWN)

    def _sum(self, operand: int) -> int:
        self._parsed.variables.setdefault("sum", None)
        return self.families.sum(operand, self._own)

    def _slope(self, function: str, operand: int) -> int:
        """``dx(u)`` is the variable ``u.dx``, and ``dx(eta[2])`` is a member of ``eta.dx``."""
        node = self.graph.nodes[operand]
        whole = self.graph.nodes[node.operands[0]] if node.kind == "member" else node
        fields = self._fields or ("u",)
        if whole.kind != "variable" or whole.label not in fields:
            parts = (self.graph.nodes[part] for part in self.graph.needed([operand]))
            endings = tuple(f".{name}" for name in (*GRADIENTS, RATE))
            if any(part.kind == "variable" and part.label.endswith(endings) for part in parts):
                raise ExpressionError(
                    f"{function}(...) cannot be taken of another derivative; write a second "
                    "derivative as diffusion or flux, or give the inner one a field of its own"
                )
            raise ExpressionError(
                f"{function}(...) takes a field or one member, as in {function}({fields[0]}); "
                "write the derivative of anything else out by the chain rule"
            )
        name = f"{whole.label}.{function}"
        self._parsed.variables[name] = None
        return self.graph.variable(name) if whole is node else self.graph.member(name, node.label)

    def member(self, name: str, index: int) -> int:
        self.resolve(name)
        return self.families.member(name, index)

    def _node_of(self, text: str) -> int:
        text = cleaned(text)
        tokens = tokenize(text)
        self._tokens += len(tokens)
        if self._tokens > TOKENS:
            raise ExpressionError(
                f"the case's expressions hold more than {TOKENS:,} numbers, names and "
                "symbols in all; name their repeated parts in [parameters]"
            )
        return Parser(text, tokens, self.graph, self).parse()

    def _remedy(self, name: str) -> str:
        stem = name.rstrip("0123456789")
        if stem != name and (family := stem.removesuffix("_")) in self.graph.families:
            return f"write {family}[{clipped(name[len(stem) :])}] for a member"
        if function := self.functions.get(name):
            arguments = ", ".join(["..."] if function.arguments is None else function.arguments)
            return f"write {name}({arguments}), or define it in [parameters]"
        if name in ("e", "E"):
            return "write exp(1) for Euler's number, or define it in [parameters]"
        if close := nearest(name, [*self._variables, *CONSTANTS, *self.parameters]):
            return f"did you mean {close}?"
        if self._fields:
            fields = clipped(listed(self._fields, "and"))
            return f"define it in [parameters] or [fields], which has {fields}"
        return "define it in [parameters]"


def _as_float(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ExpressionError(f"give a number or an expression in quotes, not {shown(value)}")
    try:
        return float(value)
    except OverflowError:
        raise ExpressionError("the integer overflows; keep numbers below 1e308") from None
