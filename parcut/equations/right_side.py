"""F in d/dt H(u) = F(u, t), and the rates that follow from it, on a rank's block."""

import math
from collections.abc import Sequence

import numpy as np

from parcut.equations.component import Component
from parcut.equations.constraints.mass import MassConstraint
from parcut.equations.faults import Faults
from parcut.equations.terms import discretised
from parcut.equations.terms.base import Discretised
from parcut.equations.variables import Arguments, Variables
from parcut.floating_point import unwarned
from parcut.model.equation import Equation
from parcut.model.model import Model
from parcut.model.terms.kinds import Pointwise, WallFlux, volume_term
from parcut.space.grid.lobatto import Array


class RightSide:
    """Arrays are indexed [member, z, y, x]. Collective. A bad value is left in ``faults``."""

    def __init__(
        self,
        model: Model,
        components: Sequence[Component],
        variables: Variables,
        faults: Faults,
        mass: MassConstraint | None,
    ) -> None:
        self._model, self._variables, self._faults, self._mass = model, variables, faults, mass
        self._components = {component.spec.name: component for component in components}
        self.terms: dict[str, list[Discretised]] = {}
        """By their sum: ``NAME`` for F, ``NAME.force``, ``NAME.capacity``."""
        for equation in model.equations:
            name, capacity = equation.name, equation.capacity
            sums = {name: equation.terms, f"{name}.force": equation.force}
            if not (equation.has_steady_capacity or isinstance(capacity, float)):
                sums[f"{name}.capacity"] = (volume_term(name, capacity),)
            for variable, terms in sums.items():
                if terms or variable == name:
                    self.terms[variable] = discretised(terms, equation, variables)

    def rates(self, u: Array, time: float, out: Array) -> Arguments:
        """out = u_t, which is 0 on Dirichlet nodes and for fields in equilibrium."""
        arguments = self._variables.arguments(u, time)
        for equation in self._model.in_order:
            rows = out[equation.members]
            if equation.in_equilibrium:
                rows[...] = 0
                continue
            self.total(equation, arguments, rows)
            self._divide(equation, arguments, rows)
            if self._mass:
                self._mass.remove_mean(u[0], rows[0])
            if equation.name in self._model.rates_used:
                self._components[equation.name].boundary.impose_rates(
                    self._variables.at(time), rows
                )
                arguments.arrays[f"{equation.name}.dt"] = _variable(equation, rows.copy())
            self._components[equation.name].boundary.clear_fixed(rows)
        return arguments

    def total(self, equation: Equation, arguments: Arguments, out: Array) -> None:
        """out = F, at Dirichlet nodes too. The rates that it uses must be among the arguments."""
        self._faults.next_check()
        if equation.force:
            self._define(equation, "force", arguments)
        self._sum(equation.name, arguments, out)
        if not math.isfinite(out.sum()):
            self._blame(equation, arguments, out)

    def capacity(self, equation: Equation, arguments: Arguments) -> float | Array:
        """At the nodes. The rates must have been taken with these arguments."""
        steady = self._components[equation.name].capacity
        return arguments.arrays.get(f"{equation.name}.capacity", steady)

    def _sum(self, variable: str, arguments: Arguments, out: Array) -> None:
        out[...] = 0
        with unwarned:
            for term in self.terms[variable]:
                term.add(arguments, out)

    def _define(self, equation: Equation, mark: str, arguments: Arguments) -> Array:
        rows = np.empty((equation.count, *self._variables.mesh.shape))
        self._sum(f"{equation.name}.{mark}", arguments, rows)
        arguments.arrays[f"{equation.name}.{mark}"] = _variable(equation, rows)
        return rows

    def _divide(self, equation: Equation, arguments: Arguments, rows: Array) -> None:
        if not equation.has_steady_capacity:
            capacity = self._define(equation, "capacity", arguments)
            if not 0 < capacity.min() <= capacity.max() < math.inf:
                bad = ~((capacity > 0) & (capacity < math.inf))
                key = equation.spec.key
                what = f"The slope of {key}.enthalpy" if equation.enthalpy else f"{key}.capacity"
                what += f" is {capacity[bad][0]:.6g} for {self._value(equation, arguments, bad)}"
                remedy = "Make it positive for all values that the fields reach."
                self._faults.note(bad, self._variables.whole.box, what, arguments.time, remedy)
        if equation.capacity != 1:
            with unwarned:
                rows /= self.capacity(equation, arguments)

    def _blame(self, equation: Equation, arguments: Arguments, out: Array) -> None:
        """Name a term at the nodes that is not finite. If there is none, name the others."""
        component, whole, bad = (
            self._components[equation.name],
            self._variables.whole,
            ~np.isfinite(out),
        )
        component.boundary.clear_fixed(bad)
        terms = [*equation.force, *equation.terms]
        keys = [term.key for term in terms if not isinstance(term, Pointwise | WallFlux)]
        for term in (term for term in terms if isinstance(term, Pointwise | WallFlux)):
            own = np.zeros_like(out)
            with unwarned:
                discretised([term], equation, self._variables)[0].add(arguments, own)
            if (found := bad & ~np.isfinite(own)).any():
                keys, bad = [term.key], found
                break
        if bad.any():
            what = f"{' or '.join(keys)} is not finite for {self._value(equation, arguments, bad)}"
            self._faults.note(bad, whole.box, what, arguments.time, component.remedy)

    @staticmethod
    def _value(equation: Equation, arguments: Arguments, bad: np.ndarray) -> str:
        values = np.broadcast_to(arguments.arrays[equation.name], bad.shape)
        return f"{equation.name} = {values[bad][0]:.10g}"


def _variable(equation: Equation, rows: Array) -> Array:
    """Only a family keeps the members' axis."""
    return rows if equation.spec.count else rows[0]
