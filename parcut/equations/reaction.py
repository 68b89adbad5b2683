"""The reactions f(u, x, t) of all fields, from a potential or from formulas. Needs no MPI."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from parcut.case.specs.case import Case
from parcut.case.specs.equation import FieldSpec
from parcut.case.specs.formula import AXES, Formula
from parcut.equations.evaluation import Callback, Evaluation, Term, Values
from parcut.expressions.formulas import Expression
from parcut.model.potentials import potential_of
from parcut.space.grid.lobatto import Array

SAMPLES = np.sin(np.linspace(0, np.pi / 2, 257)) ** 2
"""Crowded at both ends, where a reaction is usually steepest."""


class Reactions:
    """``rows`` are the fields' places in a stack. Nothing here is divided by the capacity."""

    def __init__(self, case: Case, rows: Sequence[slice]) -> None:
        self._case, self._rows, self._potential = case, rows, potential_of(case)
        self.formulas = [
            self._potential.force if self._potential else f.reaction for f in case.fields
        ]
        self._uses = [f.reaction.variables if f.reaction else frozenset() for f in case.fields]
        self.coupled = case.equation.conserve_mass or any(
            other.name in uses and (other is not field or field.count)
            for field, uses in zip(case.fields, self._uses, strict=True)
            for other in case.fields
        )
        """Whether one member's rate may depend on another's value."""
        self.autonomous = not any("t" in uses for uses in self._uses)

    def __bool__(self) -> bool:
        return self._potential is not None or any(field.reaction for field in self._case.fields)

    def key_of(self, field: FieldSpec) -> str:
        if field.dynamics:
            return f"The derivative of equation.energy_density by {field.name}"
        return f"{field.key}.{'potential' if self._potential else 'reaction'}"

    def rates(self, values: Values, out: Array) -> None:
        """``out`` is shaped [member, *patch]."""
        self._rates(values, out.shape[1:], [out[rows] for rows in self._rows])

    def slopes(self, values: Values, out: Array) -> None:
        """Each member's ∂f/∂u by its own value; 0 where that is undefined."""
        if not self._slopes(values, out.shape[1:], [out[rows] for rows in self._rows]):
            np.nan_to_num(out, copy=False, posinf=0, neginf=0)

    @cached_property
    def _rates(self) -> Evaluation:
        return self._evaluation(self.formulas)

    @cached_property
    def _slopes(self) -> Evaluation:
        return self._evaluation(list(map(slope_of, self.formulas, self._case.fields)))

    def _evaluation(self, formulas: Sequence[Callback | None]) -> Evaluation:
        pairs = zip(self._case.fields, formulas, strict=True)
        return Evaluation(self._case, [Term(field, "f", {"f": f or 0.0}) for field, f in pairs])

    def is_uniform(self, n: int) -> bool:
        """Whether field n's reaction is one function of its own value, everywhere."""
        field = self._case.fields[n]
        others = {*AXES, *(f.name for f in self._case.fields if f is not field or f.count)}
        reacts = bool(self._potential or field.reaction)
        even = isinstance(field.capacity, float) and not field.count
        return not reacts or (even and self._uses[n].isdisjoint(others))

    def damping(self, n: int, low: float, high: float, values: Values) -> tuple[float, float]:
        """The least and greatest -f'/capacity in [low, high], for a uniform reaction."""
        field = self._case.fields[n]
        if self._potential:
            ends = max(low, -high, 0), max(-low, high)
            least, most = (float(self._potential.curvature(end)) for end in ends)
        elif field.reaction:
            slopes = _sampled_slopes(field.reaction, field, low, high, values)
            least, most = -float(slopes.max(initial=-np.inf)), -float(slopes.min(initial=np.inf))
        else:
            return 0.0, 0.0
        assert isinstance(field.capacity, float)
        return least / field.capacity, most / field.capacity


def slope_of(formula: Formula | None, field: FieldSpec) -> Callback | None:
    """The derivative by each of the field's members: exact, or by differences for a function."""
    if formula is None or field.name not in formula.variables:
        return None
    if isinstance(formula, Expression):
        return formula.derivative(field.name)
    return lambda values: _difference(formula, field, values)


def small_step(u: Array) -> Array:
    """For a difference towards zero, the safe side of a singularity."""
    return np.where(abs(u) < 1e-2, np.copysign(1e-10, u), -1e-8 * u)


def _difference(formula: Formula, field: FieldSpec, values: Values) -> Array:
    u = values[field.name]
    step, near = small_step(u), np.array(u)
    with np.errstate(all="ignore"):
        here = formula(values)
        if not field.count:
            return np.asarray((formula(values | {field.name: u + step}) - here) / step)
        slopes = np.empty_like(near)
        for n in range(field.count):
            near[n] += step[n]
            slopes[n] = ((formula(values | {field.name: near}) - here) / step)[n]
            near[n] = u[n]
    return slopes


def _sampled_slopes(
    formula: Formula, field: FieldSpec, low: float, high: float, values: Values
) -> Array:
    """Of a plain field's f', where it is defined."""
    if high - low < 1e-4 * max(-low, high, 1e-100):
        slopes = _difference(formula, field, values | {field.name: np.array([low, high])})
        return np.nan_to_num(slopes, posinf=0, neginf=0)
    with np.errstate(all="ignore"):
        u = low + (high - low) * SAMPLES
        rates = np.broadcast_to(formula(values | {field.name: u}), u.shape)
        slopes = (rates[1:] - rates[:-1]) / (u[1:] - u[:-1])
    return slopes[np.isfinite(slopes)]
