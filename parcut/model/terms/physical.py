"""The terms that the keys of a field's table give directly.

capacity · u_t = div(diffusion · grad u) - div(flux) + reaction + source
"""

from collections.abc import Iterator

from parcut.case.specs.case import Case
from parcut.case.specs.equation import FieldSpec, is_steady
from parcut.case.specs.formula import Formula
from parcut.model.evaluation import families_of
from parcut.model.formulas import GRADIENTS, combined, is_zero
from parcut.model.potentials import potential_of
from parcut.model.terms.kinds import Diffusion, Pointwise, Term, WallFlux, WeakForm, volume_term


def diffusion(case: Case, field: FieldSpec) -> Iterator[Term]:
    key = f"{field.key}.diffusion"
    if field.dynamics or all(map(is_zero, field.diffusion)):
        return
    if all(map(is_steady, field.diffusion)):
        yield Diffusion(key, field.diffusion)
    else:
        yield WeakForm(key, flux=gradient_flux(case, field.diffusion, field.name, -1.0))


def gradient_flux(
    case: Case, coefficients: tuple[float | Formula, ...], variable: str, sign: float
) -> tuple[Formula | None, ...]:
    """sign · coefficient · grad(variable).

    A stage of a step may overshoot to where a coefficient is negative. It counts as 0 there, and
    the step's result is checked.
    """
    return tuple(
        None
        if is_zero(coefficient)
        else combined(
            "sign*max(k, 0)*g",
            {"sign": sign, "k": coefficient, "g": f"{variable}.{mark}"},
            families_of(case),
        )
        for coefficient, mark in zip(coefficients, GRADIENTS, strict=False)
    )


def flux(case: Case, field: FieldSpec) -> Iterator[Term]:
    if field.flux and not all(map(is_zero, field.flux)):
        parts = tuple(None if is_zero(part) else part for part in field.flux)
        yield WeakForm(f"{field.key}.flux", flux=parts)


def reaction(case: Case, field: FieldSpec) -> Iterator[Term]:
    if potential := potential_of(case):
        yield Pointwise(f"{field.key}.potential", potential.force)
    elif field.reaction:
        yield volume_term(f"{field.key}.reaction", field.reaction)


def source(case: Case, field: FieldSpec) -> Iterator[Term]:
    if field.source and field.has_source:
        yield Pointwise(f"{field.key}.source", field.source)


def wall_fluxes(case: Case, field: FieldSpec) -> Iterator[Term]:
    for axis, sides in enumerate(field.boundary):
        for high, side in enumerate(sides):
            if side.kind == "flux" and side.data:
                yield WallFlux(
                    field.side_key(axis, high, case.boundary), side.data, axis, bool(high)
                )
