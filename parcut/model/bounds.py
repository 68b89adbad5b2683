"""The bounds that the cut-off enforces."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from parcut.case.specs.case import Case
from parcut.case.specs.equation import Ball, FieldSpec, is_steady
from parcut.errors import InputError


class Bounds(NamedTuple):
    low: float
    high: float

    def admit(self, low: float, high: float) -> bool:
        """Whether a range lies within the bounds, up to rounding."""
        slack = 1e-12 * max(abs(value) for value in (*self, low, high, 0) if math.isfinite(value))
        return self.low - slack <= low and high <= self.high + slack

    def __str__(self) -> str:
        return "none" if self == UNBOUNDED else f"[{self.low:.10g}, {self.high:.10g}]"


UNBOUNDED = Bounds(-math.inf, math.inf)


def is_fed(field: FieldSpec) -> bool:
    flux = any(side.kind == "flux" for pair in field.boundary for side in pair)
    return flux or field.has_source


def _is_driven(field: FieldSpec) -> bool:
    """Whether heat comes, goes or piles up whatever the field's value."""
    fluxes = [side.given for pair in field.boundary for side in pair if side.kind == "flux"]
    given = any(q and field.name not in q.variables for q in fluxes)
    return given or field.has_source or bool(field.flux) or field.capacity == 0


def has_ambient(field: FieldSpec) -> bool:
    """Whether the default bounds depend on fluxes of the field, such as convection."""
    return field.bounds is None and is_fed(field) and not (_is_driven(field) or field.reaction)


def follows_data(case: Case, field: FieldSpec) -> bool:
    """Whether the bounds are the range of the initial, Dirichlet and ambient values so far."""
    reacts = case.equation.potential or field.reaction
    return field.bounds is None and not reacts and not _is_driven(field)


def has_mass(field: FieldSpec) -> bool:
    """Whether its equation is for the rate of a density, which a changing capacity rules out."""
    return field.capacity != 0 and is_steady(field.capacity)


def conserves_mass(case: Case, field: FieldSpec) -> bool:
    """Whether the equation keeps the integral of each member."""
    if case.equation.conserve_mass or field.dynamics == "cahn-hilliard":
        return not field.has_source
    closed = all(side.kind in ("neumann", "periodic") for pair in field.boundary for side in pair)
    reacts = case.equation.potential or field.reaction or field.dynamics
    return closed and has_mass(field) and not (reacts or field.has_source)


def bounds_key(field: FieldSpec) -> str:
    return f"{field.key}.bounds"


def bounds_of(case: Case, field: FieldSpec, constants: Mapping[str, float]) -> Bounds:
    """For each member, at the start. ``constants`` has alpha, initial_min and initial_max."""
    given = field.bounds
    if follows_data(case, field):
        return Bounds(constants["initial_min"], constants["initial_max"])
    if given is None and case.equation.potential is not None and not _is_driven(field):
        return Bounds(-constants["alpha"], constants["alpha"])
    if isinstance(given, Ball):
        return Bounds(-given.radius, given.radius)
    if not isinstance(given, tuple):
        return Bounds(0.0, 1.0) if given == "simplex" else UNBOUNDED
    low, high = (float(formula(constants)) for formula in given)
    if not low <= high:
        raise InputError(
            f"{bounds_key(field)}: they come to [{low:g}, {high:g}]. Give the lower bound first."
        )
    return Bounds(low, high)
