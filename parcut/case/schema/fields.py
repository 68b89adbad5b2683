"""The tables ``[fields.NAME]``."""

from parcut.case import limits
from parcut.case.entries import SPACE_AND_TIME, Table
from parcut.case.schema.boundary import read_own_boundary
from parcut.case.schema.dynamics import with_dynamics
from parcut.case.schema.fourier import check_field
from parcut.case.schema.terms import (
    read_bounds,
    read_capacity,
    read_diffusion,
    read_enthalpy,
    read_family_bounds,
    read_flux,
)
from parcut.case.specs.equation import Boundary, FieldSpec, uses_derivatives
from parcut.case.specs.formula import AXES, Formula
from parcut.case.specs.mesh import MeshSpec
from parcut.errors import InputError


def read_counts(tables: dict[str, Table]) -> dict[str, int | None]:
    counts = {name: _count(table) for name, table in tables.items()}
    if (members := sum(count or 1 for count in counts.values())) > limits.MEMBERS:
        raise InputError(
            f"fields: there are {members:,} fields and members in all, and the limit is "
            f"{limits.MEMBERS:,}; remove some, or lower a count"
        )
    return counts


def read_field(
    name: str, table: Table, mesh: MeshSpec, shared: Boundary, density: Formula | None
) -> FieldSpec:
    count = _count(table)
    reaction, source, exact = map(table.optional, ("reaction", "source", "exact"))
    # A field in equilibrium needs no initial data, which are only the solver's first guess.
    initial = table.get("initial", 0) if "initial" in table or read_capacity(table) == 0 else None
    spec = FieldSpec(
        name=name,
        key=table.key,
        diffusion=read_diffusion(table, len(shared), may_vanish=True),
        reaction=reaction.state_formula(gradients=True, rates=True) if reaction else None,
        source=source.formula() if source else None,
        boundary=read_own_boundary(table.get("boundary", {}), shared),
        bounds=(read_family_bounds if count else read_bounds)(table.get("bounds", "none")),
        initial=initial.formula((*SPACE_AND_TIME, "random")) if initial else None,
        exact=exact.formula() if exact else None,
        capacity=read_capacity(table),
        count=count,
        flux=read_flux(table, len(shared)),
        enthalpy=read_enthalpy(table, name),
    )
    spec = with_dynamics(spec, table, density)
    _check_walls_reach(spec, shared)
    check_field(mesh, spec, shared, density)
    return spec


def _count(table: Table) -> int | None:
    return table.get("count").count(1, limits.MEMBERS) if "count" in table else None


def _check_walls_reach(spec: FieldSpec, shared: Boundary) -> None:
    if spec.flux or (spec.reaction and uses_derivatives(spec.reaction)):
        return
    for a, sides in enumerate(spec.boundary):
        for side in sides:
            if side.given and spec.diffusion[a] == 0:
                raise InputError(
                    f"{spec.wall_key(a, side, shared)}: {spec.name} has no diffusion along "
                    f"{AXES[a]}, so a {side.kind} side cannot act on it; set "
                    f'{spec.key}.boundary.{AXES[a]} = "neumann", or give it diffusion'
                )
