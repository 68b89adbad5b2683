"""Refusing, before a run, a formula that asks a table for a place or a time beyond its ends."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from parcut.case.specs.case import Case
from parcut.case.specs.equation import Side
from parcut.case.specs.formula import AXES
from parcut.case.writing import given_values
from parcut.errors import InputError
from parcut.expressions.formulas import Expression
from parcut.expressions.graph import numbering
from parcut.expressions.tables.coverage import Coverage

_SAMPLES = 200_000
"""Points in place and time at which a formula is tried, if its bounds leave a doubt."""

Ranges = dict[str, tuple[float, float]]


def table_calls(case: Case) -> Iterator[tuple[str, Coverage, Ranges]]:
    """Each formula that calls a table with ends: its key, and where and when it is needed."""
    if not case.data:
        return
    time, tables = case.time, given_values(case)
    whole: Ranges = {**dict(zip(AXES, case.mesh.domain, strict=False)), "t": (time.begin, time.end)}
    for name in ("boundary", "equation", "fields", "initial", "output"):
        for path, formula in _expressions((name,), tables[name]):
            ranges = dict(whole)
            if path[0] == "initial" or (path[0] == "fields" and path[2] == "initial"):
                ranges["t"] = time.begin, time.begin
            if path[0] == "boundary" or (path[0] == "fields" and path[2] == "boundary"):
                ranges[path[-2]] = (whole[path[-2]][path[-1] == "high"],) * 2
            if path[:2] == ("output", "probes"):
                at = case.output.probes[path[2]].at
                ranges |= {axis: (place, place) for axis, place in zip(AXES, at, strict=False)}
            if coverage := Coverage(formula):
                yield ".".join(path), coverage, ranges


def check_table_ranges(case: Case) -> None:
    """What depends on the fields, or on when a run ends by itself, is checked as it goes."""
    for key, coverage, ranges in table_calls(case):
        if case.time.until:
            ranges["t"] = (case.time.begin,) * 2
        if not coverage.is_sure(ranges):
            misses = coverage.misses(_samples(case, ranges, coverage.variables), surely=True)
            if worst := max(misses, default=None):
                raise InputError(f"{key}: {worst[1]}")


def _samples(case: Case, ranges: Ranges, used: frozenset[str]) -> dict[str, Any]:
    names = [name for name in ranges if name in used]
    count = round(_SAMPLES ** (1 / max(len(names), 1)))
    lines = np.ix_(*(np.unique(np.linspace(*ranges[name], count)) for name in names))
    values: dict[str, Any] = dict(zip(names, lines, strict=True))
    for spec in case.fields:
        members = np.arange(1.0, len(spec.members) + 1)
        values[numbering(spec.name)] = members.reshape(-1, *[1] * len(names))
    return values


def _expressions(path: tuple[str, ...], value: Any) -> Iterator[tuple[tuple[str, ...], Expression]]:
    if hasattr(value, "as_table"):
        value = value.as_table()
    if isinstance(value, Side):
        value = value.given
    if isinstance(value, Expression):
        yield path, value
    elif isinstance(value, Mapping):
        for key, item in value.items():
            yield from _expressions((*path, key), item)
    elif isinstance(value, tuple | list):
        for item in value:
            yield from _expressions(path, item)
