"""The energy, and the integrals that a case asks for."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from parcut.case.specs.case import Case
from parcut.equations.component import Component
from parcut.equations.evaluation import Callback, Evaluation, Term, Values, shaped_like
from parcut.equations.variables import Variables
from parcut.expressions.composition import Part
from parcut.model.bounds import is_fed
from parcut.model.potentials import potential_of
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Mesh
from parcut.space.grid.pool import Pool
from parcut.space.grid.vector import Vector
from parcut.space.operators.operator import Operator
from parcut.space.transforms.wave_energy import WaveEnergy


class Integrals:
    """Each is the rank's share."""

    def __init__(
        self,
        case: Case,
        mesh: Mesh,
        components: Sequence[Component],
        variables: Variables,
        pool: Pool,
    ) -> None:
        self._case, self._mesh, self._components = case, mesh, components
        self._variables, self._pool = variables, pool
        self._potential, self._density = potential_of(case), case.equation.energy_density
        self._known = self._density is not None or not any(f.reaction for f in case.fields)

    @property
    def energy_falls(self) -> bool:
        """Whether the equations are a gradient flow."""
        case = self._case
        formulas = [self._density, *(field.reaction for field in case.fields)]
        if any(formula and "t" in formula.variables for formula in formulas):
            return False
        if any(is_fed(c.spec) or c.boundary.moves for c in self._components):
            return False
        # A field with a reaction of its own need not follow the energy that it shares.
        apart = self._density and case.has_fields and not all(f.dynamics for f in case.fields)
        return not apart and not case.equation.conserve_mass

    def energy(self, u: Vector, time: float) -> float:
        """∫ F + Σ gradient_energy/2 |∇u|², or nan if F is unknown. Collective.

        A field without dynamics has its diffusion in place of the gradient energy.
        """
        if not self._known:
            return math.nan
        total, arrays = 0.0, dict[str, Array]()
        with self._pool.borrowed() as scratch, np.errstate(all="ignore"):
            for component, gradient in zip(self._components, self._gradients, strict=True):
                stack, name = u.array[component.members], component.spec.name
                if isinstance(gradient, WaveEnergy):
                    total += _weight(component) * sum(map(gradient, stack))
                    continue
                gradient.apply(stack, scratch.array[component.members], -_weight(component))
                arrays[shaped_like(component.spec, "pull")] = scratch.array[
                    self._variables.rows[name]
                ]
                if isinstance(component.capacity, np.ndarray):
                    arrays[f"capacity of {name}"] = component.capacity
            return total + self._integral(self._energy, u, time, scratch, arrays)

    def requested(self, u: Vector, time: float) -> list[float]:
        """Those of ``output.integrals``."""
        if not self._requested:
            return []
        with self._pool.borrowed() as scratch, np.errstate(all="ignore"):
            return [self._integral(density, u, time, scratch, {}) for density in self._requested]

    def _integral(
        self, density: Evaluation, u: Vector, time: float, scratch: Vector, arrays: Values
    ) -> float:
        variables, block = self._variables, scratch.array[0]
        for patch in variables.patches_for(density.temporaries):
            values = variables.of(u.array, time, patch)
            values |= {name: array[..., *patch.box] for name, array in arrays.items()}
            density(values, patch.shape, [block[patch.box]])
        scratch.touch()
        return variables.whole.integrate(block)

    @cached_property
    def _requested(self) -> list[Evaluation]:
        formulas = self._case.output.integrals.values()
        return [Evaluation(self._case, [Term(None, "f", {"f": formula})]) for formula in formulas]

    @cached_property
    def _gradients(self) -> Sequence[WaveEnergy | Operator]:
        """Either a block's ∫ diffusion |∇u|², or L with no flux through any wall."""
        mesh, media = self._mesh, [component.linear.medium for component in self._components]
        if self._case.mesh.basis == "fourier":
            return [WaveEnergy(mesh, medium) for medium in media]
        return [Operator(mesh, medium, free=True) for medium in media]

    @cached_property
    def _energy(self) -> Evaluation:
        """F + Σ capacity · u · pull, since ∫ diffusion |∇u|² = -∫ capacity · u L u."""
        density = self._potential.energy if self._potential else self._density
        parts: dict[str, Part | Callback] = {"F": density or 0.0}
        text = "F"
        for n, component in enumerate(self._components):
            if isinstance(self._gradients[n], Operator):
                name, capacity = component.spec.name, component.capacity
                parts |= {f"u{n}": name, f"pull{n}": shaped_like(component.spec, "pull")}
                parts[f"c{n}"] = capacity if isinstance(capacity, float) else f"capacity of {name}"
                text += f" + sum(u{n}*pull{n})*c{n}"
        arrays = [part for part in parts.values() if isinstance(part, str)]
        return Evaluation(self._case, [Term(None, text, parts)], arrays)


def _weight(component: Component) -> float:
    """Of ∫ diffusion |∇u|² in the energy."""
    spec = component.spec
    return 0.5 / (spec.mobility if spec.dynamics == "allen-cahn" else 1)
