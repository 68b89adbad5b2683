"""The rules that span several tables."""

from collections.abc import Mapping
from dataclasses import replace

from parcut.case.entries import Table
from parcut.case.schema import dynamics, fourier
from parcut.case.schema.transfer import with_transfer
from parcut.case.specs.case import Case
from parcut.case.specs.equation import FieldSpec


def completed(case: Case, tables: Mapping[str, Table]) -> Case:
    """The case whose tables have each been read, with what follows from them together."""
    for spec in case.fields:
        dynamics.check_scheme(spec, case.time)
    return case if case.fields else _with_u(case)


def _with_u(case: Case) -> Case:
    """A case without ``[fields]`` as the system of its one field."""
    equation, boundary = case.equation, with_transfer(case.boundary, "u", case.mesh)
    u = FieldSpec(
        name="u",
        key="equation",
        diffusion=equation.diffusion,
        reaction=equation.reaction,
        source=equation.source,
        boundary=boundary,
        bounds=equation.bounds,
        initial=case.initial.u,
        exact=case.output.exact,
        capacity=equation.capacity,
    )
    fourier.check_field(case.mesh, u, boundary)
    return replace(case, boundary=boundary, fields=(u,))
