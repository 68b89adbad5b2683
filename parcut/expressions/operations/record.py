"""All that parcut knows about one operation of a formula."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

Interval = tuple[Any, Any]
"""The least and the greatest value, as floats or as arrays that broadcast."""


@dataclass(frozen=True)
class Switch:
    """Describes an operation that is made of smooth pieces."""

    jumps: bool
    """Whether the value may jump between two pieces. Otherwise it only has a kink there."""
    repeats: bool = False
    """Whether there are many pieces, as for ``floor``, and not just two or three."""
    piece: Callable[..., Interval] | None = None
    """Bounds on the number of the piece, from bounds on the operands. None if the operation's
    value is itself that number."""


@dataclass(frozen=True, eq=False)
class Operation:
    """Two are equal if their ``name`` and ``source`` are."""

    name: str
    value: Callable[..., Any]
    """Takes floats and arrays that broadcast. Returns a scalar, or a new array of their shape."""
    bounds: Callable[..., Interval]
    """Bounds on the value, from bounds on the operands."""
    slopes: "tuple[str | Callable[[], Operation], ...] | None"
    """The derivative by each operand: a formula of the operands ``a`` and ``b`` and the value
    ``f``, or a function that gives another operation on the same operands. Empty if the value
    is constant on each piece, and None if it has no slopes of this form."""
    arguments: tuple[str, ...] = ("a",)
    selects: str | None = None
    """For an operation that returns one of its last two operands: the condition, in terms of
    ``a`` and ``b``, under which it is the first of them."""
    switch: Switch | None = None
    is_simple: bool = False
    """Whether each piece is linear or a low polynomial, so that it cannot hide a pulse."""
    oscillates: bool = False
    source: Hashable = None
    """What a case made it from, such as a table. None for a built-in operation."""

    @property
    def arity(self) -> int:
        return len(self.arguments)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Operation) and (self.name, self.source) == (
            other.name,
            other.source,
        )

    def __hash__(self) -> int:
        return hash((self.name, self.source))
