"""Whether two cases pose the same problem, and how one goes on from the other."""

from collections.abc import Mapping
from typing import Any

from parcut.case.building import with_overrides
from parcut.case.specs.case import Case
from parcut.case.specs.equation import Side
from parcut.case.specs.formula import AXES
from parcut.case.writing import given_values
from parcut.expressions.formulas import PythonFunction, Stub


def changed_keys(old: Case, new: Case) -> list[str]:
    """The dotted keys that a resume cannot change, and whose meaning differs: those of mesh,
    boundary, equation, fields, initial and data, and ``time.begin``.

    Expressions compare by their arithmetic with the parameters put in, Python functions by their
    names, and ``initial.file`` only by whether there is one.
    """
    if data := [name for name, spec in old.data.items() if new.data.get(name, spec) != spec]:
        return [f"data.{name}" for name in data]  # The formulas that call them differ too.
    before, after = _problem(old), _problem(new)
    if before["fields"] != after["fields"]:
        return [key for key in before if _is_shared(key) and before[key] != after.get(key)]
    return [key for key in before | after if before.get(key) != after.get(key)]


def continuing(old: Case, new: Case) -> Case:
    """``new``, to go on from a run of ``old``.

    To release 0.1.0, a case that names no method means adaptive ``adams`` with its defaults.
    Such a run keeps that scheme, and so its multistep history.
    """
    time = old.time
    as_released = (time.scheme, time.order, time.stabilization) == ("adams", new.time.order, 0)
    if new.time.unasked and time.tolerance is not None and as_released:
        return with_overrides(new, {"time.scheme": "adams"})
    return new


def _is_shared(key: str) -> bool:
    """Whether it can be compared between cases with different fields."""
    return key == "fields" or key.startswith(("mesh.", "time."))


def _problem(case: Case) -> dict[str, Any]:
    tables = given_values(case)
    problem = {
        f"{name}.{key}": value
        for name in ("mesh", "boundary", "equation", "initial")
        for key, value in tables[name].items()
    }
    problem["fields"] = tuple(tables["fields"])
    for name, table in tables["fields"].items():
        walls = table.pop("boundary") or {}
        problem |= {f"fields.{name}.{key}": table[key] for key in table if key != "exact"}
        problem |= {f"fields.{name}.boundary.{axis}": walls.get(axis) for axis in AXES}
    problem["initial.file"] = case.initial.file is not None
    problem["time.begin"] = case.time.begin
    return {key: _meaning(value) for key, value in problem.items()}


def _meaning(value: Any) -> Any:
    if hasattr(value, "as_table"):
        return _meaning(value.as_table())
    if isinstance(value, Mapping):
        return _meaning(tuple(value.items()))
    if isinstance(value, tuple | list):
        return tuple(map(_meaning, value))
    if isinstance(value, Side):
        return value.kind, _meaning(value.given)
    return value.text if isinstance(value, PythonFunction | Stub) else value
