"""The tables ``[fields.NAME]``."""

from dataclasses import replace

from parcut.case import limits
from parcut.case.entries import SPACE_AND_TIME, Table
from parcut.case.schema.boundary import read_own_boundary
from parcut.case.schema.dynamics import with_dynamics
from parcut.case.schema.fourier import check_field
from parcut.case.schema.terms import read_bounds, read_capacity, read_diffusion, read_family_bounds
from parcut.case.schema.transfer import with_transfer
from parcut.case.specs.equation import Boundary, FieldSpec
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
    initial = table.get("initial") if "initial" in table else None
    spec = FieldSpec(
        name=name,
        key=table.key,
        diffusion=read_diffusion(table, len(shared), may_vanish=True),
        reaction=reaction.state_formula() if reaction else None,
        source=source.formula() if source else None,
        boundary=read_own_boundary(table.get("boundary", {}), shared),
        bounds=(read_family_bounds if count else read_bounds)(table.get("bounds", "none")),
        initial=initial.formula((*SPACE_AND_TIME, "random")) if initial else None,
        exact=exact.formula() if exact else None,
        capacity=read_capacity(table),
        count=count,
    )
    spec = with_dynamics(spec, table, density)
    _check_walls_reach(spec, shared)
    check_field(mesh, spec, shared)
    return replace(spec, boundary=with_transfer(spec.boundary, name, mesh))


def _count(table: Table) -> int | None:
    return table.get("count").count(1, limits.MEMBERS) if "count" in table else None


def _check_walls_reach(spec: FieldSpec, shared: Boundary) -> None:
    for a, sides in enumerate(spec.boundary):
        for side in sides:
            if side.given and spec.diffusion[a] == 0:
                raise InputError(
                    f"{spec.wall_key(a, side, shared)}: {spec.name} has no diffusion along "
                    f"{AXES[a]}, so a {side.kind} side cannot act on it; set "
                    f'{spec.key}.boundary.{AXES[a]} = "neumann", or give it diffusion'
                )
