"""The keys that ``[equation]`` and a field's table have in common."""

import math
from collections.abc import Mapping
from typing import Literal

from parcut.case.entries import Entry, Table
from parcut.case.keys import proper_keys
from parcut.case.specs.equation import Ball
from parcut.case.specs.formula import AXES, Formula
from parcut.expressions.formulas import Expression
from parcut.expressions.spelling import match, shown

Interval = tuple[Formula, Formula]


def read_diffusion(table: Table, dimension: int, may_vanish: bool) -> tuple[float | Formula, ...]:
    return table.get("diffusion", 1).per_axis(
        dimension, lambda entry: read_coefficient(entry, may_vanish)
    )


def read_capacity(table: Table) -> float | Formula:
    return read_coefficient(table.get("capacity", 1), may_vanish=True)


def read_coefficient(entry: Entry, may_vanish: bool) -> float | Formula:
    formula = entry.state_formula(gradients=True)
    if not isinstance(formula, Expression) or formula.constant is None:
        return formula
    if may_vanish and formula.constant < 0:
        raise entry.error(f"{shown(formula.constant)} is negative; give 0 or a positive number")
    return 0.0 if may_vanish and formula.constant == 0 else entry.positive()


def read_flux(table: Table, dimension: int) -> tuple[Formula, ...] | None:
    if (entry := table.optional("flux")) is None:
        return None
    given = entry.value if isinstance(entry.value, list) else [entry.value]
    if len(given) != dimension:
        example = ", ".join(f'"v{axis}*u"' for axis in AXES[:dimension])
        raise entry.error(
            f"the mesh is {dimension}D, so give one formula for each axis, as in [{example}], "
            f"not {shown(entry.value)}"
        )
    return tuple(entry.part(item).state_formula(gradients=True) for item in given)


def read_enthalpy(table: Table, name: str) -> Formula | None:
    if (entry := table.optional("enthalpy")) is None:
        return None
    if read_capacity(table) != 1:
        raise entry.error("its slope is the capacity, which is given too; keep one of the two")
    if "count" in table:
        raise entry.error("a family's members cannot have one; make them separate fields")
    formula = entry.formula((name, *AXES))
    if name not in formula.variables:
        raise entry.error(f"it must rise with {name}; write it as in 2*{name} + 10*tanh({name})")
    return formula


def read_bounds(entry: Entry) -> Interval | Literal["none"]:
    """The bounds of a field that is no family."""
    if entry.is_word("none"):
        return "none"
    if entry.is_word("simplex") or _names_ball(entry):
        raise entry.error(
            "a ball or a simplex bounds the members of a family together; "
            "give [low, high], or make this a field with a count"
        )
    if not isinstance(entry.value, list):
        raise entry.error(f'give [low, high] or "none", not {shown(entry.value)}')
    low, high = (end.expression(("alpha", "initial_min", "initial_max")) for end in entry.pair())
    lowest = -math.inf if low.constant is None else low.constant
    highest = math.inf if high.constant is None else high.constant
    if lowest >= highest or low == high:
        raise entry.error(f"{shown(entry.value)} leaves no room; give [low, high] with low < high")
    return low, high


def read_family_bounds(entry: Entry) -> Interval | Ball | Literal["none", "simplex"]:
    if entry.is_word("simplex"):
        return "simplex"
    if _names_ball(entry):
        radius = proper_keys(entry.key, entry.value, ("ball",)).get("ball")
        return Ball(entry.part(radius, "ball").positive())
    if entry.is_word("none") or isinstance(entry.value, list):
        return read_bounds(entry)
    raise entry.error(
        f'give [low, high], {{ ball = RADIUS }}, "simplex" or "none", not {shown(entry.value)}'
    )


def _names_ball(entry: Entry) -> bool:
    return isinstance(entry.value, Mapping) and any(match(key, ["ball"]) for key in entry.value)
