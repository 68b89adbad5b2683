"""A case written back as TOML, with its defaults filled in and its numbers resolved."""

import json
import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

import tomli_w

from parcut.case.data.files import copy_name
from parcut.case.duration import duration_text
from parcut.case.footnotes import as_comments
from parcut.case.keys import ENDS, INNER_KEYS, KEYS, RawTables, table_at
from parcut.case.schema.solver import following_tolerance
from parcut.case.specs.case import Case
from parcut.case.specs.equation import FIELD_KEYS, Ball, Boundary, Side
from parcut.case.specs.formula import AXES
from parcut.case.specs.mesh import MeshSpec
from parcut.case.specs.time import SCHEMES
from parcut.expressions.formulas import Expression, PythonFunction, Stub

_HEADING = re.compile(r'# The case ("(?:[ !#-\[\]-~]|\\["\\bfnrt]|\\u[0-9a-f]{4})*")')
_UNSAID = {
    "begin": 0,
    "steady": False,
    "basis": "lobatto",
    "geometry": "cartesian",
    "capacity": 1,
    "precision": "double",
}
"""Left out at these values, so that releases without the keys can read the case."""
_MOST_PAIRS = 100
"""A run keeps more ``values`` than this in a file, since each snapshot holds its case."""


class _Table(dict[str, Any]):
    """Answers for the keys that it leaves unsaid, but does not list them."""

    def __init__(self, entries: Mapping[str, Any], unsaid: Collection[str]) -> None:
        self._unsaid = {
            key: value
            for key, value in entries.items()
            if key in unsaid or value == _UNSAID.get(key)
        }
        super().__init__({key: entries[key] for key in entries if key not in self._unsaid})

    def __missing__(self, key: str) -> Any:
        return self._unsaid[key]


class ResolvedTables(dict[str, dict[str, Any]]):
    """``Case.tables``, remembering the expressions and callables behind its values."""

    raw: RawTables
    stored: bool
    uses: Mapping[str, set[str]]


def case_text(case: Case) -> str:
    """TOML that gives an equal case from any folder, unless the case holds Python functions."""
    return _text(case, {})


def saved_case(case: Case) -> tuple[str, dict[str, bytes]]:
    """The text for a run's folder, and the copies of data that it names, by their paths there."""
    copied = {
        name: copy_name(name, spec.file.path)
        for name, spec in case.data.items()
        if "file" in spec.settings or len(spec.settings["values"]) > _MOST_PAIRS
    }
    return _text(case, copied), {
        path: case.data[name].file.content for name, path in copied.items()
    }


def _text(case: Case, copied: Mapping[str, str]) -> str:
    tables = {name: dict(table) for name, table in case.tables.items() if table}
    for name, path in copied.items():
        rest = {k: v for k, v in tables["data"][name].items() if k not in ("file", "values")}
        tables["data"][name] = {"file": path, **rest}
    if case.solver.tolerance == following_tolerance(case.time):
        # Written out, it would stay behind when time.tolerance is changed.
        del tables["solver"]["tolerance"]
    text = tomli_w.dumps(tables)
    # Strings are written on one line, so these breaks can only be those inside lists.
    text = re.sub(r"(?<=\[)\n +|,\n *(?=\])", "", text)
    text = f"# The case {json.dumps(case.name)}\n\n" + re.sub(r",\n +", ", ", text)
    return text + as_comments(_footnotes(case, tables))


def _footnotes(case: Case, tables: RawTables) -> Iterator[dict[str, Any]]:
    for name, spec in case.data.items():
        if "file" in tables["data"][name]:
            yield {"data": name, "digest": spec.file.digest, "constants": spec.constants}
    if not isinstance(case.tables, ResolvedTables):
        return
    paths = (key.split(".") for key, used in case.tables.uses.items() if used)
    for *parents, key in dict.fromkeys((*p[: 2 + (p[0] in INNER_KEYS)],) for p in paths):
        given, written = (table_at(each, parents) for each in (case.tables.raw, tables))
        if (
            given[key] != written.get(key)
            and _is_plain(given[key])
            and (key in written or key != "values")
        ):
            yield {"key": ".".join([*parents, key]), "is": written.get(key), "from": given[key]}


def _is_plain(value: Any) -> bool:
    """Whether a case file could hold it."""
    if isinstance(value, dict | list):
        return all(map(_is_plain, value.values() if isinstance(value, dict) else value))
    return isinstance(value, str | int | float)


def name_in(text: str) -> str:
    """The name that ``case_text`` put in its heading."""
    heading = _HEADING.match(text)
    return json.loads(heading.group(1)) if heading else "case"


def resolved_tables(case: Case, parameters: Mapping[str, Any]) -> RawTables:
    """The tables that describe the case's specs; ``case.tables`` is not read."""
    unsaid = {"time": case.time.unsaid, "solver": () if case.solver.engine else ("engine",)}
    tables: RawTables = {"parameters": dict(parameters)}
    for name, values in given_values(case).items():
        if name == "solver":
            values["engine"] = case.solver.engine or "mfn"
        if name not in INNER_KEYS:
            tables[name] = _Table(_written(values), unsaid.get(name, ()))
        elif values:
            tables[name] = {key: _Table(_written(own), ()) for key, own in values.items()}
    if case.initial.time is not None:
        # Left unsaid, even a begin of 0 would become the time of the run that it starts from.
        tables["time"]["begin"] = case.time.begin
    return tables


def given_values(case: Case) -> RawTables:
    """Each key of each table but ``parameters``, as the specs hold it, or None if it is not set."""
    output, scheme = case.output, SCHEMES[case.time.scheme]
    wall_time = duration_text(output.checkpoint_seconds) if output.checkpoint_seconds else "never"
    idle = () if scheme.choices or case.time.scheme == "auto" else ("order", "start")
    derived: RawTables = {
        "mesh": _mesh(case.mesh),
        "boundary": _walls(case.boundary),
        "equation": dict(case.equation.coefficients),
        "time": dict.fromkeys(idle),
        "output": {"checkpoint_every": output.checkpoint_steps or wall_time},
    }
    if case.has_fields:
        derived["equation"] = dict.fromkeys(set(KEYS["equation"]) - {"energy_density"})
    tables = {
        name: _values(getattr(case, name), KEYS[name], derived.get(name, {}))
        for name in list(KEYS)[1:]
    }
    tables["data"] = {name: dict(spec.settings) for name, spec in case.data.items()}
    for spec in case.fields if case.has_fields else ():
        own: dict[str, Any] = dict.fromkeys(
            ("diffusion", "reaction") if spec.dynamics else ("mobility",)
        )
        own["boundary"] = _walls(spec.boundary, case.boundary) or None
        tables["fields"][spec.name] = _values(spec, FIELD_KEYS, own)
    return tables


def _values(spec: object, keys: Collection[str], derived: Mapping[str, Any]) -> dict[str, Any]:
    values = {key: derived.get(key, getattr(spec, key, None)) for key in keys}
    return {key: None if value in ({}, ()) else value for key, value in values.items()}


def _mesh(mesh: MeshSpec) -> dict[str, Any]:
    if not mesh.stretches:
        return {"degree": None} if mesh.basis == "fourier" else {}
    domain, cells = [], []
    for (low, _), stretches in zip(mesh.domain, mesh.stretches, strict=True):
        ends, counts = zip(*stretches, strict=True)
        domain.append((low, *ends))
        cells.append(counts if len(counts) > 1 else counts[0])
    return {"domain": tuple(domain), "cells": tuple(cells)}


def _walls(boundary: Boundary, shared: Boundary | None = None) -> dict[str, dict[str, Side]]:
    """The sides by axis and end, without those that are ``shared``."""
    walls: dict[str, dict[str, Side]] = {}
    for a, sides in enumerate(boundary):
        for e, side in enumerate(sides):
            if not shared or _written(side) != _written(shared[a][e]):
                walls.setdefault(AXES[a], {})[ENDS[e]] = side
    return walls


def _written(value: Any) -> Any:
    """A spec's value in TOML's types. A spec of its own says how with a method ``as_table``."""
    if hasattr(value, "as_table"):
        return _written(value.as_table())
    if isinstance(value, Expression) and value.constant is not None:
        is_number = value.text.removesuffix(".0") == repr(value.constant).removesuffix(".0")
        return value.constant if is_number else value.text
    if isinstance(value, Expression | PythonFunction | Stub):
        return value.text
    if isinstance(value, Side):
        return {value.kind: _written(value.given)} if value.given else value.kind
    if isinstance(value, Ball):
        return {"ball": value.radius}
    if isinstance(value, tuple | list):
        return [_written(item) for item in value]
    if isinstance(value, Mapping):
        table = {key: _written(item) for key, item in value.items() if item is not None}
        alike = isinstance(value.get("low"), Side) and table["low"] == table.get("high")
        return table["low"] if alike else table
    return str(value) if isinstance(value, Path) else value
