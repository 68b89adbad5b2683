"""A field whose equation follows from the energy ∫ f + gradient_energy/2 · |∇u|²."""

import math
from dataclasses import replace

import numpy as np

from parcut.case.entries import Table
from parcut.case.schema.terms import read_coefficient
from parcut.case.specs.equation import Ball, FieldSpec
from parcut.case.specs.formula import AXES, Formula
from parcut.case.specs.time import TimeSpec
from parcut.errors import InputError
from parcut.expressions.formulas import Expression
from parcut.expressions.graph import numbering

_SIZES = np.geomspace(1e-6, 1e6, 49)


def with_dynamics(spec: FieldSpec, table: Table, density: Formula | None) -> FieldSpec:
    entry = table.optional("dynamics")
    if entry is None:
        for key in filter(table.__contains__, ("mobility", "gradient_energy")):
            raise table.get(key).error(
                f'it needs {spec.key}.dynamics = "allen-cahn" or "cahn-hilliard"; '
                "add that, or give diffusion and reaction instead"
            )
        return spec
    conserved = entry.choice(("allen-cahn", "cahn-hilliard")) == "cahn-hilliard"
    for key in filter(table.optional, ("diffusion", "reaction")):
        raise table.get(key).error(
            f"{entry.key} derives this from mobility, gradient_energy and "
            "equation.energy_density; remove one of the two"
        )
    if density is None:
        raise InputError(
            f"equation.energy_density: missing, and {entry.key} derives the equation from it; "
            f'add it under [equation], as in energy_density = "{_example(spec)}"'
        )
    if not isinstance(density, Expression):
        raise InputError(
            f"equation.energy_density: {entry.key} must differentiate it, which cannot be done "
            "for a Python function; write it as an expression, or give diffusion and reaction"
        )
    mobility = read_coefficient(table.get("mobility", 1), may_vanish=False)
    gradient_energy = None
    if "gradient_energy" in table or not density.variables & {f"{spec.name}.d{a}" for a in AXES}:
        gradient_energy = table.required("gradient_energy", "gradient_energy = 1").positive()
    spec = replace(
        spec,
        dynamics="cahn-hilliard" if conserved else "allen-cahn",
        mobility=mobility,
        gradient_energy=gradient_energy,
    )
    if spec.capacity == 0 and not isinstance(mobility, float):
        raise table.get("mobility").error("a field in equilibrium has no pace to set; remove it")
    if conserved:
        _check_conserved(spec, density)
    return spec


def check_scheme(spec: FieldSpec, time: TimeSpec) -> None:
    if spec.dynamics != "cahn-hilliard":
        return
    if time.scheme == "linearized":
        raise InputError(
            f'time.scheme: "linearized" needs a symmetric Jacobian, and that of the Cahn-Hilliard '
            f'field {spec.name} is not; use "auto" or "etdrk4"'
        )
    if time.start == "gauss":
        raise InputError(
            f'time.start: "gauss" cannot start the Cahn-Hilliard field {spec.name}, whose '
            'equation is of fourth order; use "exponential"'
        )


def _example(spec: FieldSpec) -> str:
    well = f"({spec.name}^2 - 1)^2/4"
    return f"sum({well})" if spec.count else well


def _check_conserved(spec: FieldSpec, density: Expression) -> None:
    for axis, sides in zip(AXES, spec.boundary, strict=False):
        for side in filter(lambda side: side.given, sides):
            raise InputError(
                f"{spec.key}.boundary.{axis}: Cahn-Hilliard keeps the mass of {spec.name} and "
                f"needs two conditions at a wall, so it takes no {side.kind} side; set this to "
                f'"neumann" (no flux), or make boundary.{axis} "periodic"'
            )
    if spec.capacity != 1 or spec.enthalpy:
        raise InputError(
            f"{spec.key}.capacity: Cahn-Hilliard has none; remove it, and set the pace by mobility"
        )
    if isinstance(spec.bounds, Ball) or spec.bounds == "simplex":
        raise InputError(
            f"{spec.key}.bounds: the cut-off onto a ball or a simplex would not keep the mass of "
            "each member, as Cahn-Hilliard must; give [low, high]"
        )
    if _is_unbounded(spec) and _logarithm_can_fail(density, spec.name):
        raise InputError(
            f"{spec.key}.bounds: equation.energy_density takes a logarithm of {spec.name}, and "
            "Cahn-Hilliard has no maximum principle to keep it defined; give bounds just inside "
            "its range, as in bounds = [1e-6, 0.999999]"
        )


def _is_unbounded(spec: FieldSpec) -> bool:
    if not isinstance(spec.bounds, tuple):
        return True
    return all(
        isinstance(e, Expression) and e.constant in (-math.inf, math.inf) for e in spec.bounds
    )


def _logarithm_can_fail(density: Expression, name: str) -> bool:
    """Whether it takes a logarithm of the field, and is undefined for only some of its values."""
    program = density.program
    reached: set[int] = set()
    for slot, (kind, operands, label) in enumerate(program.nodes):
        if (kind, label) == ("variable", name) or reached.intersection(operands):
            reached.add(slot)
    if not any(program.nodes[slot].kind in ("log", "log10", "atanh") for slot in reached):
        return False
    samples = np.concatenate([-_SIZES, _SIZES])
    values = {key: samples if key == name else np.full(1, 1e-4) for key in program.variables}
    for family, count in program.families.items():
        for key in [key for key in values if key.partition(".")[0] == family]:
            values[key] = values[key] * np.ones((count, 1))
        values[numbering(family)] = np.arange(1.0, count + 1)[:, None]
    undefined = np.isnan(density(values))
    return bool(undefined.any() and not undefined.all())
