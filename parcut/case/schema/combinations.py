"""The rules that span several tables."""

from collections.abc import Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from parcut.case.entries import Table
from parcut.case.schema import dynamics, fourier
from parcut.case.specs.case import Case
from parcut.case.specs.equation import FieldSpec, uses_derivatives
from parcut.case.specs.time import METHOD_KEYS, SCHEMES
from parcut.errors import InputError


def completed(case: Case, tables: Mapping[str, Table]) -> Case:
    """The case whose tables have each been read, with what follows from them together."""
    case = case if case.fields else _with_u(case)
    if not any(key in tables["time"] for key in ("scheme", *METHOD_KEYS)):
        case = _with_usual_scheme(case)
    if tables["time"].get("end").stored:  # What its Python functions use is no longer known.
        return case
    _check_rates(case)
    for spec in case.fields:
        dynamics.check_scheme(spec, case.time)
        _check_scheme(case, spec)
        _check_equilibrium(spec)
        _check_steady(case, spec)
    if case.mesh.basis == "fourier":
        _check_observables(case)
    return case


def _with_u(case: Case) -> Case:
    """A case without ``[fields]`` as the system of its one field."""
    equation = case.equation
    u = FieldSpec(
        name="u",
        key="equation",
        diffusion=equation.diffusion,
        reaction=equation.reaction,
        source=equation.source,
        boundary=case.boundary,
        bounds=equation.bounds,
        initial=case.initial.u,
        exact=case.output.exact,
        capacity=equation.capacity,
        flux=equation.flux,
        enthalpy=equation.enthalpy,
    )
    fourier.check_field(case.mesh, u, case.boundary, None)
    return replace(case, fields=(u,))


def _with_usual_scheme(case: Case) -> Case:
    """Fixed steps that name no scheme take Adams, if that is stable for their equations."""
    density = case.equation.energy_density
    if case.time.tolerance or all(spec.is_semilinear(density) for spec in case.fields):
        return case
    scheme = "implicit" if any(spec.enthalpy for spec in case.fields) else "etdrk4"
    return replace(case, time=replace(case.time, scheme=scheme, order=SCHEMES[scheme].usual))


def _check_scheme(case: Case, spec: FieldSpec) -> None:
    time, density = case.time, case.equation.energy_density
    if spec.enthalpy and time.scheme != "implicit":
        cause = f'only "implicit" can step {spec.key}.enthalpy without jumping over the latent heat'
        if time.scheme != "auto":
            raise InputError(f'time.scheme: {cause}; use that, or "auto"')
        if case.solver.names_engine:
            raise InputError(f"solver.engine: {cause}, and that needs no engine; leave it out")
    if spec.is_quasilinear(density) and time.scheme == "adams" and time.order > 2:
        raise InputError(
            f"time.scheme: Adams of order {time.order} is unstable where a coefficient changes "
            f'during the run, as one of {spec.name} does; use "auto", "etdrk4" or "implicit", or '
            "time.order = 2"
        )
    if not spec.is_semilinear(density) and (time.scheme == "linearized" or time.start == "gauss"):
        key, word = ("start", "gauss") if time.start == "gauss" else ("scheme", "linearized")
        raise InputError(
            f'time.{key}: "{word}" knows only steady diffusion and reactions of the fields, and '
            f'the equation of {spec.name} has more; use time.scheme = "implicit" or "auto"'
        )


def _check_rates(case: Case) -> None:
    used = {
        spec.name: [other for other in case.fields if f"{other.name}.dt" in spec.reaction.variables]
        for spec in case.fields
        if spec.reaction
    }
    keys = {spec.name: f"{spec.key}.reaction" for spec in case.fields}
    for spec in case.fields:
        for other in used.get(spec.name, ()):
            if 0 in (spec.capacity, other.capacity):
                raise InputError(
                    f"{keys[spec.name]}: dt({other.name}) cannot be used, since a field with "
                    "capacity = 0 neither has a rate nor may depend on one; give it a capacity"
                )
    try:
        TopologicalSorter({name: [o.name for o in each] for name, each in used.items()}).prepare()
    except CycleError as error:
        cycle = error.args[1][::-1]
        needs = ", which needs ".join(f"dt({name})" for name in cycle[1:])
        raise InputError(
            f"{keys[cycle[0]]}: the rate of {cycle[0]} needs {needs}; solve these for the rates, "
            "or move a field's own rate into its capacity"
        ) from None


def _check_equilibrium(spec: FieldSpec) -> None:
    if spec.capacity == 0 and spec.bounds not in (None, "none"):
        raise InputError(
            f"{spec.key}.bounds: a field with capacity = 0 solves its equation exactly, and a "
            "cut-off would undo that; remove the bounds"
        )


def _check_steady(case: Case, spec: FieldSpec) -> None:
    if not case.time.steady:
        return
    walls = (side.data for sides in spec.boundary for side in sides)
    given = [*spec.diffusion, spec.capacity, spec.mobility, spec.reaction, spec.source, *walls]
    given += [*(spec.flux or ()), case.equation.energy_density]
    given += case.equation.coefficients.values()
    if any("t" in getattr(each, "variables", ()) for each in given):
        raise InputError(
            f"time.steady: the equation or the walls of {spec.name} depend on t, so there is no "
            "one steady state; put in their final values, or give time.end instead"
        )


def _check_observables(case: Case) -> None:
    formulas = {f"output.integrals.{name}": each for name, each in case.output.integrals.items()}
    formulas |= {f"output.probes.{name}": each.value for name, each in case.output.probes.items()}
    if case.output.flows:
        raise fourier.refusal("output.flows", "has no balance at a wall's nodes", "remove them")
    if case.equation.energy_density:
        formulas["equation.energy_density"] = case.equation.energy_density
    for key, formula in formulas.items():
        if uses_derivatives(formula):
            raise fourier.refusal(key, "has no cells in which to take a gradient", "remove that")
