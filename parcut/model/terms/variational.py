"""The terms that follow from the energy E = ∫ f(u, ∇u) + gradient_energy/2 · |∇u|².

The driving force is -δE/δu = gradient_energy · Δu - ∂f/∂u + div(∂f/∂∇u), and

    Allen-Cahn       capacity · u_t = mobility · force
    Cahn-Hilliard    u_t = -div(mobility · grad force)

The weak form uses the quadrature of the energy, so the force is the exact derivative of the
discrete energy. Formulas know it as the variable ``NAME.force``.
"""

from collections.abc import Iterator

from parcut.case.specs.case import Case
from parcut.case.specs.equation import FieldSpec
from parcut.expressions.formulas import Expression
from parcut.model.evaluation import families_of
from parcut.model.formulas import GRADIENTS, combined, is_zero
from parcut.model.terms.kinds import Diffusion, Term, WeakForm, volume_term
from parcut.model.terms.physical import gradient_flux


def needs_force(field: FieldSpec) -> bool:
    """Whether the force is a variable of its own. A number can multiply its terms instead."""
    constant = isinstance(field.mobility, float)
    return field.dynamics == "cahn-hilliard" or (field.dynamics is not None and not constant)


def force_terms(case: Case, field: FieldSpec, factor: float = 1.0) -> Iterator[Term]:
    """Those of ``factor`` times the driving force."""
    density = case.equation.energy_density
    assert isinstance(density, Expression), "the schema refuses anything else"
    if field.gradient_energy:
        coefficients = (factor * field.gradient_energy,) * case.dimension
        yield Diffusion(f"{field.key}.gradient_energy", coefficients)
    key = f"The derivative of equation.energy_density by {field.name}"
    yield volume_term(key, density.derivative(field.name, -factor))
    gradient = [f"{field.name}.{mark}" for mark in GRADIENTS[: case.dimension]]
    if not density.variables.isdisjoint(gradient):
        parts = (density.derivative(name, -factor) for name in gradient)
        flux = tuple(None if is_zero(part) else part for part in parts)
        yield WeakForm(f"The derivative of equation.energy_density by ∇{field.name}", flux=flux)


def gradient_flow(case: Case, field: FieldSpec) -> Iterator[Term]:
    key, force = f"{field.key}.mobility", f"{field.name}.force"
    if field.dynamics == "cahn-hilliard":
        mobilities = (field.mobility,) * case.dimension
        yield WeakForm(key, flux=gradient_flux(case, mobilities, force, 1.0))
    elif needs_force(field):
        parts = {"m": field.mobility, "force": force}
        yield volume_term(key, combined("max(m, 0)*force", parts, families_of(case)))
    elif field.dynamics and isinstance(field.mobility, float):
        yield from force_terms(case, field, field.mobility)
