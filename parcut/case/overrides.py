"""Changing single keys of a case, as ``--set`` does."""

import datetime
from collections.abc import Mapping
from typing import Any

from parcut.case.keys import (
    DATA_KINDS,
    ENDS,
    INNER_KEYS,
    KEYS,
    RawTables,
    anchored,
    inner_table,
    plain_value,
    proper_keys,
    proper_name,
)
from parcut.case.lenient_toml import parse_toml
from parcut.case.limits import FILE_BYTES
from parcut.case.outdated import KeyPath, drop_outdated
from parcut.case.specs.data import TEXT_KEYS
from parcut.case.specs.equation import COEFFICIENTS, FIELD_KEYS, POTENTIALS
from parcut.case.specs.formula import AXES
from parcut.case.specs.time import STEP_KEYS
from parcut.errors import InputError
from parcut.expressions.spelling import clipped, is_word, match, plain, shown, suggestion

_TABLE_KEYS = ("bounds", "integrals", "probes", "flows", "slices", "times", "history_times")
"""The keys whose value may be a table, so that an override can start one."""


def parse_setting(text: str) -> tuple[str, Any]:
    """Split ``KEY=VALUE``. The value is TOML if it reads as such, and otherwise bare text."""
    key, _, value = (part.strip() for part in text.partition("="))
    if not key or not value:
        raise InputError(f"--set {clipped(text)}: write KEY=VALUE, as in --set time.steps=80")
    origin = f"--set {clipped(key)}"
    if len(value) > FILE_BYTES:
        raise InputError(f"{origin}: the value is longer than a case file may be; shorten it")
    try:
        document = parse_toml(f"value = {value}", origin)
    except InputError:
        if value[0] in "[{":
            raise InputError(
                f"{origin}: {clipped(value)} is not a TOML list or table; quote the words and "
                "expressions in it, and the whole for the shell, as in "
                """--set 'mesh.domain=[[0, "2*pi"]]'"""
            ) from None
        return key, value
    parsed = document["value"]
    cut_short = len(document) > 1 or ("#" in value and isinstance(parsed, int | float))
    return key, value if cut_short or isinstance(parsed, datetime.date | datetime.time) else parsed


def overridden(tables: RawTables, overrides: Mapping[str, Any]) -> RawTables:
    """A copy with the overrides applied in order. A value of None removes its key."""
    if not isinstance(overrides, Mapping):
        raise InputError(
            f'overrides: give a mapping like {{"time.end": 2}}, not {shown(overrides)}'
        )
    known = list(tables["fields"])
    tables = {name: dict(table) for name, table in tables.items()}
    for parent in INNER_KEYS:
        tables[parent] = {name: dict(table) for name, table in tables[parent].items()}
    fresh: set[KeyPath] = set()
    for dotted, given in overrides.items():
        if not isinstance(dotted, str):
            raise InputError(f'overrides: {shown(dotted)} is not a key; write it like "time.end"')
        first, *path = (part.strip() for part in plain(dotted).split("."))
        name = proper_name("", first, KEYS)
        value = plain_value(clipped(dotted), given)
        if not path and not isinstance(value, Mapping):
            example = (*KEYS[name], "NAME")[0]
            raise InputError(f"{name}: this is a table; set a key in it, such as {name}.{example}")
        for keys, item in [(path, value)] if path else [([k], v) for k, v in value.items()]:
            if name in INNER_KEYS:
                fresh.update(_set_inner(name, tables[name], keys, item))
            else:
                fresh.add((name, _set(name, tables[name], keys, item)))
    _check_new_fields(tables, known)
    drop_outdated(tables, fresh)
    return tables


def _set(name: str, table: dict[str, Any], path: list[str], value: Any) -> str:
    """Returns the proper name of the key."""
    known = INNER_KEYS[name.partition(".")[0]] if "." in name else KEYS[name]
    key = path[0] if name == "parameters" else proper_name(name, path[0], known)
    dotted, inner, old = f"{name}.{clipped(str(key))}", path[1:], table.get(key)
    if name == "boundary":
        value = _condition(dotted, old, inner, value, ENDS + DATA_KINDS, "neumann")
    elif inner and known is FIELD_KEYS and key == "boundary":
        walls = proper_keys(dotted, old, AXES) if isinstance(old, Mapping) else {}
        axis = proper_name(dotted, inner[0], AXES)
        sides = walls.get(axis), inner[1:], value
        value = walls | {axis: _condition(f"{dotted}.{axis}", *sides, ENDS + DATA_KINDS, None)}
    elif inner and (key in _TABLE_KEYS or isinstance(old, Mapping)):
        value = _with_inner(old, inner, value)
    elif inner:
        raise InputError(f"{dotted}: it has no keys inside; set it as a whole")
    if value is None:
        table.pop(key, None)
        return key
    for other in _displaced(name, key, value):
        if other != key:
            table.pop(other, None)
    table[key] = anchored(name, value) if key == "file" and name != "parameters" else value
    return key


def _with_inner(old: Any, path: list[str], value: Any) -> Any:
    """A copy of a table with one key set or removed, at any depth. None if nothing is left."""
    if not path:
        return value
    table = dict(old) if isinstance(old, Mapping) else {}
    table[path[0]] = _with_inner(table.get(path[0]), path[1:], value)
    return {key: item for key, item in table.items() if item is not None} or None


def _set_inner(parent: str, tables: dict[str, Any], path: list[str], value: Any) -> list[KeyPath]:
    name, *inner = path
    if value is None and not inner:
        tables.pop(name, None)
        return []
    if not inner:
        inner_table(parent, name, value)  # refuses what is no table
    table, dotted = tables.setdefault(name, {}), f"{parent}.{clipped(str(name))}"
    changes = [(inner, value)] if inner else [([key], item) for key, item in value.items()]
    return [(parent, name, _set(dotted, table, keys, item)) for keys, item in changes]


def _check_new_fields(tables: RawTables, known: list[str]) -> None:
    """A misspelt name would otherwise be taken for a new field that lacks its other keys."""
    for name, table in tables["fields"].items():
        if name not in known and "initial" not in table and "file" not in tables["initial"]:
            names = [clipped(str(other)) for other in known[:10]]
            remedy = suggestion(name, names) if known else "its one u is set in [equation]"
            raise InputError(
                f"fields.{clipped(str(name))}: the case has no such field; {remedy} "
                "(a new field needs its initial)"
            )


def _displaced(name: str, key: str, value: Any) -> tuple[str, ...]:
    """The keys of the table that cannot stand beside this one."""
    if name == "time" and key in STEP_KEYS:
        return STEP_KEYS
    if key in ("capacity", "enthalpy") and name != "parameters":
        return ("capacity", "enthalpy")
    if name == "initial" and key in ("u", "file"):
        return ("u", "file")
    if name.startswith("data.") and key in ("values", "file"):
        return ("file", "columns", "domain", *TEXT_KEYS) if key == "values" else ("values",)
    if (name, key) == ("equation", "reaction"):
        return ("energy_density",) if is_word(value, "none") else ("potential", *COEFFICIENTS)
    if (name, key) == ("equation", "potential"):
        if not (potential := match(value, POTENTIALS)):
            return COEFFICIENTS
        kept = ("epsilon", *POTENTIALS[potential])
        return ("reaction", "energy_density", *(c for c in COEFFICIENTS if c not in kept))
    return ()


def _condition(
    parent: str, old: Any, path: list[str], value: Any, known: tuple[str, ...], default: str | None
) -> Any:
    """A boundary condition with one part changed. Setting one side leaves the other as it was."""
    if not path:
        return value
    if not known:
        raise InputError(f"{parent}: it has no keys inside; set it as a whole")
    key = proper_name(parent, path[0], known)
    if key in DATA_KINDS:
        data = _condition(f"{parent}.{key}", None, path[1:], value, (), default)
        return None if data is None else {key: data}
    sides = proper_keys(parent, old, known) if isinstance(old, Mapping) else {}
    if not sides.keys() & ENDS:
        sides = dict.fromkeys(ENDS, old)
    sides[key] = _condition(f"{parent}.{key}", None, path[1:], value, DATA_KINDS, default)
    if all(side is None for side in sides.values()):
        return default
    return {end: default if side is None else side for end, side in sides.items()}
