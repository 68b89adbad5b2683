"""From raw tables to a validated case."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from parcut.case import names
from parcut.case.entries import Entry, Table
from parcut.case.keys import RawTables, homes, raw_tables
from parcut.case.overrides import overridden
from parcut.case.schema.boundary import read_boundary
from parcut.case.schema.combinations import completed
from parcut.case.schema.equation import read_energy, read_equation, read_potential
from parcut.case.schema.fields import read_counts, read_field
from parcut.case.schema.initial import check_arrays, read_initial, read_shared_initial
from parcut.case.schema.mesh import check_round_walls, read_mesh
from parcut.case.schema.output import read_output
from parcut.case.schema.solver import read_solver
from parcut.case.schema.time import read_time
from parcut.case.scope import Scope
from parcut.case.specs.case import Case
from parcut.case.specs.equation import FieldSpec
from parcut.case.writing import resolved_tables
from parcut.errors import InputError
from parcut.expressions.spelling import clipped, nearest


class _ResolvedTables(dict[str, dict[str, Any]]):
    """``Case.tables``, remembering the expressions and callables behind its values."""

    raw: RawTables
    stored: bool


def build_case(
    name: str, given: RawTables, overrides: Mapping[str, Any] | None = None, stored: bool = False
) -> Case:
    raw = given if overrides is None else overridden(given, overrides)
    scope = _scope(raw)
    tables = {key: Table(Entry(key, entries, scope, stored)) for key, entries in raw.items()}
    mesh = read_mesh(tables["mesh"])
    scope.restrict(len(mesh.cells), read_potential(tables["equation"]) is not None)
    boundary = read_boundary(tables["boundary"], len(mesh.cells))
    fields: tuple[FieldSpec, ...] = ()
    if raw["fields"]:
        equation = read_energy(tables["equation"])
        fields = tuple(
            read_field(key, table, mesh, boundary, equation.energy_density)
            for key, table in _field_tables(raw, scope, stored).items()
        )
        names.check_members(fields, raw["parameters"])
        initial = read_shared_initial(tables["initial"], fields)
    else:
        equation = read_equation(tables["equation"], boundary)
        initial = read_initial(tables["initial"], equation.capacity == 0)
    time = read_time(tables["time"])
    solver = read_solver(tables["solver"], mesh, time)
    output = read_output(tables["output"], time, fields, mesh, boundary)
    case = Case(name, mesh, boundary, equation, initial, time, solver, output, {}, fields)
    case = completed(case, tables)
    check_round_walls(case)
    check_arrays(case)
    _refuse_misspelt(scope.unused, given["parameters"])
    resolved = _ResolvedTables(resolved_tables(case, raw["parameters"]))
    resolved.raw, resolved.stored = raw, stored
    return replace(case, tables=resolved)


def with_overrides(case: Case, overrides: Mapping[str, Any]) -> Case:
    """The case with some dotted keys changed. What depends on a changed parameter follows it."""
    if isinstance(case.tables, _ResolvedTables):
        return build_case(case.name, case.tables.raw, overrides, case.tables.stored)
    return build_case(case.name, raw_tables(case.tables), overrides)


def _scope(raw: RawTables) -> Scope:
    """A count may use parameters, and a parameter may use members, so families take two passes."""
    counts = {name: 1 if "count" in table else None for name, table in raw["fields"].items()}
    for name in counts:
        names.check_field(name, any(counts.values()))
    scope = Scope(raw["parameters"], counts, counted=False)
    counts = read_counts(_field_tables(raw, scope, stored=False))
    return Scope(raw["parameters"], counts) if any(counts.values()) else scope


def _field_tables(raw: RawTables, scope: Scope, stored: bool) -> dict[str, Table]:
    return {
        name: Table(Entry(f"fields.{name}", own, scope, stored, name if "count" in own else None))
        for name, own in raw["fields"].items()
    }


def _refuse_misspelt(unused: set[str], original: Mapping[str, Any]) -> None:
    """An override that adds an unused parameter would leave a whole sweep unchanged."""
    for name in sorted(unused - original.keys()):
        close = nearest(name, original)
        if meant := ([f"parameters.{close}"] if close else homes(name)):
            raise InputError(
                f"parameters.{clipped(name)}: the case neither has nor uses this parameter; "
                f"did you mean {' or '.join(meant)}?"
            )
