"""The three kinds of ``Formula``: an expression, a Python function, and the stub of one."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from parcut.errors import InputError
from parcut.expressions.derivatives import differentiated, tangent_of
from parcut.expressions.graph import numbering
from parcut.expressions.program import Program
from parcut.expressions.spelling import clipped, shown
from parcut.floating_point import unwarned

STUB_PREFIX = "<python:"


@dataclass(frozen=True, eq=False)
class Expression:
    """Two are equal when they do the same arithmetic, however they are written."""

    text: str
    program: Program = field(repr=False)
    _derivatives: dict[tuple[str, float], "Expression"] = field(
        default_factory=dict, init=False, repr=False
    )
    _tangents: dict[str, "Expression"] = field(default_factory=dict, init=False, repr=False)

    @property
    def constant(self) -> float | None:
        last = self.program.nodes[-1]
        return float.fromhex(last.label) if last.kind == "constant" else None

    @property
    def variables(self) -> frozenset[str]:
        return self.program.variables

    def __call__(self, values: Mapping[str, Any]) -> Any:
        return self.program(values)

    def derivative(self, name: str, factor: float = 1.0) -> "Expression":
        """The exact derivative by a variable, times ``factor``.

        By a family it is, member by member, that of entry j (or of a scalar) by member j.
        """
        if (name, factor) not in self._derivatives:
            text = f"{factor:g}*" * (factor != 1) + f"d({self.text})/d{name}"
            program = differentiated(self.program, name, factor)
            self._derivatives[name, factor] = Expression(text, program)
        return self._derivatives[name, factor]

    def tangent(self, name: str) -> "Expression":
        """The exact derivative by a variable in the direction of the new variable ``NAME.seed``.

        The seed has the variable's shape, and the result is linear in it. Unlike ``derivative``
        it includes what one member does to another, also across families.
        """
        if name not in self._tangents:
            text = f"d({self.text})/d{name}*{name}.seed"
            self._tangents[name] = Expression(text, tangent_of(self.program, name))
        return self._tangents[name]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Expression) and self.program.nodes == other.program.nodes

    def __hash__(self) -> int:
        return hash(self.program.nodes)


@dataclass(frozen=True)
class PythonFunction:
    """A user's callable. What it raises passes through, with its traceback."""

    key: str
    function: Callable[..., Any]
    signature: inspect.Signature = field(repr=False, compare=False)
    variables: frozenset[str]
    families: Mapping[str, int] = field(default_factory=dict, compare=False)
    """The number of members of each family of the case."""
    own: str | None = None
    """The family in whose table it stands. Only then may it return a value for each member."""

    @property
    def text(self) -> str:
        named = getattr(self.function, "func", self.function)  # looks through functools.partial
        name = getattr(named, "__qualname__", type(named).__qualname__)
        return f"{STUB_PREFIX} {name}>"

    def __call__(self, values: Mapping[str, Any]) -> Any:
        if self.own and numbering(self.own) in values:
            values = {**values, "i": values[numbering(self.own)]}
        given = {name: _read_only(values[name]) for name in self.variables}
        bound = self.signature.bind_partial()
        bound.arguments.update(given)
        bound.apply_defaults()
        with unwarned:
            returned = self.function(*bound.args, **bound.kwargs)
        result = np.asarray(returned)
        if result.dtype.kind not in "biuf":
            what = f"{result.dtype} values" if result.ndim else shown(returned)
            raise InputError(f"{self.key}: the function returned {what}; return real numbers")
        self._check_shape(result.shape, given)
        return result.astype(float, copy=False) if result.ndim else float(result)

    def _check_shape(self, found: tuple[int, ...], given: Mapping[str, Any]) -> None:
        stacked = given.keys() & {*self.families, *("i" if self.own else "")}
        shape = np.broadcast_shapes(*(np.shape(given[name])[name in stacked :] for name in given))
        if self.own and (shape or stacked):
            shape = (self.families[self.own], *shape)
        if not _fits(found, shape):
            remedy = "compute each value from the arguments at the same place"
            if stacked - {self.own, "i"}:
                remedy += ", and add up or choose among a family's members, which are on axis 0"
            raise InputError(
                f"{self.key}: the function returned shape {found} for arguments that "
                f"broadcast to {shape}; {remedy}"
            )


@dataclass(frozen=True)
class Stub:
    """What a stored case keeps of a Python function: its name."""

    key: str
    text: str
    variables: frozenset[str]

    def __call__(self, values: Mapping[str, Any]) -> Any:
        raise self.refusal()

    def refusal(self) -> InputError:
        return InputError(
            f"{self.key}: this case was made in code, and {clipped(self.text)} is only the name "
            "of its Python function; run the script that made it, or put an expression here"
        )


def _read_only(value: Any) -> Any:
    """A scalar becomes a NumPy float, so that dividing by zero gives inf as it does in arrays."""
    view = np.asarray(value, dtype=float).view()
    view.flags.writeable = False
    return view if view.ndim else view[()]


def _fits(shape: tuple[int, ...], full: tuple[int, ...]) -> bool:
    return len(shape) <= len(full) and all(
        size in (1, whole) for size, whole in zip(shape[::-1], full[::-1], strict=False)
    )
