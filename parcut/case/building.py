"""From raw tables to a validated case."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from parcut.case import limits, names
from parcut.case.added_functions import Surroundings
from parcut.case.data.files import DataFile
from parcut.case.entries import Entry, Table
from parcut.case.idle import idle_keys
from parcut.case.keys import RawTables, raw_tables
from parcut.case.overrides import overridden
from parcut.case.schema.boundary import periodic_axes, read_boundary
from parcut.case.schema.combinations import completed
from parcut.case.schema.data import read_data
from parcut.case.schema.equation import read_energy, read_equation, read_potential
from parcut.case.schema.fields import read_counts, read_field
from parcut.case.schema.initial import check_arrays, read_initial, read_shared_initial
from parcut.case.schema.mesh import check_round_walls, read_mesh
from parcut.case.schema.output import read_output
from parcut.case.schema.solver import read_solver
from parcut.case.schema.time import read_time, read_until
from parcut.case.scope import Scope
from parcut.case.specs.case import Case
from parcut.case.specs.data import DataSpec
from parcut.case.specs.equation import FieldSpec
from parcut.case.specs.output import history_columns
from parcut.case.table_ranges import check_table_ranges
from parcut.case.writing import ResolvedTables, resolved_tables
from parcut.expressions.microstructure import RandomBox


def build_case(
    name: str,
    given: RawTables,
    overrides: Mapping[str, Any] | None = None,
    stored: bool = False,
    copies: Path | None = None,
) -> Case:
    """``copies`` is the folder of a run that may have copies of the files of data."""
    raw = given if overrides is None else overridden(given, overrides)
    for key, table in raw["data"].items():
        if copies and isinstance(table.get("file"), DataFile):
            table["file"] = table["file"].or_copy(copies, key)
    scope, data = _scope(raw, stored)
    tables = _tables(raw, scope, stored)
    mesh = read_mesh(tables["mesh"])
    scope.restrict(len(mesh.cells), read_potential(tables["equation"]) is not None)
    boundary = read_boundary(tables["boundary"], len(mesh.cells))
    fields: tuple[FieldSpec, ...] = ()
    if raw["fields"]:
        equation = read_energy(tables["equation"])
        fields = tuple(
            read_field(key, table, mesh, boundary, equation.energy_density)
            for key, table in _inner_tables(raw, "fields", scope, stored).items()
        )
        names.check_members(fields, raw["parameters"])
        initial = read_shared_initial(tables["initial"], fields)
    else:
        equation = read_equation(tables["equation"], boundary)
        initial = read_initial(tables["initial"], equation.capacity == 0)
    time = read_time(tables["time"], initial.time or 0.0)
    solver = read_solver(tables["solver"], mesh, time)
    output = read_output(tables["output"], time, fields, mesh, boundary)
    if condition := tables["time"].optional("until"):
        until = read_until(condition, scope, history_columns(fields, output))
        time = replace(time, until=until)
    case = Case(name, mesh, boundary, equation, initial, time, solver, output, {}, fields, data)
    case = completed(case, tables)
    check_round_walls(case)
    check_arrays(case)
    if not stored:
        check_table_ranges(case)
    resolved = ResolvedTables(resolved_tables(case, raw["parameters"]))
    resolved.raw, resolved.stored, resolved.uses = raw, stored, scope.uses
    warnings = [spec.doubt for spec in data.values() if spec.doubt]
    warnings += idle_keys(given, raw, scope.uses)
    return replace(case, tables=resolved, warnings=tuple(warnings))


def with_overrides(case: Case, overrides: Mapping[str, Any]) -> Case:
    """The case with some dotted keys changed. What depends on a changed parameter follows it."""
    if isinstance(case.tables, ResolvedTables):
        return build_case(case.name, case.tables.raw, overrides, case.tables.stored)
    return build_case(case.name, raw_tables(case.tables), overrides)


def _scope(raw: RawTables, stored: bool) -> tuple[Scope, dict[str, DataSpec]]:
    """The counts, the mesh and the data may use parameters, and a parameter may use members,
    noise and data. So a draft of the scope reads the former first."""
    counts = {name: 1 if "count" in table else None for name, table in raw["fields"].items()}
    for name in counts:
        names.check_field(name, any(counts.values()))
    for name in raw["data"]:
        names.check_table(name)
    draft = Scope(raw["parameters"], counts, raw["data"], None)
    tables = _tables(raw, draft, stored)
    counts = read_counts(_inner_tables(raw, "fields", draft, stored))
    mesh = read_mesh(tables["mesh"])
    periodic = periodic_axes(tables["boundary"], len(mesh.cells))
    box = RandomBox(mesh.domain, periodic, tables["initial"].get("seed", 0).count(0, limits.SEED))
    data = {
        name: read_data(table, mesh)
        for name, table in _inner_tables(raw, "data", draft, stored).items()
    }
    scope = Scope(raw["parameters"], counts, data, Surroundings(box, data))
    scope.uses |= draft.uses
    return scope, data


def _tables(raw: RawTables, scope: Scope, stored: bool) -> dict[str, Table]:
    return {key: Table(Entry(key, entries, scope, stored)) for key, entries in raw.items()}


def _inner_tables(raw: RawTables, parent: str, scope: Scope, stored: bool) -> dict[str, Table]:
    return {
        name: Table(Entry(f"{parent}.{name}", own, scope, stored, name if "count" in own else None))
        for name, own in raw[parent].items()
    }
