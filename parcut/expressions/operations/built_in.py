"""The records of the operators and the built-in functions."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from parcut.expressions.operations import ranges, values
from parcut.expressions.operations.record import Interval, Operation, Switch

_TWO = ("a", "b")
_FLAT_ANGLE = 1e-200
"""Below this squared length a vector's angle is given no slope. At 0 it has none, and nearer to 0
than this its second derivative would overflow."""


def _monotone(
    name: str,
    value: Callable[..., Any],
    slope: str,
    low: float = -math.inf,
    high: float = math.inf,
) -> Operation:
    """A function that only rises or only falls, and is defined from low to high."""
    return Operation(name, value, partial(ranges.monotone, value, low, high), (slope,))


def _wave(name: str, value: np.ufunc, slope: str, crest: float) -> Operation:
    return Operation(name, value, partial(ranges.wave, value, crest), (slope,), oscillates=True)


def _reciprocal(name: str, of: Operation, slope: str) -> Operation:
    value, bounds = partial(values.reciprocal, of.value), partial(ranges.reciprocal, of.bounds)
    return Operation(name, value, bounds, (slope,), oscillates=of.oscillates)


def _flat(
    name: str,
    value: Callable[..., Any],
    bounds: Callable[..., Interval],
    arguments: tuple[str, ...] = ("a",),
    repeats: bool = False,
) -> Operation:
    """An operation whose values are whole numbers, with jumps between them."""
    switch = Switch(jumps=True, repeats=repeats)
    return Operation(name, value, bounds, (), arguments, switch=switch, is_simple=True)


def _comparison(name: str, relation: np.ufunc, bounds: Callable[..., Interval]) -> Operation:
    return _flat(name, partial(values.compare, relation), bounds, _TWO)


def _extreme(name: str, value: np.ufunc, selects: str) -> Operation:
    kink, bounds = Switch(jumps=False, piece=ranges.less), partial(ranges.rising, value)
    return Operation(name, value, bounds, None, _TWO, selects, kink, is_simple=True)


def _by_name(*operations: Operation) -> dict[str, Operation]:
    return {operation.name: operation for operation in operations}


_SIN = _wave("sin", np.sin, "cos(a)", crest=math.pi / 2)
_COS = _wave("cos", np.cos, "-sin(a)", crest=0.0)
_TAN = Operation("tan", np.tan, ranges.tan, ("1 + f^2",), oscillates=True)
_SINH = _monotone("sinh", np.sinh, "cosh(a)")
_COSH = Operation("cosh", np.cosh, ranges.cosh, ("sinh(a)",))
_TANH = _monotone("tanh", np.tanh, "1 - f^2")

FUNCTIONS = _by_name(
    Operation(
        "abs",
        np.absolute,
        ranges.absolute,
        ("sign(a)",),
        switch=Switch(jumps=False, piece=ranges.is_negative),
        is_simple=True,
    ),
    _flat("sign", np.sign, partial(ranges.rising, np.sign)),
    _flat("floor", np.floor, partial(ranges.rising, np.floor), repeats=True),
    _flat("ceil", np.ceil, partial(ranges.rising, np.ceil), repeats=True),
    _monotone("sqrt", np.sqrt, "0.5/f", low=0.0),
    _monotone("exp", np.exp, "f"),
    _monotone("log", np.log, "1/a", low=0.0),
    _monotone("log10", np.log10, "1/log(10)/a", low=0.0),
    _SIN,
    _COS,
    _TAN,
    _reciprocal("sec", _COS, "f*tan(a)"),
    _reciprocal("csc", _SIN, "-f*cot(a)"),
    _reciprocal("cot", _TAN, "-1 - f^2"),
    _monotone("asin", np.arcsin, "1/sqrt(1 - a^2)", -1.0, 1.0),
    _monotone("acos", np.arccos, "-1/sqrt(1 - a^2)", -1.0, 1.0),
    _monotone("atan", np.arctan, "1/(1 + a^2)"),
    _SINH,
    _COSH,
    _TANH,
    _reciprocal("sech", _COSH, "-f*tanh(a)"),
    _reciprocal("csch", _SINH, "-f*coth(a)"),
    _reciprocal("coth", _TANH, "1 - f^2"),
    _monotone("asinh", np.arcsinh, "1/sqrt(a^2 + 1)"),
    _monotone("acosh", np.arccosh, "1/sqrt(a^2 - 1)", low=1.0),
    _monotone("atanh", np.arctanh, "1/(1 - a^2)", -1.0, 1.0),
    _monotone("erf", partial(values.special, "erf"), "2/sqrt(pi)*exp(-a^2)"),
    _monotone("erfc", partial(values.special, "erfc"), "-2/sqrt(pi)*exp(-a^2)"),
    Operation(
        "atan2",
        np.arctan2,
        ranges.atan2,
        tuple(f"where(a^2 + b^2 < {_FLAT_ANGLE}, 0, {top}/(a^2 + b^2))" for top in ("b", "-a")),
        _TWO,
        switch=Switch(jumps=True, piece=ranges.is_negative),
    ),
    Operation(
        "mod",
        np.mod,
        ranges.mod,
        ("1", "-floor(a/b)"),
        _TWO,
        switch=Switch(jumps=True, repeats=True, piece=ranges.periods),
        is_simple=True,
    ),
    _extreme("min", np.minimum, "a <= b"),
    _extreme("max", np.maximum, "a >= b"),
    Operation("where", values.where, ranges.where, None, ("condition", *_TWO), "a", is_simple=True),
)

ALIASES = {"ln": "log"} | {
    "arc" + name[1:]: name for name in ("asin", "acos", "atan", "atan2", "asinh", "acosh", "atanh")
}

COMPARISONS = _by_name(
    _comparison("<", np.less, ranges.less),
    _comparison("<=", np.less_equal, ranges.at_most),
    _comparison(">", np.greater, lambda a, b: ranges.less(b, a)),
    _comparison(">=", np.greater_equal, lambda a, b: ranges.at_most(b, a)),
    _comparison("==", np.equal, lambda a, b: ranges.untrue(ranges.subtract(a, b))),
    _comparison("!=", np.not_equal, lambda a, b: ranges.truth(ranges.subtract(a, b))),
)

_OPERATORS = _by_name(
    Operation("+", np.add, partial(ranges.rising, np.add), ("1", "1"), _TWO, is_simple=True),
    Operation("-", np.subtract, ranges.subtract, ("1", "-1"), _TWO, is_simple=True),
    Operation("*", np.multiply, ranges.multiply, ("b", "a"), _TWO),
    Operation("/", np.divide, ranges.divide, ("1/b", "-f/b"), _TWO),
    Operation(
        "^",
        np.power,
        ranges.power,
        ("where(b == 0, 0, b*a^(b - 1))", "where(a == 0, 0, f*log(a))"),
        _TWO,
    ),
    Operation("negate", np.negative, ranges.negate, ("-1",), is_simple=True),
    _flat("and", values.both, partial(ranges.logical, np.minimum), _TWO),
    _flat("or", values.either, partial(ranges.logical, np.maximum), _TWO),
    _flat("not", values.untrue, ranges.untrue),
)

OPERATIONS = _OPERATORS | COMPARISONS | FUNCTIONS
