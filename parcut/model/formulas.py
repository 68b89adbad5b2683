"""New formulas made from a case's own: combinations, derivatives and restrictions.

Expressions give expressions, which are exact and can be compiled. Where a Python function is
involved, the result is a callable, and derivatives are finite differences.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from parcut.case.specs.equation import FieldSpec
from parcut.case.specs.formula import AXES, Formula
from parcut.expressions.composition import composed
from parcut.expressions.formulas import Expression
from parcut.expressions.graph import COLLAPSING, Graph
from parcut.expressions.program import compile_program
from parcut.floating_point import unwarned

Values = dict[str, Any]
"""What a formula may ask for: coordinates, the time, alpha, the fields and their derivatives."""
Part = Formula | float | str
"""A string names a variable."""

GRADIENTS = tuple(f"d{axis}" for axis in AXES)
RELATIVE_STEP = 1e-8
"""Of a finite difference: the root of the rounding, which balances it against truncation."""
SMALL_VALUE = 1e-2
"""Below this size a value no longer sets the step of its own finite difference."""


@dataclass(frozen=True)
class Derived:
    """A formula that is computed from a Python function."""

    text: str
    variables: frozenset[str]
    function: Callable[[Mapping[str, Any]], Any]

    def __call__(self, values: Mapping[str, Any]) -> Any:
        with unwarned:
            return self.function(values)


def combined(text: str, parts: Mapping[str, Part], families: Mapping[str, int]) -> Formula:
    """``text``, with each name replaced by its part."""
    plain: dict[str, Expression | float | str] = {}
    calls: dict[str, Formula] = {}
    for name, part in parts.items():
        if isinstance(part, Expression | float | str):
            plain[name] = part
        else:
            plain[name] = f"result of {name}"
            calls[f"result of {name}"] = part
    outer = composed(text, plain, families)
    if not calls:
        return outer
    variables = outer.variables.union(*(call.variables for call in calls.values())) - set(calls)
    return Derived(
        text,
        variables,
        lambda values: outer({**values, **{name: call(values) for name, call in calls.items()}}),
    )


def total(parts: list[Formula], families: Mapping[str, int]) -> Formula | None:
    """The sum, or None if there is nothing to add."""
    if len(parts) < 2:
        return parts[0] if parts else None
    names = {f"f{n}": part for n, part in enumerate(parts)}
    return combined(" + ".join(names), names, families)


def is_zero(value: Formula | float | None) -> bool:
    return not value or (isinstance(value, Expression) and value.constant == 0)


def tangent(formula: Formula, variable: str) -> Formula | None:
    """The derivative in the direction ``VARIABLE.seed``, or None if that is zero."""
    if variable not in formula.variables:
        return None
    if isinstance(formula, Expression):
        exact = formula.tangent(variable)
        return None if is_zero(exact) else exact
    seed = f"{variable}.seed"

    def difference(values: Mapping[str, Any]) -> Any:
        at, direction = np.asarray(values[variable]), np.asarray(values[seed])
        step = RELATIVE_STEP * max(abs(at).max(), SMALL_VALUE) / (abs(direction).max() or 1)
        # Towards the middle of the values, which is the safe side of a singularity at their ends.
        moved = [formula({**values, variable: at + sign * step * direction}) for sign in (-1, 1)]
        here = formula(values)
        backward = (here - moved[0]) / step
        return np.where(np.isfinite(backward), backward, (moved[1] - here) / step)

    return Derived(formula.text, formula.variables | {seed}, difference)


def slope(formula: Formula | None, field: FieldSpec, mark: str = "") -> Formula | None:
    """The derivative by the field's own value, member by member, or None if that is zero.

    With a ``mark`` such as ``.dx``, it is the derivative by that variable of the field.
    """
    variable = field.name + mark
    if formula is None or variable not in formula.variables:
        return None
    if isinstance(formula, Expression):
        return formula.derivative(variable)
    return Derived(
        formula.text, formula.variables, lambda at: _own_difference(formula, variable, field, at)
    )


def _own_difference(
    formula: Formula, variable: str, field: FieldSpec, values: Mapping[str, Any]
) -> Any:
    u = values[variable]
    step, here = small_step(u), formula(values)
    if not field.count:
        return np.asarray((formula({**values, variable: u + step}) - here) / step)
    near, slopes = np.array(u), np.empty_like(u)
    for n in range(field.count):
        near[n] += step[n]
        slopes[n] = ((formula({**values, variable: near}) - here) / step)[n]
        near[n] = u[n]
    return slopes


def small_step(u: Any) -> Any:
    """For a difference towards zero, which is the safe side of a singularity."""
    least = np.copysign(RELATIVE_STEP * SMALL_VALUE, u)
    return np.where(abs(u) < SMALL_VALUE, least, -RELATIVE_STEP * u)


def mixes_members(formula: Formula) -> bool:
    """Whether one member's result may depend on another member of its family."""
    if not isinstance(formula, Expression):
        return True
    return any(node.kind in COLLAPSING for node in formula.program.nodes)


def marked(formula: Formula, *marks: str) -> set[str]:
    """Its variables with one of these endings, such as ``u.dx`` for ``dx``."""
    return {name for name in formula.variables if "." in name and name.rpartition(".")[2] in marks}


def at_rest(formula: Formula) -> Formula:
    """The formula where all gradients and rates are zero."""
    names = marked(formula, *GRADIENTS, "dt")
    if not names or not isinstance(formula, Expression):
        return formula
    graph = Graph(formula.program.families)
    root, zero = graph.copied(formula.program.nodes)[-1], graph.constant(0.0)
    for name in sorted(names):
        # A multiple of the field keeps the shape of a family's variable.
        nothing = graph.apply("*", zero, graph.variable(name.partition(".")[0]))
        variable = graph.variable(name)
        for index in graph.needed([root]):
            if graph.nodes[index][:2] == ("member", (variable,)):
                root = graph.replaced(root, index, zero)
        root = graph.replaced(root, variable, nothing if graph.free[variable] else zero)
    return Expression(formula.text, compile_program(graph, root))


def own(values: Values, name: str) -> Values:
    """For a formula of this field's table, where a Python function may ask for a family's i."""
    numbers = values.get(f"{name}.i")
    return values if numbers is None else {"i": numbers} | values
