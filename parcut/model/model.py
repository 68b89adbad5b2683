"""The equations of a case. The plan, the run and ``parcut check`` all read this one object."""

import math
from collections.abc import Sequence
from functools import cached_property
from graphlib import TopologicalSorter

import numpy as np

from parcut.case.specs.case import Case
from parcut.case.specs.equation import Ball
from parcut.floating_point import unwarned
from parcut.model.bounds import Bounds, bounds_of, follows_data, is_fed
from parcut.model.equation import Equation, equation_of
from parcut.model.equilibria import DANGEROUS, Rest, unstable_rest
from parcut.model.formulas import own, slope
from parcut.model.linear import LinearPart, Separated
from parcut.model.potentials import constants_of
from parcut.model.principal import linear_part, separated
from parcut.model.reactions import Reactions
from parcut.model.sample import Sample
from parcut.model.terms.kinds import Diffusion
from parcut.space.grid.axis import axes_of

SAMPLED_TIMES = 9
"""At so many times of the run, a formula that uses t is tried."""
DEPENDENT = 1e-10
"""Reactions are linearly dependent if a combination of them is this small beside its parts."""


class Model:
    """d/dt H(u) = F(u, t), with an ``Equation`` for each field or family."""

    def __init__(self, case: Case) -> None:
        self.case, self.axes, self.constants = case, axes_of(case), constants_of(case)
        self.equations: list[Equation] = []
        for field in case.fields:
            first = self.equations[-1].members.stop if self.equations else 0
            members = slice(first, first + len(field.members))
            self.equations.append(equation_of(case, field, members, self.axes))
        self.reactions = Reactions(case, self.equations)
        self.is_semilinear = all(equation.is_semilinear for equation in self.equations)
        """Whether an exponential scheme can take N and the data that move in time apart."""
        self.parts = tuple(
            linear_part(each, self.axes, self.sample.values if each.is_quasilinear else None)
            for each in self.equations
        )
        """What an exponential scheme integrates exactly."""

    @cached_property
    def sample(self) -> Sample:
        return Sample(self.case, self.equations, self.constants)

    @cached_property
    def rest(self) -> Rest | None:
        """The most unstable equilibrium on which the initial data rest."""
        return (
            unstable_rest(self.equations, self.reactions, self.sample) if self.reactions else None
        )

    @property
    def is_fragile(self) -> bool:
        """Whether rounding that is spread over the whole box could grow to matter."""
        return self.rest is not None and self.rest.growth * self.case.time.span > DANGEROUS

    @cached_property
    def separated(self) -> list[Separated]:
        """One for each field in equilibrium if transforms solve for them all, and else none."""
        found = [separated(each, self.axes) for each in self.equations if each.in_equilibrium]
        return list(filter(None, found)) if all(found) else []

    @cached_property
    def in_order(self) -> list[Equation]:
        """The equations, each after those whose ``dt`` it uses."""
        named = {equation.name: equation for equation in self.equations}
        order = TopologicalSorter({name: each.rates_used for name, each in named.items()})
        return [named[name] for name in order.static_order()]

    @cached_property
    def reacts(self) -> bool:
        """Whether N depends on the fields, beside κu."""
        walls = any(equation.walls_react for equation in self.equations)
        return bool(self.reactions) or walls or not self.is_semilinear

    @cached_property
    def has_data_in_time(self) -> bool:
        """Whether an exponential scheme samples sources or wall data apart from N."""
        return self.is_semilinear and any(
            each.walls_move or any(each.is_conserved or "t" in s.variables for s in each.sources)
            for each in self.equations
        )

    @cached_property
    def is_forced(self) -> bool:
        """Whether N is anything but κu."""
        return self.reacts or any(
            "t" not in data.variables
            for each in self.equations
            for data in (*each.wall_data, *(() if each.is_conserved else each.sources))
        )

    @cached_property
    def is_autonomous(self) -> bool:
        return not any("t" in each.variables or each.dirichlet_moves for each in self.equations)

    @cached_property
    def rates_used(self) -> frozenset[str]:
        """The fields whose ``dt`` some equation uses."""
        return frozenset(name for equation in self.equations for name in equation.rates_used)

    def is_fed_directly(self, equation: Equation) -> bool:
        """Whether it is conserved, and an exponential scheme has terms for it that lack P."""
        return equation.is_conserved and bool(equation.sources or not self.is_semilinear)

    def part_of(self, equation: Equation) -> LinearPart:
        return self.parts[self.equations.index(equation)]

    @cached_property
    def is_gradient_flow(self) -> bool:
        """Whether the energy can only fall."""
        case, density = self.case, self.case.equation.energy_density
        if not self.is_autonomous or case.equation.conserve_mass:
            return False
        if any(is_fed(field) or field.flux for field in case.fields):
            return False
        # A field with a reaction of its own need not follow the energy that it shares.
        plain = [each for each in self.equations if not each.spec.dynamics]
        if plain and case.has_fields and (density or self.reactions.coupled):
            return False
        return all(each.is_semilinear for each in plain)

    @cached_property
    def has_one_steady_state(self) -> bool:
        """Whether it is linear and loses every disturbance, so that one solve finds its rest."""
        if self.reactions.coupled or not self.is_linear(self.equations):
            return False
        for n, (each, part) in enumerate(zip(self.equations, self.parts, strict=True)):
            is_held = each.has_dirichlet or any(map(any, part.medium.transfer))
            diffuses = all(map(each.diffuses, range(len(self.axes))))
            is_plain = each.is_semilinear and not (each.is_conserved or each.walls_react)
            if not (is_held and diffuses and is_plain) or self.has_obstacle(n):
                return False
        return all(least >= 0 for least, _ in self.initial_damping)

    def is_linear(self, equations: Sequence[Equation]) -> bool:
        """Whether the Jacobian of these equations by their own fields never changes."""
        names = {equation.name for equation in equations}
        for equation in equations:
            if not equation.has_steady_capacity or self.case.equation.conserve_mass:
                return False
            terms = (t for t in (*equation.terms, *equation.force) if not isinstance(t, Diffusion))
            for formula in (formula for term in terms for formula in term.formulas):
                for name in formula.variables:
                    field, dot, mark = name.partition(".")
                    if field in names and mark != "i":
                        spec = next(each.spec for each in equations if each.name == field)
                        if len(self.case.members) > len(self.case.fields) and spec.count:
                            return False
                        found = slope(formula, spec, dot + mark)
                        if found and (equation.uses_fields(found) or "t" in found.variables):
                            return False
        return True

    @cached_property
    def initial_damping(self) -> list[tuple[float, float]]:
        """Each field's least and greatest -f', as it goes on to reach its wells or its bounds."""
        reactions, found = self.reactions, list[tuple[float, float]]()
        if not reactions:
            return [(0.0, 0.0)] * len(self.equations)
        state, values = self.sample.state, self.sample.values
        sizes = [float(abs(state[each.members]).max()) for each in self.equations]
        damping, growth = np.zeros((2, len(sizes)))
        if not all(map(reactions.is_uniform, range(len(sizes)))) or reactions.coupled:
            capacities = reactions.capacities(values, state.shape)
            damping, growth = reactions.damping_at(values, capacities, sizes)
        for n, equation in enumerate(self.equations):
            rows = state[equation.members]
            rates = float(-growth[n]), float(damping[n])
            extent = Bounds(float(rows.min()), float(rows.max()))
            found.append(
                self.foreseen(n, extent, self.initial_bounds(n), rates, self.case.time.begin)
            )
        return found

    def initial_bounds(self, n: int) -> Bounds:
        """Those of field n, as far as the sample of its initial data tells."""
        rows = self.sample.state[self.equations[n].members]
        extremes = {"initial_min": float(rows.min()), "initial_max": float(rows.max())}
        return bounds_of(self.case, self.case.fields[n], self.constants | extremes)

    def foreseen(
        self, n: int, values: Bounds, bounds: Bounds, rates: tuple[float, float], time: float
    ) -> tuple[float, float]:
        """The same for one field that now has this range of values and of damping."""
        if not self.reactions.is_uniform(n):
            return min(rates[0], 0.0), rates[1]
        alpha = self.constants.get("alpha", math.inf)
        reach = *values, max(bounds.low, -alpha), min(bounds.high, alpha)
        ends = [end for end in reach if math.isfinite(end)] or [0.0]
        least, most = self.reactions.damping(n, min(ends), max(ends), self.constants | {"t": time})
        return least, max(most, rates[1])

    def damping_within_bounds(self, n: int) -> tuple[float, float] | None:
        """The same for any values that the case allows; None if the run alone can tell."""
        field, equation = self.case.fields[n], self.equations[n]
        if not (self.reactions.is_uniform(n) and self.reactions.autonomous) or equation.walls_react:
            return None
        if not self.reactions.formulas[n]:
            return 0.0, 0.0
        ends = field.bounds if isinstance(field.bounds, tuple) else ()
        if any(end.variables - {"alpha"} for end in ends) or follows_data(self.case, field):
            return None
        low, high = bounds_of(self.case, field, self.constants)
        if not math.isfinite(high - low):
            return None
        at = self.constants | {"t": self.case.time.begin}
        least, most = self.reactions.damping(n, low, high, at)
        return (least, most) if most < math.inf else None

    @cached_property
    def has_invariant(self) -> bool:
        """Whether the reactions only exchange some sum of several fields, and so conserve it."""
        fields = [n for n, formula in enumerate(self.reactions.formulas) if formula]
        if len(fields) < 2 or len(self.case.members) > len(self.equations):
            return False
        rates = self._rates(self.sample.varied(), self.case.time.begin)[fields]
        rates = rates[:, np.isfinite(rates).all(axis=0)]
        if not rates.size or not (sizes := abs(rates).max(axis=1, keepdims=True)).all():
            return False
        singular = np.linalg.svd(rates / sizes, compute_uv=False)
        return bool(singular[-1] < DEPENDENT * singular[0])

    def may_regrow(self, n: int) -> bool:
        """Whether field n is a population: 0 stays 0, but a little of it can grow."""
        equation, formula = self.equations[n], self.reactions.formulas[n]
        if not formula or equation.sources or equation.is_conserved:
            return False
        state, grows = self.sample.varied(), False
        state[equation.members] = 0
        slopes = np.empty_like(state)
        for time in self._times():
            with unwarned:
                self.reactions.slopes(self.sample.at(state) | {"t": time}, slopes)
            grows |= bool((slopes[equation.members] > 0).any())
            if np.nan_to_num(self._rates(state, time)[equation.members]).any():
                return False
        return grows

    @cached_property
    def shortest_time(self) -> float:
        """In which diffusion or a reaction changes anything, at the start."""
        rates = [abs(rate) for pair in self.initial_damping for rate in pair]
        rates += [(rate := part.medium.largest_rate) * part.factor(rate) for part in self.parts]
        return 1 / (max(rate for rate in rates if rate < math.inf) or 1.0)

    def is_constrained(self, n: int) -> bool:
        """Whether the cut-off is meant to act on field n."""
        equation = self.equations[n]
        is_joint = equation.spec.bounds == "simplex" or isinstance(equation.spec.bounds, Ball)
        return is_joint or self.may_rest_on_bounds(n)

    def may_rest_on_bounds(self, n: int) -> bool:
        """Whether field n's bounds are part of its equation, and not just a fact about it."""
        equation = self.equations[n]
        return self.has_obstacle(n) or (
            equation.is_conserved and isinstance(equation.spec.bounds, tuple)
        )

    def has_obstacle(self, n: int) -> bool:
        """Whether field n's own sources and reactions push it through the bounds that it is given.

        The solution then rests on them, and the cut-off shapes it.
        """
        return self._obstacles[n]

    @cached_property
    def _obstacles(self) -> list[bool]:
        return list(map(self._is_pushed_out, range(len(self.equations))))

    def _is_pushed_out(self, n: int) -> bool:
        equation, spec = self.equations[n], self.case.fields[n]
        if not isinstance(spec.bounds, tuple) or equation.is_conserved:
            return False
        if not (equation.reaction or equation.sources) or self.case.equation.potential:
            return False
        for sign, bound in zip((-1, 1), self.initial_bounds(n), strict=True):
            state = self.sample.state.copy()
            # Just inside, since an uptake such as -(u > 0) vanishes on the bound itself.
            state[equation.members] = np.nextafter(bound, -sign * math.inf)
            for time in self._times() if math.isfinite(bound) else ():
                values = own(self.sample.at(state), spec.name) | {"t": time}
                sources = sum(source.formula(values) for source in equation.sources)
                push = sign * (self._rates(state, time)[equation.members] + sources)
                usual = abs(self._rates(self.sample.state, time)[equation.members] + sources)
                if np.nanmax(push, initial=0) > DEPENDENT * np.nanmax(usual, initial=0) + 1e-300:
                    return True
        return False

    def _rates(self, state: np.ndarray, time: float) -> np.ndarray:
        rates = np.empty_like(state)
        with unwarned:
            self.reactions.rates(self.sample.at(state) | {"t": time}, rates)
        return rates

    def _times(self) -> list[float]:
        time = self.case.time
        return np.linspace(
            time.begin, time.end, 1 if self.is_autonomous else SAMPLED_TIMES
        ).tolist()
