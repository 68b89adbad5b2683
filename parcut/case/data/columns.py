"""Two columns of a text file as the points of a curve."""

import io
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from parcut.case import limits
from parcut.case.data.cells import DATE_READINGS, NUMBER_READINGS, is_date, is_value, tidied
from parcut.case.data.files import DataError
from parcut.case.data.layout import (
    COMMENT,
    HEAD_LINES,
    SPACES,
    Layout,
    find_layout,
    rows_of,
    too_wide,
)
from parcut.case.decoding import encoding_of
from parcut.expressions.spelling import listed, shown
from parcut.expressions.tables.curve import Points

_BATCH = 50_000
"""Rows that are held as text at one time."""
_MISSING = {"", "-", "--", "---", "?", "na", "n/a", "#n/a", "nan", "null", "none"}
_REGULAR = 0.8
"""A log is regular if this share of its intervals are equal, to 1%."""


class Dialect(NamedTuple):
    """What the case says about a text file. None leaves it to the file."""

    columns: tuple[str | int, ...] | None = None
    decimal: str | None = None
    dates: str | None = None
    gaps: str | None = None


def read_columns(content: bytes, dialect: Dialect) -> Points:
    text = _lines(content)
    head = list(islice(text, HEAD_LINES))
    layout = find_layout(head, dialect.columns)
    batches = _batches(chain(head, text), layout, dialect.gaps == "bridge")
    first = next(batches, None)
    if first is None:
        raise DataError("no row has both the argument and the value; choose other columns")
    dated = all(map(is_date, first[1][:3]))
    numbers = _chosen(NUMBER_READINGS, dialect.decimal)
    argument = (
        _Column("dates", _chosen(DATE_READINGS, dialect.dates))
        if dated
        else _Column("decimal", numbers)
    )
    value, lines = _Column("decimal", numbers), []
    for numbered, arguments, cells in chain([first], batches):
        argument.take(numbered, arguments)
        value.take(numbered, cells)
        lines.append(np.array(numbered))
    if not dated:
        argument.share_reading(value)
    places = np.concatenate(lines)
    knots, values = (column.decided(layout.separator) for column in (argument, value))
    knots, values, places = in_order(knots, values, places, "line")
    if dated and dialect.gaps != "bridge":
        _check_regular(knots, places)
    return knots, values


def in_order(
    knots: np.ndarray, values: np.ndarray, places: np.ndarray, unit: str
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rising, if they rise or fall throughout. ``places`` number the rows, in that ``unit``."""
    if len(knots) < 2:
        raise DataError("a table needs at least two rows; add one, or write a number instead")
    steps = np.sign(np.diff(knots))
    falls = steps.sum() < 0
    for i in np.flatnonzero(steps != (-1 if falls else 1))[:1]:
        here, before = f"{unit} {places[i + 1]}", f"{unit} {places[i]}"
        if steps[i] == 0:
            raise DataError(
                f"{here} repeats the time or argument of {before}; remove one of them, or for a "
                'jump move one a little or set interpolation = "step"'
            )
        raise DataError(f"{here} is out of order after {before}; sort the rows by the argument")
    way = slice(None, None, -1 if falls else 1)
    return knots[way], values[way], places[way]


def _chosen(
    readings: Mapping[str, Callable[[str], float]], name: str | None
) -> Mapping[str, Callable[[str], float]]:
    return {name: readings[name]} if name else readings


def _lines(content: bytes) -> Iterator[str]:
    if content.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise DataError("this is a workbook or an archive; save the table in it as CSV")
    encoding = encoding_of(content)
    if encoding == "utf-8" and b"\0" in content[:4096]:
        raise DataError("this is not text, a .npy array, a PNG or a TIFF; save it as one of these")
    if (count := max(content.count(b"\n"), content.count(b"\r"))) > limits.DATA_LINES:
        raise DataError(
            f"there are {count:,} lines, and the limit is {limits.DATA_LINES:,}; thin them out"
        )
    if encoding == "utf-8" and not content.isascii():
        try:
            content.decode()
        except UnicodeDecodeError:
            encoding = "cp1252"  # Only names and units can be misread, never numbers.
    text = io.TextIOWrapper(io.BytesIO(content), encoding, "replace")
    return chain([text.readline().removeprefix("\ufeff")], text)


def _batches(
    lines: Iterable[str], layout: Layout, bridges: bool
) -> Iterator[tuple[list[int], list[str], list[str]]]:
    """The line numbers, arguments and values of the rows of data."""
    numbered: list[int] = []
    arguments: list[str] = []
    values: list[str] = []
    remark = None  # a line of text, which is a footer if no data follow
    for line, cells in rows_of(lines, layout.separator):
        if line < layout.start:
            continue
        argument = tidied(" ".join(cells[layout.argument]))
        if not argument.removeprefix("-")[:1].isdigit() and not is_value(argument):
            tidy = [*map(tidied, cells)]
            if any(tidy) and not tidy[0].startswith(COMMENT) and tidy not in layout.header:
                remark = remark or line
                if not bridges and is_value(next(filter(None, tidy))):
                    raise _gap(line, "argument")
            continue
        if remark and not bridges:
            raise _gap(remark, "number or date as its argument")
        if len(cells) != layout.width:
            if any(map(tidied, cells[layout.width :])):
                raise too_wide(line, layout.width)
            if layout.separator == SPACES:  # Nothing shows which cell is missing.
                cells = []
        value = tidied(cells[layout.value]) if layout.value < len(cells) else ""
        if value.lower() in _MISSING:
            if not bridges:
                raise _gap(line, "value")
            continue
        numbered.append(line)
        arguments.append(argument)
        values.append(value)
        if len(numbered) == _BATCH:
            yield numbered, arguments, values
            numbered, arguments, values = [], [], []
    if numbered:
        yield numbered, arguments, values


def _gap(line: int, what: str) -> DataError:
    return DataError(
        f'line {line} has no {what}; fill the gap, or set gaps = "bridge" to interpolate across it'
    )


class _Column:
    """Reads its cells in every way that fits all of them so far.

    ``key`` is the key of the case that chooses among the ``readings``.
    """

    def __init__(self, key: str, readings: Mapping[str, Callable[[str], float]]) -> None:
        self._key, self._readings = key, readings
        self._found: dict[str, list[np.ndarray]] = {name: [] for name in readings}
        self._doubtful: tuple[int, str] | None = None
        """The first cell that two readings read differently."""

    def take(self, lines: Sequence[int], cells: Sequence[str]) -> None:
        batch: dict[str, np.ndarray] = {}
        failures = []
        for name in self._found:
            batch[name] = read = self._read(name, cells, batch)
            failures += np.flatnonzero(~np.isfinite(read))[:1].tolist()
        fitting = {name: read for name, read in batch.items() if np.isfinite(read).all()}
        if not fitting:
            i, kind = max(failures), "date" if self._key == "dates" else "number"
            raise DataError(
                f"line {lines[i]} has {shown(cells[i])}, which is not a {kind} like those above "
                f"it; write every {kind} of the column in one way, with no unit"
            )
        self._found = {name: [*self._found[name], read] for name, read in fitting.items()}
        differs = np.ptp([*fitting.values()], axis=0) > 0
        if differs.any() and not self._doubtful:
            self._doubtful = lines[differs.argmax()], cells[differs.argmax()]

    def share_reading(self, other: "_Column") -> None:
        """What one column shows about the decimal mark holds for the other, if it can."""
        if common := self._found.keys() & other._found.keys():
            for column in (self, other):
                column._found = {
                    name: column._found[name] for name in column._found if name in common
                }

    def decided(self, separator: str) -> np.ndarray:
        found = {name: np.concatenate(parts) for name, parts in self._found.items()}
        if self._key == "dates":
            # Seconds since 2000 are exact to a microsecond.
            found = {name: (read - read.min()).round(6) for name, read in found.items()}
            found = _in_sequence(found)
        first, *others = found.values()
        if all(np.array_equal(first, other) for other in others):
            return first
        assert self._doubtful
        line, cell = self._doubtful
        # 1.234 is taken as written, except where a spreadsheet with decimal commas would have
        # written just this: between semicolons, and beside whole numbers.
        may_group = separator == ";" and (first == others[0]).any()
        if self._key == "decimal" and "," not in cell and not may_group:
            return first
        settings = listed([f'{self._key} = "{name}"' for name in found])
        raise DataError(f"line {line} has {shown(cell)}, which is ambiguous; set {settings}")

    def _read(self, name: str, cells: Sequence[str], done: Mapping[str, np.ndarray]) -> np.ndarray:
        """With nan from the first cell on that it cannot read."""
        if self._key == "dates" and done and all(cell[:4].isdigit() for cell in cells):
            return next(iter(done.values()))  # A year of four digits leaves one order.
        if self._key == "decimal" and (name == "." or "." not in "".join(cells)):
            with suppress(ValueError):
                return np.fromiter(map(float, cells), float, len(cells))
        read: list[float] = []
        with suppress(ValueError):
            for cell in cells:
                read.append(self._readings[name](cell))
        return np.array(read + [math.nan] * (len(cells) - len(read)))


def _in_sequence(found: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The readings under which the dates keep one direction, or all if none does."""
    steps = {name: np.diff(read) for name, read in found.items()}
    orderly = [name for name, step in steps.items() if (step >= 0).all() or (step <= 0).all()]
    return {name: found[name] for name in orderly or list(found)[:1]}


def _check_regular(seconds: np.ndarray, lines: np.ndarray) -> None:
    """Rows that are missing from a regular log are a gap too."""
    intervals = np.diff(seconds)
    usual = np.median(intervals)
    if np.mean(abs(intervals - usual) < 0.01 * usual) >= _REGULAR:
        for i in np.flatnonzero(intervals > 1.5 * usual)[:1]:
            raise DataError(
                f"line {lines[i + 1]} comes {intervals[i]:g} s after line {lines[i]}, where most "
                f'rows are {usual:g} s apart; fill the gap, or set gaps = "bridge" to interpolate '
                "across it"
            )
