"""The tables ``[data.NAME]``."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from parcut.case import limits
from parcut.case.data.arrays import are_labels, are_pairs, as_npy, is_array, read_samples
from parcut.case.data.cells import DATE_READINGS, NUMBER_READINGS
from parcut.case.data.columns import Dialect, in_order, read_columns
from parcut.case.data.files import DataError, DataFile
from parcut.case.entries import Entry, Table
from parcut.case.specs.data import TEXT_KEYS, DataSpec
from parcut.case.specs.mesh import MeshSpec
from parcut.errors import InputError
from parcut.expressions.spelling import clipped, shown
from parcut.expressions.tables.curve import Curve, Points
from parcut.expressions.tables.grid import Grid, Samples, along_line

_CYCLES = (12, 24, 168, 360, 365, 1440, 8760, 86400, 7 * 86400, 365 * 86400)
"""A turn, a day, a week and a year, in their usual units."""

Box = tuple[tuple[float, float], ...]
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class _Source:
    """Gives the points or the samples, which are read at the first call."""

    title: str
    file: DataFile
    dialect: Dialect
    domain: Box | None
    """None for rows of an argument and a value."""
    interpolation: str = "linear"
    outside: str = "error"

    def samples(self) -> Samples:
        return self.told(self.file.parsed, read_samples)

    def points(self) -> Points:
        if self.domain:
            return along_line(self.samples(), self.domain[0], self.interpolation, self.outside)
        return self.told(self.file.parsed, _rows, self.dialect)

    def told(self, read: Callable[..., _Result], *arguments: Any) -> _Result:
        """The result of ``read``, or its complaint with the key and the file."""
        try:
            return read(*arguments)
        except DataError as error:
            raise InputError(f"{self.title}: {error}") from None


def read_data(table: Table, mesh: MeshSpec) -> DataSpec:
    """A stored case says all that depends on the content, so its file is not opened here."""
    kind = table.one_of(("values", "file"))
    if kind == "values":
        _refuse(table, ("columns", "domain", *TEXT_KEYS), "pairs in place have no use for it")
    file = _in_memory(table.get(kind)) if kind == "values" else _file(table.get(kind))
    title = table.key + f" ({clipped(file.path.name)})" * (kind == "file")
    source = _Source(title, file, _dialect(table), _domain(table))
    is_read = kind == "values" or not (table.get(kind).stored and file.known_digest)
    if is_read and kind == "file":
        source = _by_content(source, table, mesh)
    interpolation = table.get("interpolation", source.interpolation)
    source = replace(
        source,
        interpolation=interpolation.choice(("linear", "step", "cubic")),
        outside=table.get("outside", "error").choice(("error", "hold", "periodic")),
    )
    described = (file.digest, source.dialect, source.domain), source.interpolation, source.outside
    function: Curve | Grid = Curve(*described, source.points, title)
    if source.domain and len(source.domain) > 1:
        if source.interpolation == "cubic":
            raise interpolation.error('"cubic" is for data of one argument; use "linear"')
        function = Grid(*described, source.domain, source.samples, title)
    doubt = _doubt(source, *source.points()) if is_read and not source.domain else None
    return DataSpec(function, file, _settings(kind, source), doubt)


def _settings(kind: str, source: _Source) -> dict[str, Any]:
    given = source.samples().values.tolist() if kind == "values" else str(source.file.path)
    settings = {kind: given, **source.dialect._asdict(), "domain": source.domain}
    return settings | {"interpolation": source.interpolation, "outside": source.outside}


def _by_content(source: _Source, table: Table, mesh: MeshSpec) -> _Source:
    """With the defaults that follow from what the file holds."""
    if not source.told(lambda: is_array(source.file.content)):
        _refuse(table, ["domain"], "a text file has its arguments in a column")
        return source
    _refuse(table, TEXT_KEYS, "it is for text files")
    values, is_picture = source.samples()
    if is_picture:
        _refuse(table, ["columns"], "a picture has none")
    elif source.dialect.columns or (not source.domain and are_pairs(values)):
        _refuse(table, ["domain"], "with columns, the arguments are in the first of them")
        return source
    domain = source.domain or mesh.domain
    if len(domain) != values.ndim:
        covered = "its domain" if source.domain else "the mesh"
        example = ", ".join(["[0, 1]"] * values.ndim)
        raise InputError(
            f"{source.title}: the data have {values.ndim} ax{'ie'[values.ndim > 1]}s and {covered} "
            f"has {len(domain)}; give the box that they cover, as in domain = [{example}]"
            + ", or columns = [1, 2] for a table"
            * (values.ndim == 2 and not is_picture)
        )
    interpolation = "step" if are_labels(values) or min(values.shape) == 1 else "linear"
    return replace(source, domain=domain, interpolation=interpolation)


def _refuse(table: Table, keys: Iterable[str], cause: str) -> None:
    for key in filter(table.__contains__, keys):
        raise table.get(key).error(f"{cause}; remove it")


def _file(entry: Entry) -> DataFile:
    if not isinstance(entry.value, DataFile):
        raise entry.error(
            f"give the path of a text file, a .npy array or a picture, not {shown(entry.value)}"
        )
    return entry.value


def _in_memory(entry: Entry) -> DataFile:
    pairs = entry.value
    for pair in pairs if isinstance(pairs, list) and pairs else [pairs]:
        if pair is pairs or not isinstance(pair, list) or len(pair) != 2:
            raise entry.error(
                "give pairs of an argument and a value, as in [[300, 15], [900, 27]], "
                f"not {shown(pair)}{entry.part(pair).comma_hint(2) * (pair is not pairs)}"
            )
    # Plain numbers bypass the parser, which has a limit on the terms of a case.
    numbers = (
        n if type(n) in (int, float) and abs(n) <= limits.LARGEST else entry.part(n).number()
        for pair in pairs
        for n in pair
    )
    return DataFile(Path("values.npy"), as_npy(np.fromiter(numbers, float).reshape(-1, 2)))


def _dialect(table: Table) -> Dialect:
    choices = {"decimal": NUMBER_READINGS, "dates": DATE_READINGS, "gaps": ("error", "bridge")}
    chosen: Any = {
        key: table.get(key).choice(each) for key, each in choices.items() if key in table
    }
    if "columns" not in table:
        return Dialect(**chosen)
    entry = table.get("columns")
    if not isinstance(entry.value, list) or len(entry.value) != 2:
        raise entry.error(
            'give two names or two numbers from 1, as in ["time", "air"] or [1, 3], '
            f"not {shown(entry.value)}"
        )
    columns = (c if isinstance(c, str) else entry.part(c).count(1, 10**6) for c in entry.value)
    return Dialect(tuple(columns), **chosen)


def _domain(table: Table) -> Box | None:
    if "domain" not in table:
        return None
    entry = table.get("domain")
    is_nested = isinstance(entry.value, list) and any(isinstance(i, list) for i in entry.value)
    axes = (entry.part(axis).pair() for axis in (entry.value if is_nested else [entry.value]))
    domain = tuple((low.number(), high.number()) for low, high in axes)
    if any(high - low < limits.SMALLEST for low, high in domain):
        raise entry.error(f"{shown(entry.value)} is empty; give [low, high] with low < high")
    return domain


def _rows(content: bytes, dialect: Dialect) -> Points:
    if is_array(content):
        rows, columns = read_samples(content).values, dialect.columns or (1, 2)
        width = rows.shape[-1] if rows.ndim == 2 else 0
        if not all(isinstance(column, int) and column <= width for column in columns):
            raise DataError(
                f"an array of shape {rows.shape} has no columns {shown(list(columns))}; give it a "
                "row for each point, and count its columns from 1"
            )
        knots, values = (rows[:, int(column) - 1].astype(float) for column in columns)
        knots, values, _ = in_order(knots, values, np.arange(1, len(rows) + 1), "row")
    else:
        knots, values = read_columns(content, dialect)
    if max(abs(knots).max(), abs(values).max()) > limits.LARGEST:
        raise DataError(f"a number is beyond ±{limits.LARGEST:g}; rescale the data")
    return knots, values


def _doubt(source: _Source, knots: np.ndarray, values: np.ndarray) -> str | None:
    """Rows for the hours 0 to 23 make a period of 23 hours."""
    period = knots[-1] - knots[0]
    meant = period + knots[-1] - knots[-2]
    is_short = period not in _CYCLES and any(math.isclose(meant, cycle) for cycle in _CYCLES)
    if source.outside != "periodic" or not is_short:
        return None
    return (
        f"{source.title} repeats every {period:.10g}, from its first row to its last. For a period "
        f"of {meant:.10g}, add a row at {knots[0] + meant:.10g} with the value {values[0]:g}."
    )
