"""Which variables each key's formula may use."""

import inspect
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from parcut.case import limits
from parcut.case.added_functions import MICROSTRUCTURES, NEEDS_FAMILY, Surroundings
from parcut.case.names import GRADIENTS, RATE, check_parameter
from parcut.case.specs.formula import AXES
from parcut.case.vocabulary import Parsed, Vocabulary
from parcut.errors import InputError
from parcut.expressions.formulas import Expression, PythonFunction
from parcut.expressions.program import compile_program
from parcut.expressions.spelling import listed
from parcut.expressions.tokens import ExpressionError

ANY_GRADIENT = tuple(f".{name}" for name in GRADIENTS)
ANY_RATE = f".{RATE}"
"""Among the variables that a key allows, these stand for ``NAME.dx`` and so on of every field."""

_STATE_HOME = (
    "it belongs in equation.reaction or a field's reaction, in a flux, in "
    "equation.energy_density and in output.integrals"
)
_HOMES = {
    **dict.fromkeys(
        ANY_GRADIENT,
        "a gradient belongs in reaction, in the equation's flux, in a coefficient, in "
        "energy_density, or in output.integrals or a probe",
    ),
    ANY_RATE: "the rate of a field belongs in another field's reaction",
    "random": "it belongs in initial.u, or in a field's initial",
    **dict.fromkeys(
        ("initial_min", "initial_max"), "it belongs in equation.bounds, or in a field's bounds"
    ),
}
_OF_FAMILIES = ("i", "sum")


class Scope:
    """Turns numbers, expressions and callables into formulas, given the case's parameters."""

    def __init__(
        self,
        parameters: Mapping[str, Any],
        counts: Mapping[str, int | None],
        tables: Collection[str],
        surroundings: Surroundings | None,
    ) -> None:
        """``counts`` has the tables of ``[fields]``, with None for one that is no family, and
        ``tables`` are the names in ``[data]``. Without ``surroundings`` this is a draft, for
        reading those and the counts, whose numbers only stand in."""
        if len(parameters) > limits.PARAMETERS:
            raise InputError(
                f"parameters: there are {len(parameters):,} and the limit is "
                f"{limits.PARAMETERS:,}; remove some"
            )
        self.fields = tuple(counts) or ("u",)
        self._given = parameters, counts, tables, surroundings
        self._words = Vocabulary(parameters, counts, tables, surroundings)
        self._graph = self._words.graph
        self._absent: dict[str, str] = {}
        self._in_parameters = (*self.fields, *AXES, "t", "alpha", "random", *ANY_GRADIENT, ANY_RATE)
        self.uses: dict[str, set[str]] = {}
        """For each key that has been read, the keys of the parameters and tables that it uses."""
        for name, value in parameters.items():
            check_parameter(name, counts, bool(self._graph.families))
            self._words.parameters[name] = self._words.parse(f"parameters.{name}", value)

    def restrict(self, dimension: int, has_potential: bool) -> None:
        """Withdraw the variables that this case lacks, and check the parameters against that."""
        for axis in AXES[dimension:]:
            reason = f"the mesh is {dimension}D; remove it or add to mesh.domain"
            self._absent[axis] = self._absent[f".d{axis}"] = reason
        if not has_potential:
            self._absent["alpha"] = (
                "it is the well of a potential and the case has none; "
                "set equation.potential or write a number"
            )
        for name, parsed in self._words.parameters.items():
            self._check(f"parameters.{name}", parsed, self._in_parameters)

    def expression(
        self, key: str, value: Any, allowed: Collection[str], family: str | None
    ) -> Expression:
        """``family`` is the one in whose table it stands."""
        parsed = self._words.parse(key, value, family)
        self._check(key, parsed, allowed)
        if "grains()" in parsed.variables and not family and "sum" not in parsed.variables:
            raise InputError(f"{key}: {NEEDS_FAMILY}")
        self.uses.setdefault(key, set()).update(parsed.keys)
        try:
            node = self._words.families.closed(parsed.node, family, "random" in allowed)
        except ExpressionError as error:
            raise InputError(f"{key}: {error}") from None
        return Expression(str(value), compile_program(self._graph, node, list(parsed.draws)))

    def condition(self, key: str, text: str, columns: Collection[str]) -> Expression:
        """An expression of t and of some columns of the history."""
        parameters, counts, tables, surroundings = self._given
        used = [name for name in columns if re.search(rf"\b{name}\b(?!\s*\()", text)]
        for name in filter({*parameters, *self.fields}.__contains__, used):
            raise InputError(
                f"{key}: {name} is a column of the history, and a parameter or a field too; "
                "rename that"
            )
        variables = {**dict.fromkeys(self.fields), **counts, **dict.fromkeys(used)}
        scope = Scope(parameters, variables, tables, surroundings)
        scope.uses = self.uses
        try:
            return scope.expression(key, text, [*used, "t"], None)
        except InputError as error:
            cause = str(error).removeprefix(f"{key}: ").split(";")[0].split(":")[0]
            names = listed(list(columns), "and")
            remedy = f"it may use t, parameters and the columns {names}"
            raise InputError(f"{key}: {cause}; {remedy}") from None

    def function(
        self, key: str, function: Callable[..., Any], allowed: Collection[str], family: str | None
    ) -> PythonFunction:
        names = [name for name in self.arguments(allowed, family) if name != "random"]
        remedy = f"name its arguments among {listed(names, 'and')}, as in lambda x: np.sin(x)"
        try:
            signature = None if isinstance(function, np.ufunc) else inspect.signature(function)
        except (TypeError, ValueError):
            signature = None
        if signature is None:
            raise InputError(
                f"{key}: this function's arguments have no names; wrap it and {remedy}"
            )
        variables: set[str] = set()
        for name, argument in signature.parameters.items():
            if argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD):
                if not variables:
                    raise InputError(f"{key}: *{name} does not say what to pass; {remedy}")
            elif name in names:
                variables.add(name)
            elif argument.default is argument.empty:
                raise InputError(
                    f"{key}: nothing can be passed for the function's argument {name}; {remedy}"
                )
        families = self._graph.families
        return PythonFunction(key, function, signature, frozenset(variables), families, family)

    def arguments(self, allowed: Collection[str], family: str | None) -> list[str]:
        """What a Python function may ask for."""
        return self._available(allowed) + ["i"] * (family is not None and "t" in allowed)

    def _available(self, allowed: Collection[str]) -> list[str]:
        return [name for name in allowed if name not in self._absent and "." not in name]

    def _check(self, key: str, parsed: Parsed, allowed: Collection[str]) -> None:
        # dx(u) also mentions u, but the message should be about the derivative.
        for variable in sorted(parsed.variables, key=lambda name: "." not in name):
            field, dot, function = variable.partition(".")
            if reason := self._objection(dot + function or variable, allowed):
                word = f"{function}({field})" if dot else variable + "()" * (variable == "random")
                parameter = parsed.variables[variable]
                through = f" (through the parameter {parameter})" if parameter else ""
                raise InputError(f"{key}: {word} cannot be used here{through}: {reason}")

    def _objection(self, name: str, allowed: Collection[str]) -> str | None:
        """Why a key with these ``allowed`` variables cannot use this one."""
        if name in allowed:
            return self._absent.get(name)
        if name.endswith("()"):
            return self._objection_to_call(name.removesuffix("()"), allowed)
        if name in _OF_FAMILIES and name not in self.fields:
            if "t" in allowed:  # Members may differ in their formulas of t, but share all else.
                return None
            if name == "i":
                return "this key is the same for all members; make them separate fields"
        if name in self.fields and "t" in allowed:
            return _STATE_HOME
        if usable := self._available(allowed):
            return _HOMES.get(name, f"this key may depend on {listed(usable, 'and')} only")
        return "this key takes a constant"

    def _objection_to_call(self, name: str, allowed: Collection[str]) -> str | None:
        if name not in MICROSTRUCTURES:
            return "this key is read before the tables of data are; write the number itself"
        is_initial = "random" in allowed
        if name == "grains":
            return None if is_initial else "it belongs in a family's initial"
        is_coefficient = "x" in allowed and ("t" not in allowed or self.fields[0] in allowed)
        if is_initial or is_coefficient:
            return None
        return (
            "it is a pattern in space that stays the same at all times, and belongs in initial "
            "data or in a coefficient, such as diffusion or one in reaction"
        )
