"""The tables and keys of a case, and the way from what was given to their proper spelling."""

import os
from collections.abc import Collection, Iterable, Mapping
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from parcut.case import limits
from parcut.case.data.files import DataFile
from parcut.case.nodal_values import as_nodal
from parcut.case.specs import data, equation, initial, mesh, output, time
from parcut.case.specs.equation import COEFFICIENTS, FIELD_KEYS
from parcut.case.specs.formula import AXES
from parcut.errors import InputError
from parcut.expressions.formulas import Expression, PythonFunction
from parcut.expressions.spelling import clipped, match, nearest, shown, suggestion

RawTables = dict[str, dict[str, Any]]
"""Every table, with properly spelt keys and values that are not yet checked."""

ENDS = ("low", "high")
DATA_KINDS = ("dirichlet", "flux")
KEYS = {
    "parameters": (),
    "data": (),
    "mesh": mesh.KEYS,
    "boundary": AXES,
    "equation": equation.KEYS,
    "fields": (),
    "initial": initial.KEYS,
    "time": time.KEYS,
    "solver": time.SOLVER_KEYS,
    "output": output.KEYS,
}
NAMED_TABLES = ("parameters", "data", "fields")
"""Their keys are the user's own names."""
INNER_KEYS = {"fields": FIELD_KEYS, "data": data.KEYS}
"""For those of them in which each name has a table, the keys of that."""
OF_ONE_FIELD = {
    **dict.fromkeys(
        ("potential", *COEFFICIENTS),
        'write the potential in equation.energy_density, and set dynamics = "allen-cahn"',
    ),
    "conserve_mass": 'a field keeps its mass with dynamics = "cahn-hilliard"',
    "u": "a field's initial data are its key initial",
}
"""The remedy for each key that ``[fields]`` has no place for."""


def table_at(tables: RawTables, path: Iterable[str]) -> dict[str, Any]:
    """An empty one if there is none."""
    return reduce(lambda table, key: table.get(key, {}), path, tables)


def homes(name: Any) -> list[str]:
    """The dotted keys whose last part is ``name``."""
    found = [f"{table}.{key}" for table, keys in KEYS.items() if (key := match(name, keys))]
    inner = ((table, match(name, set(keys) - KEYS.keys())) for table, keys in INNER_KEYS.items())
    return found or [f"{table}.NAME.{key}" for table, key in inner if key]


def proper_name(parent: str, name: Any, known: Collection[str]) -> str:
    """The spelling of a key under the dotted ``parent``, or of a table if that is empty."""
    if proper := match(name, known):
        return proper
    written = clipped(name) if isinstance(name, str) else shown(name)
    remedy = suggestion(name, known)
    if parent.startswith("fields.") and (key := match(name, OF_ONE_FIELD)):
        remedy = OF_ONE_FIELD[key]
    elif elsewhere := homes(name):
        remedy = f"it belongs in another table, as {' or '.join(elsewhere)}"
    elif parent and (table := match(name, KEYS)):
        remedy = f"start a table with the line [{table}]"
    elif not nearest(name, known) and "." not in parent:
        close = nearest(name, [key for keys in KEYS.values() for key in keys])
        remedy = f"did you mean {' or '.join(homes(close))}?" if close else remedy
    if parent:
        raise InputError(f"{parent}.{written}: unknown key; {remedy}")
    raise InputError(f"{written}: unknown table; {remedy}")


def proper_keys(parent: str, table: Mapping[Any, Any], known: Collection[str]) -> dict[str, Any]:
    written: dict[str, Any] = {}
    for name in table:
        proper = proper_name(parent, name, known)
        if written.setdefault(proper, name) != name:
            raise InputError(
                f"{parent}{'.' * bool(parent)}{proper}: given twice, as {shown(written[proper])} "
                f"and {shown(name)}; keep one"
            )
    return {proper: table[name] for proper, name in written.items() if table[name] is not None}


def raw_tables(document: Mapping[str, Any], folder: Path | None = None) -> RawTables:
    """A copy in plain Python types. The paths of files are anchored to ``folder``."""
    tables: RawTables = {name: {} for name in KEYS}
    for name, table in proper_keys("", document, KEYS).items():
        if not isinstance(table, Mapping):
            raise InputError(
                f"{name}: expected a table, not {shown(table)}; put its keys under one [{name}]"
            )
        entries = table if name in NAMED_TABLES else proper_keys(name, table, KEYS[name])
        tables[name] = {
            key: plain_value(f"{name}.{clipped(str(key))}", value) for key, value in entries.items()
        }
    for parent in INNER_KEYS:
        tables[parent] = {key: inner_table(parent, key, own) for key, own in tables[parent].items()}
    with_files = {f"data.{clipped(str(name))}": own for name, own in tables["data"].items()}
    for name, table in (with_files | {"initial": tables["initial"]}).items():
        if "file" in table:
            table["file"] = anchored(name, table["file"], folder)
    return tables


def inner_table(parent: str, name: Any, table: Any) -> dict[str, Any]:
    key = f"{parent}.{clipped(str(name))}"
    if not isinstance(table, Mapping):
        whose, example = ("field", "c") if parent == "fields" else ("function", "air")
        raise InputError(
            f"{key}: expected a table, not {shown(table)}; "
            f"put each {whose}'s keys under a line of its own, such as [{parent}.{example}]"
        )
    return proper_keys(key, table, INNER_KEYS[parent])


def anchored(table: str, file: Any, folder: Path | None = None) -> Any:
    """The ``file`` of a table as an absolute path, by default from the working directory, and in
    ``[data]`` as a ``DataFile``. What is no path is left as it is."""
    if not isinstance(file, str) or not file.strip():
        return file
    try:
        # Unlike Path's method, this leaves a name such as ~draft as it is.
        path = os.path.realpath((folder or Path()) / os.path.expanduser(file))  # noqa: PTH111
    except (OSError, RuntimeError, ValueError):
        raise InputError(f"{table}.file: {shown(file)} is not a usable path; correct it") from None
    return path if table == "initial" else DataFile(Path(path))


def plain_value(key: str, value: Any, depth: int = 0) -> Any:
    """A copy with lists for tuples and arrays, Python numbers for NumPy's, and text for paths."""
    if depth > limits.TOML_NESTING:
        raise InputError(f"{key}: nested more than {limits.TOML_NESTING} deep; flatten it")
    value = as_nodal(key, value)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, np.floating):
        return float(value)
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Expression):
        return value.text
    if isinstance(value, PythonFunction):
        return value.function
    if isinstance(value, Mapping):
        return {
            name: plain_value(key, as_nodal(f"{key}.{name}", item), depth + 1)
            for name, item in value.items()
        }
    if isinstance(value, list | tuple | np.ndarray):
        is_block = isinstance(value, np.ndarray) and value.shape[1:] != (2,)
        if (size := np.size(value) if is_block else len(value)) > limits.LIST:
            raise InputError(
                f"{key}: a list has {size:,} entries, and the limit is {limits.LIST:,}; shorten it"
            )
        items = value.tolist() if isinstance(value, np.ndarray) else value
        return [plain_value(key, item, depth + 1) for item in items]
    return value
