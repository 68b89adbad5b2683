"""The energy, and the integrals that a case asks for."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from parcut.case.specs.formula import Formula
from parcut.equations.component import Component
from parcut.equations.terms.weak_form import on_cells
from parcut.model.equation import nodal_formula
from parcut.model.evaluation import Evaluation, families_of
from parcut.model.formulas import GRADIENTS, Part, Values, combined, marked
from parcut.model.potentials import potential_of
from parcut.model.principal import medium_of
from parcut.model.terms.kinds import Diffusion
from parcut.space.grid.vector import Vector
from parcut.space.operators.medium import Medium
from parcut.space.operators.operator import Operator
from parcut.space.transforms.wave_energy import WaveEnergy

if TYPE_CHECKING:
    from parcut.equations.system import System


class Integral:
    """Over the whole body. A formula with gradients is taken cell by cell."""

    def __init__(
        self, system: "System", formula: Formula, arrays: Sequence[str] | None = None
    ) -> None:
        """A formula that uses further ``arrays`` must be as the nodes see it already."""
        self._system, self._in_cells = system, bool(marked(formula, *GRADIENTS))
        if not self._in_cells and arrays is None:
            formula = nodal_formula(system.case, system.model.axes, formula)
        self._formula = formula
        self._evaluation = Evaluation(system.case, [(None, formula)], arrays or ())

    def shares(self, u: Vector, time: float) -> list[float]:
        if not self._in_cells:
            with self._system.pool.borrowed() as scratch:
                return [self.at_nodes(u, time, scratch, {})]
        variables, total = self._system.variables, 0.0
        for slab, values in on_cells(
            [self._formula], variables.arguments(u.array, time), variables
        ):
            self._evaluation(values, slab.shape, [density := np.empty(slab.shape)])
            total += float(np.vdot(slab.weights, density))
        return [total]

    def at_nodes(self, u: Vector, time: float, scratch: Vector, arrays: Values) -> float:
        """``arrays`` are further variables on the block, and may lie in ``scratch``."""
        variables, block = self._system.variables, scratch.array[0]
        for patch in variables.patches_for(self._evaluation.temporaries):
            values = variables.of(u.array, time, patch)
            for name, array in arrays.items():
                values[name] = variables.within(array, patch)
            self._evaluation(values, patch.shape, [variables.within(block, patch)])
        scratch.touch()
        return variables.whole.integrate(block)

    def value(self, sums: Sequence[float], time: float) -> float:
        return sums[0]


class Energy:
    """∫ F + Σ gradient_energy/2 · |∇u|², or nan if the case does not define it.

    A field without dynamics has its steady diffusion in place of the gradient energy. That term is
    -∫ capacity · u · L u, where L lets nothing through any wall.
    """

    def __init__(self, system: "System") -> None:
        case, potential = system.case, potential_of(system.case)
        self._system, density = system, case.equation.energy_density
        if potential:
            density = potential.energy
        is_plain = all(e.is_semilinear and not e.reaction for e in system.model.equations)
        self._is_known = bool(density) or is_plain
        if not self._is_known:
            return
        self._waves: list[tuple[slice, float, WaveEnergy]] = []
        self._operators: list[tuple[Component, float, Operator]] = []
        self._capacities: Values = {}
        self._of_gradients = (
            Integral(system, density) if density and marked(density, *GRADIENTS) else None
        )
        parts: dict[str, Part] = {
            "F": 0.0
            if self._of_gradients or not density
            else nodal_formula(case, system.model.axes, density)
        }
        text = "F"
        for n, component in enumerate(system.components):
            medium, weight = _gradient_term(system, component)
            if case.mesh.basis == "fourier":
                self._waves.append((component.members, weight, WaveEnergy(system.mesh, medium)))
                continue
            self._operators.append((component, weight, Operator(system.mesh, medium, free=True)))
            name, capacity = component.spec.name, medium.capacity_on(system.mesh)
            if isinstance(capacity, np.ndarray):
                self._capacities[f"capacity of {name}"] = component.capacity
            parts |= {f"u{n}": name, f"pull{n}": f"{name}.pull"}
            parts[f"c{n}"] = capacity if isinstance(capacity, float) else f"capacity of {name}"
            text += f" + sum(u{n}*pull{n})*c{n}"
        formula = combined(text, parts, families_of(case))
        self._nodal = Integral(system, formula, list(self._capacities))

    def shares(self, u: Vector, time: float) -> list[float]:
        if not self._is_known:
            return [math.nan]
        total = 0.0
        for members, weight, waves in self._waves:
            total += weight * sum(map(waves, u.array[members]))
        total += self._of_gradients.shares(u, time)[0] if self._of_gradients else 0
        arrays, rows = dict(self._capacities), self._system.variables.rows
        with self._system.pool.borrowed() as scratch:
            for component, weight, operator in self._operators:
                members, name = component.members, component.spec.name
                operator.apply(u.array[members], scratch.array[members], -weight)
                arrays[f"{name}.pull"] = scratch.array[rows[name]]
            return [total + self._nodal.at_nodes(u, time, scratch, arrays)]

    def value(self, sums: Sequence[float], time: float) -> float:
        return sums[0]


def _gradient_term(system: "System", component: Component) -> tuple[Medium, float]:
    """A medium, and the weight of its ∫ diffusion |∇u|² in the energy."""
    equation, spec, medium = component.equation, component.spec, component.linear.medium
    is_scaled = spec.dynamics and not equation.force and isinstance(spec.mobility, float)
    weight = 0.5 / spec.mobility if is_scaled and isinstance(spec.mobility, float) else 0.5
    if equation.is_quasilinear or equation.in_equilibrium:
        steady = [t for t in equation.force or equation.terms if isinstance(t, Diffusion)]
        diffusion = steady[0].coefficients if steady else [0.0] * system.case.dimension
        medium = medium_of(equation, system.model.axes, diffusion)
    return medium, weight
