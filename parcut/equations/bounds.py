"""The bounds that the cut-off enforces. Needs no MPI."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from parcut.case.model import Case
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


def _is_fed(case: Case) -> bool:
    flux = any(side.kind == "flux" for pair in case.boundary for side in pair)
    return flux or case.equation.source is not None


def follows_data(case: Case) -> bool:
    """Whether the bounds are the range of the initial and Dirichlet data so far."""
    spec = case.equation
    return (spec.bounds, spec.potential, spec.reaction) == (None,) * 3 and not _is_fed(case)


def bounds_of(case: Case, constants: Mapping[str, float]) -> Bounds:
    """At the start. ``constants`` has alpha, initial_min and initial_max."""
    spec = case.equation
    if follows_data(case):
        return Bounds(constants["initial_min"], constants["initial_max"])
    if spec.bounds is None and spec.potential is not None and not _is_fed(case):
        return Bounds(-constants["alpha"], constants["alpha"])
    if spec.bounds is None or spec.bounds == "none":
        return UNBOUNDED
    low, high = (float(formula(constants)) for formula in spec.bounds)
    if not low <= high:
        raise InputError(
            f"equation.bounds: they come to [{low:g}, {high:g}]. Give the lower bound first."
        )
    return Bounds(low, high)
