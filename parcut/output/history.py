"""history.csv."""

import csv
import io
import math
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from parcut.case import Case
from parcut.case.specs.output import history_columns
from parcut.output import files
from parcut.output.state import Range, State

ANY_HEADER = re.compile(rb"step,time,dt,.*,energy,cutoff,seconds(,.*)?")


def range_columns(case: Case, member: str) -> list[str]:
    """Those of the member's least value, greatest value and mass."""
    return [f"{member}_{part}" if case.has_fields else part for part in Range._fields]


def columns_of(case: Case) -> list[str]:
    return history_columns(case.fields if case.has_fields else (), case.output)


def row_of(
    case: Case, state: State, cutoff: float | None = None, seconds: float = math.nan
) -> dict[str, float]:
    """A state as a row of the history, by column. ``cutoff`` is by default that of its step."""
    row = {"step": state.step, "time": state.time, "dt": state.dt}
    if case.has_fields:
        for member, measures in state.ranges.items():
            row.update(zip(range_columns(case, member), measures, strict=True))
    else:
        row.update(min=state.min, max=state.max, mass=state.mass)
    cutoff = state.cutoff if cutoff is None else cutoff
    row.update(energy=state.energy, cutoff=cutoff, seconds=round(seconds, 6))
    for kind, names in case.output.observables.items():
        row.update({name: getattr(state, kind).get(name, math.nan) for name in names})
    return row


def header_of(columns: Sequence[str]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(columns)
    return text.getvalue()


def columns_in(header: bytes) -> list[str] | None:
    """None unless it is a whole first line, as parcut writes them."""
    if not (header.endswith(b"\n") and ANY_HEADER.fullmatch(header.strip())):
        return None
    return next(csv.reader([header.strip().decode(errors="replace")]))


class History:
    """The open file, on one rank. Rows after ``last_step``, and a torn one, are dropped first.

    A resume may change the observables. A column then has nan in the rows that lack it.
    """

    def __init__(self, path: Path, case: Case, last_step: int) -> None:
        self._path, self._case, columns = path, case, columns_of(case)
        with files.writing(path):
            found, length = _kept_through(path, last_step)
            added = [name for name in columns if found and name not in found]
            if found and added:
                length = _widen(path, found, added, last_step)
            self._file = path.open("ab", buffering=0)
            self._file.truncate(length)
        columns = found + added if found else columns
        self._columns = columns
        if length == 0:
            self._write(header_of(columns))

    def add(self, state: State, cutoff: float, seconds: float) -> None:
        row = row_of(self._case, state, cutoff, seconds)
        values = (row.get(name, math.nan) for name in self._columns[1:])
        self._write(",".join([str(state.step), *(repr(float(value)) for value in values)]) + "\n")

    def sync(self) -> None:
        with files.writing(self._path):
            os.fsync(self._file.fileno())

    def close(self) -> None:
        self._file.close()

    def _write(self, text: str) -> None:
        data, written = text.encode(), 0
        with files.writing(self._path):
            try:
                while written < len(data):
                    written += self._file.write(data[written:])
            except OSError:
                # Half a row would read as a whole one with other numbers.
                with suppress(OSError):
                    self._file.truncate(self._file.seek(0, os.SEEK_END) - written)
                raise


def _kept_through(path: Path, last_step: int) -> tuple[list[str] | None, int]:
    """The file's columns, and its length up to the end of that step's row."""
    if last_step < 0 or not path.exists():
        return None, 0
    with path.open("rb") as file:
        header = file.readline()
        length = len(header) if header.endswith(b"\n") else 0
        for _ in _rows_through(file, last_step):
            length = file.tell()
    return columns_in(header), length


def _rows_through(file: BinaryIO, last_step: int) -> Iterator[bytes]:
    for line in file:
        # After a power cut, the part that was never synced can hold anything.
        step = line.partition(b",")[0]
        if line.endswith(b"\n") and step.isdigit() and len(step) < 20:
            if int(step) > last_step:
                return
            yield line


def _widen(path: Path, columns: list[str], added: list[str], last_step: int) -> int:
    """Rewrite the file with more columns. Returns its length."""
    partial, ending = files.partial_name(path), b",nan" * len(added) + b"\n"
    try:
        with path.open("rb") as old, partial.open("wb") as new:
            new.write(header_of(columns + added).encode())
            new.writelines(row.rstrip() + ending for row in _rows_through(old, last_step))
        files.publish(partial, path)
    finally:
        files.discard(partial)
    return path.stat().st_size
