"""Reading the values of one table: numbers, counts, choices and formulas."""

import math
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from typing import Any, TypeVar

from parcut.case import limits
from parcut.case.nodal_values import NodalValues
from parcut.case.scope import ANY_GRADIENT, ANY_RATE, Scope
from parcut.case.specs.formula import AXES, Formula
from parcut.errors import InputError
from parcut.expressions.formulas import STUB_PREFIX, Expression, Stub
from parcut.expressions.spelling import DECIMAL_COMMA, is_word, listed, match, shown, suggestion

SPACE_AND_TIME = (*AXES, "t", "alpha")

_Item = TypeVar("_Item")


class Entry:
    """A value under its dotted key. Each method returns it as one type or raises InputError."""

    def __init__(
        self, key: str, value: Any, scope: Scope, stored: bool, family: str | None = None
    ) -> None:
        self.key = key
        self.value = value
        self.stored = stored
        """Whether the case comes from a run's files, and so need not be able to run."""
        self._scope = scope
        self._family = family
        """The family in whose table it stands."""

    def part(self, value: Any, name: str = "") -> "Entry":
        """An item of this list, or the entry ``name`` of this table."""
        key = f"{self.key}.{name}" if name else self.key
        return Entry(key, value, self._scope, self.stored, self._family)

    def error(self, message: str) -> InputError:
        return InputError(f"{self.key}: {message}")

    def is_word(self, word: str) -> bool:
        return is_word(self.value, word)

    def expression(self, allowed: Collection[str]) -> Expression:
        return self._scope.expression(self.key, self.value, allowed, self._family)

    def number(
        self, low: float = -limits.LARGEST, high: float = limits.LARGEST, word: str = ""
    ) -> float:
        """``word`` is what the key takes in place of a number, for the message."""
        other = f', or "{word}"' if word else ""
        try:
            number = float(self.expression(())({}))
        except InputError as error:
            if word and isinstance(self.value, str) and self.value.isalpha():
                raise self.error(f"{shown(self.value)} is unknown; give a number{other}") from error
            raise
        if not low <= number <= high:
            sign = "positive " * (low > 0)
            raise self.error(
                f"{shown(number)} is out of range; "
                f"give a {sign}number from {low:g} to {high:g}{other}"
            )
        return number

    def positive(self, word: str = "") -> float:
        return self.number(limits.SMALLEST, word=word)

    def count(self, low: int, high: int) -> int:
        remedy = f"give a whole number from {low} to {high:,}"
        count = self.value
        if isinstance(count, str) and re.fullmatch(r" *[0-9]{1,25} *", count):
            count = int(count)
        if isinstance(count, bool) or not isinstance(count, int | float | str):
            raise self.error(f"{remedy}, not {shown(count)}")
        if not isinstance(count, int):
            number = self.number(-math.inf, math.inf)
            if abs(number) > 2**53:
                raise self.error(f"{shown(number)} is too large to be exact; {remedy}, in digits")
            count = round(number)
            if not math.isclose(number, count, rel_tol=1e-14):
                raise self.error(f"{shown(number)} is not whole; {remedy}")
        if not low <= count <= high:
            raise self.error(f"{shown(count)} is out of range; {remedy}")
        return count

    def flag(self) -> bool:
        if isinstance(self.value, bool):
            return self.value
        if word := match(self.value, ("true", "false")):
            return word == "true"
        raise self.error(f"give true or false, not {shown(self.value)}")

    def choice(self, choices: Collection[str]) -> str:
        if chosen := match(self.value, choices):
            return chosen
        remedy = suggestion(self.value, [f'"{choice}"' for choice in choices])
        raise self.error(f"{shown(self.value)} is not a choice; {remedy}")

    def per_axis(self, dimension: int, read: Callable[["Entry"], _Item]) -> tuple[_Item, ...]:
        if not isinstance(self.value, list):
            return (read(self),) * dimension
        if len(self.value) != dimension:
            raise self.error(
                f"{shown(self.value)} does not fit the {dimension}D mesh.domain; "
                f"give one number, or one per axis{self.comma_hint(dimension)}"
            )
        return tuple(read(self.part(item)) for item in self.value)

    def pair(self) -> tuple["Entry", "Entry"]:
        if not isinstance(self.value, list) or len(self.value) != 2:
            raise self.error(f"give [low, high], not {shown(self.value)}{self.comma_hint(2)}")
        return self.part(self.value[0]), self.part(self.value[1])

    def formula(self, allowed: Collection[str] = SPACE_AND_TIME) -> Formula:
        if isinstance(self.value, str) and self.value.startswith(STUB_PREFIX):
            stub = Stub(
                self.key, self.value, frozenset(self._scope.arguments(allowed, self._family))
            )
            if not self.stored:
                raise stub.refusal()
            return stub
        if isinstance(self.value, NodalValues):
            return replace(self.value, is_family=self._family is not None)
        if callable(self.value):
            return self._scope.function(self.key, self.value, allowed, self._family)
        expression = self.expression(allowed)
        if abs(expression.constant or 0) > limits.LARGEST:
            raise self.error(
                f"{shown(expression.constant)} is too large; keep it within ±{limits.LARGEST:g}"
            )
        return expression

    def state_formula(self, gradients: bool = False, rates: bool = False) -> Formula:
        """A formula that may also use the fields and, if asked for, ``dx(u)`` and ``dt(u)``."""
        derivatives = ANY_GRADIENT * gradients + (ANY_RATE,) * rates
        return self.formula((*self._scope.fields, *SPACE_AND_TIME, *derivatives))

    def comma_hint(self, length: int) -> str:
        too_long = isinstance(self.value, list) and len(self.value) > length
        split = too_long and any(type(item) is int for item in self.value[1:])
        return f" ({DECIMAL_COMMA})" if split else ""


class Table:
    def __init__(self, whole: Entry) -> None:
        self._whole, self.key = whole, whole.key

    def __iter__(self) -> Iterator[str]:
        return iter(self._whole.value)

    def __contains__(self, key: str) -> bool:
        return key in self._whole.value

    def get(self, key: str, default: Any = None) -> Entry:
        return self._whole.part(self._whole.value.get(key, default), key)

    def required(self, key: str, example: str) -> Entry:
        if key not in self:
            raise self.get(key).error(f"missing; add it under [{self.key}], as in {example}")
        return self.get(key)

    def optional(self, key: str) -> Entry | None:
        """Nothing for a key that is absent or "none"."""
        entry = self.get(key, "none")
        return None if entry.is_word("none") else entry

    def one_of(self, keys: Collection[str], default: str | None = None) -> str:
        present = [key for key in keys if key in self]
        if default and not present:
            return default
        if len(present) == 1:
            return present[0]
        dotted = [self.get(key).key for key in present or keys]
        if present:
            raise InputError(f"{listed(dotted, 'and')} exclude each other; keep one")
        raise self._whole.error(f"give one of {listed(dotted)}")
