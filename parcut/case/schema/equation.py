"""The table ``[equation]``."""

from parcut.case.entries import Entry, Table
from parcut.case.keys import OF_ONE_FIELD
from parcut.case.schema.terms import (
    read_bounds,
    read_capacity,
    read_diffusion,
    read_enthalpy,
    read_flux,
)
from parcut.case.specs.equation import COEFFICIENTS, POTENTIALS, Boundary, EquationSpec, is_steady
from parcut.case.specs.formula import AXES, Formula
from parcut.errors import InputError
from parcut.expressions.spelling import listed, shown


def read_potential(table: Table) -> str | None:
    entry = table.optional("potential")
    return entry.choice([*POTENTIALS, "none"]) if entry else None


def read_energy(table: Table) -> EquationSpec:
    """The table beside ``[fields]``."""
    for key in table:
        if key != "energy_density":
            remedy = OF_ONE_FIELD.get(key, f"move it to fields.NAME.{key}")
            raise table.get(key).error(
                f"beside [fields], [equation] holds only energy_density; {remedy}"
            )
    density = table.optional("energy_density")
    formula = density.state_formula(gradients=True) if density else None
    return EquationSpec((), None, {}, None, formula, None, "none", False)


def read_equation(table: Table, boundary: Boundary) -> EquationSpec:
    potential = read_potential(table)
    reaction, density, source = map(table.optional, ("reaction", "energy_density", "source"))
    if potential and reaction:
        raise InputError(
            "equation.potential and equation.reaction exclude each other; keep one "
            "(equation.source adds a term that does not depend on u)"
        )
    if density and not reaction:
        raise density.error("it describes equation.reaction, which is not given; add or remove one")
    equation = EquationSpec(
        diffusion=read_diffusion(
            table, len(boundary), may_vanish=any(key in table for key in ("flux", "reaction"))
        ),
        potential=potential,
        coefficients=_coefficients(table, potential),
        reaction=reaction.state_formula(gradients=True, rates=True) if reaction else None,
        energy_density=density.state_formula(gradients=True) if density else None,
        source=source.formula() if source else None,
        bounds=read_bounds(table.get("bounds")) if "bounds" in table else None,
        conserve_mass=table.get("conserve_mass", False).flag(),
        capacity=read_capacity(table),
        flux=read_flux(table, len(boundary)),
        enthalpy=read_enthalpy(table, "u"),
    )
    if equation.conserve_mass:
        _check_closed(table.get("conserve_mass"), equation, boundary)
    return equation


def _coefficients(table: Table, potential: str | None) -> dict[str, float | Formula]:
    own = ("epsilon", *POTENTIALS[potential]) if potential else ()
    for key in COEFFICIENTS:
        if key in table and key not in own:
            owners = [f'"{name}"' for name, keys in POTENTIALS.items() if key in ("epsilon", *keys)]
            raise table.get(key).error(
                f"it needs equation.potential = {listed(owners)}; "
                "remove it, or move it to [parameters] to use it in expressions"
            )
    if not potential:
        return {}
    values: dict[str, float | Formula] = {"epsilon": table.get("epsilon", 1).positive()}
    for key in POTENTIALS[potential]:
        entry = table.required(key, f'{key} = NUMBER, for "{potential}"')
        moves = key == "theta" and (formula := entry.formula(("t",))).variables
        values[key] = formula if moves else entry.positive()
    theta, critical = values.get("theta"), values.get("theta_c")
    if isinstance(theta, float) and isinstance(critical, float) and theta >= critical:
        raise table.get("theta").error(
            f"{shown(theta)} is not below equation.theta_c = {shown(critical)}, "
            "so the potential has no two wells; keep 0 < theta < theta_c"
        )
    return values


def _check_closed(entry: Entry, equation: EquationSpec, boundary: Boundary) -> None:
    if not equation.potential:
        raise entry.error("it needs a potential; set equation.potential or remove it")
    if equation.enthalpy or equation.capacity == 0 or not is_steady(equation.capacity):
        raise entry.error("it needs a capacity that is positive and does not change; remove one")
    if equation.source:
        raise entry.error("equation.source changes the mass; remove one of the two")
    for axis, sides in zip(AXES, boundary, strict=False):
        for side in sides:
            if side.given:
                raise entry.error(
                    f"mass crosses the {side.kind} side of boundary.{axis}; "
                    'make that "neumann" or "periodic"'
                )
