"""The reactions of all fields together, and the rates that their Jacobian has at a point.

A rate of *damping* is minus an eigenvalue. The greatest limits the step of an exponential scheme,
and the least is negative where a disturbance grows.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from parcut.case.specs.case import Case
from parcut.case.specs.formula import AXES, Formula
from parcut.floating_point import unwarned
from parcut.model.equation import Equation
from parcut.model.evaluation import Evaluation, families_of
from parcut.model.formulas import Values, at_rest, slope, small_step, tangent, total
from parcut.model.potentials import potential_of
from parcut.space.grid.lobatto import Array

SAMPLES = np.sin(np.linspace(0, np.pi / 2, 257)) ** 2
"""Where a range of values is tried: crowded at both ends, where a reaction is usually steepest."""
NARROW = 1e-4
"""A range this small beside its values has one slope, and secants across it would be rounding."""
POWER_ITERATIONS = 6
"""A step limit needs the spectral radius to about a tenth only."""
BEYOND_DIAGONAL = 1.05
"""A spectral radius within this factor of a member's own slope is that slope."""
INVOLVED = 0.05
"""A member takes part in an eigenvector if it has this share of the largest entry."""


class Reactions:
    """Arrays are indexed [member, ...]. Nothing is divided by a capacity unless that is said."""

    def __init__(self, case: Case, equations: Sequence[Equation]) -> None:
        self._case, self._equations, self._potential = case, equations, potential_of(case)
        self.formulas = [None if each.in_equilibrium else each.reaction for each in equations]
        self._uses = [formula.variables if formula else frozenset() for formula in self.formulas]
        self.coupled = case.equation.conserve_mass or any(
            other.name in uses and (other is not equation or equation.spec.count)
            for equation, uses in zip(equations, self._uses, strict=True)
            for other in equations
        )
        """Whether one member's rate may depend on another's value."""
        self.autonomous = not any("t" in uses for uses in self._uses)
        self._uniform = list(map(self._is_uniform, range(len(equations))))

    def __bool__(self) -> bool:
        return any(self.formulas)

    def rates(self, values: Values, out: Array) -> None:
        self._fill(self._rates, values, out)

    def slopes(self, values: Values, out: Array) -> None:
        """Each member's ∂f/∂u by its own value; 0 where that is undefined."""
        if not self._fill(self._slopes, values, out):
            np.nan_to_num(out, copy=False, posinf=0, neginf=0)

    def jacobian(self, values: Values, shape: tuple[int, ...]) -> Array:
        """Indexed [row, column, ...]. For a few members at a few points."""
        columns = np.empty((shape[0], *shape))
        for unit, column in zip(np.eye(shape[0]), columns, strict=True):
            self._times(values, np.multiply.outer(unit, np.ones(shape[1:])), column)
        return columns.swapaxes(0, 1)

    def _times(self, values: Values, seed: Array, out: Array) -> None:
        """out = the Jacobian times the seed."""
        seeds = {
            f"{each.name}.seed": seed[each.members if each.spec.count else each.members.start]
            for each in self._equations
        }
        self._fill(self._tangents, values | seeds, out)

    def capacities(self, values: Values, shape: tuple[int, ...]) -> Array:
        """Where gradients vanish. A field in equilibrium has no rate, and gets 1."""
        out = np.empty(shape)
        for equation, capacity in zip(self._equations, self._capacities, strict=True):
            out[equation.members] = capacity if isinstance(capacity, float) else capacity(values)
        return out

    def _fill(self, evaluation: Evaluation, values: Values, out: Array) -> bool:
        return evaluation(values, out.shape[1:], [out[each.members] for each in self._equations])

    @cached_property
    def _capacities(self) -> list[float | Formula]:
        given = (equation.capacity or 1.0 for equation in self._equations)
        return [each if isinstance(each, float) else at_rest(each) for each in given]

    @cached_property
    def _rates(self) -> Evaluation:
        return self._evaluation(self.formulas)

    @cached_property
    def _slopes(self) -> Evaluation:
        return self._evaluation(list(map(slope, self.formulas, self._case.fields)))

    @cached_property
    def _tangents(self) -> Evaluation:
        """The Jacobian times the seeds."""
        names, families = [each.name for each in self._equations], families_of(self._case)
        rows = ([tangent(f, name) for name in names] if f else [] for f in self.formulas)
        return self._evaluation([total(list(filter(None, row)), families) for row in rows])

    def _evaluation(self, formulas: Sequence[Formula | None]) -> Evaluation:
        return Evaluation(self._case, list(zip(self._case.fields, formulas, strict=True)))

    def is_uniform(self, n: int) -> bool:
        """Whether field n's reaction is one function of its own value, everywhere."""
        return self._uniform[n]

    def _is_uniform(self, n: int) -> bool:
        equation, fields = self._equations[n], self._case.fields
        others = {*AXES, *(f.name for f in fields if f is not equation.spec or f.count)}
        even = isinstance(equation.capacity, float) and not equation.spec.count
        return not self.formulas[n] or (even and self._uses[n].isdisjoint(others))

    def damping(self, n: int, low: float, high: float, values: Values) -> tuple[float, float]:
        """The least and greatest -f'/capacity in [low, high], for a uniform reaction."""
        equation, formula = self._equations[n], self.formulas[n]
        if formula is None:
            return 0.0, 0.0
        if self._potential and self.autonomous:
            least = float(self._potential.curvature(max(low, -high, 0)))
            most = float(self._potential.curvature(max(-low, high)))
        else:
            slopes = _sampled_slopes(formula, equation.name, low, high, values)
            least, most = -float(slopes.max(initial=-np.inf)), -float(slopes.min(initial=np.inf))
        assert isinstance(equation.capacity, float)
        return least / equation.capacity, most / equation.capacity

    def damping_at(self, values: Values, capacities: Array, sizes: Sequence[float]) -> Array:
        """Rows of the greatest damping and the greatest growth of each field, at these points.

        ``capacities`` has the shape of the state, and ``sizes`` are those of the fields.
        """
        slopes, rows = np.empty(capacities.shape), [each.members for each in self._equations]
        with unwarned:
            self.slopes(values, slopes)
            slopes /= capacities
            found = np.array([[-slopes[own].min(), slopes[own].max()] for own in rows]).T
            if self.coupled and len(slopes) > 1:
                found[0] = np.maximum(found[0], self._radii(values, slopes, capacities, sizes))
        return found

    def _radii(
        self, values: Values, slopes: Array, capacities: Array, sizes: Sequence[float]
    ) -> list[float]:
        """The Jacobian's spectral radius, by a power iteration at each point.

        It counts for the fields that its eigenvector involves. The rates of a conserved field are
        of another kind, so that is left out.
        """
        scale, image = np.zeros_like(slopes), np.empty_like(slopes)
        for equation, size in zip(self._equations, sizes, strict=True):
            if not (equation.is_conserved or equation.in_equilibrium):
                own = np.broadcast_to(values[equation.name], slopes[equation.members].shape)
                scale[equation.members] = np.maximum(abs(own).max(axis=0), 1e-2 * (size or 1))
        # Unequal entries, so that the start is orthogonal to no symmetric eigenvector.
        start = 1 + 0.5 * np.cos(2.4 * np.arange(len(slopes)))
        vector = start.reshape(-1, *[1] * (slopes.ndim - 1)) * (scale > 0) / start.max()
        lengths = []
        for _ in range(POWER_ITERATIONS):
            self._times(values, scale * vector, image)
            vector = image / (capacities * scale)
            vector[~np.isfinite(vector)] = 0
            lengths.append(abs(vector).max(axis=0))
            vector /= np.maximum(lengths[-1], 1e-300)
        # Two lengths at once, since a pair of complex eigenvalues turns the vector.
        radius = np.sqrt(lengths[-1] * lengths[-2])
        radius *= radius > BEYOND_DIAGONAL * (abs(slopes) * (scale > 0)).max(axis=0)
        involved = abs(vector) + abs(np.nan_to_num(slopes / radius)) * (scale > 0) > INVOLVED
        return [
            float((radius * involved[each.members]).max()) or -math.inf for each in self._equations
        ]


def _sampled_slopes(formula: Formula, name: str, low: float, high: float, values: Values) -> Array:
    """Of a plain field's f', where it is defined."""
    with unwarned:
        if high - low < NARROW * max(-low, high, 1e-100):
            u = np.array([low, high])
            step = small_step(u)
            slopes = (formula(values | {name: u + step}) - formula(values | {name: u})) / step
            return np.nan_to_num(slopes, posinf=0, neginf=0)
        u = low + (high - low) * SAMPLES
        rates = np.broadcast_to(formula(values | {name: u}), u.shape)
        slopes = (rates[1:] - rates[:-1]) / (u[1:] - u[:-1])
    return slopes[np.isfinite(slopes)]
