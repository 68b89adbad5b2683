"""history.csv."""

import codecs
import csv
import errno
import io
import math
import os
import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, count
from pathlib import Path
from typing import BinaryIO

from parcut.case import Case
from parcut.case.specs.output import history_columns
from parcut.errors import RunError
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
        self.warnings: list[str] = []
        with files.writing(path):
            found, self._length = _kept_through(path, last_step)
            added = [name for name in columns if found and name not in found]
            if found and added:
                self._length = _widen(path, found, added, last_step)
            self._file = path.open("a+b", buffering=0)
            self._file.truncate(self._length)
        self._columns = found + added if found else columns
        if self._length == 0:
            self._write(header_of(self._columns))

    def add(self, state: State, cutoff: float, seconds: float) -> None:
        row = row_of(self._case, state, cutoff, seconds)
        values = (repr(float(row.get(name, math.nan))) for name in self._columns[1:])
        text = ",".join([str(state.step), *values]) + "\n"
        try:
            self._write(text)
        except RunError:
            # On NFS, a file that was replaced from another machine can no longer be written.
            if not self.follow():
                raise
            self._write(text)

    def follow(self) -> bool:
        """If another program has replaced or changed the file, go on in what it left.

        A replaced file is still open here, so the rows that the new one lacks are taken from it.
        Returns whether there was anything to do.
        """
        with files.writing(self._path):
            try:
                status = self._path.stat()
                same = os.path.samestat(status, os.fstat(self._file.fileno()))
            except OSError as error:
                if error.errno not in (errno.ENOENT, errno.ESTALE):
                    return False
                same = False
            if same and status.st_size == self._length:
                return False
            if same:
                self._warn("was changed in place during the run, so it may lack some rows")
            files.write_lines(self._path, self._merged())
            self.close()
            self._file = self._path.open("a+b", buffering=0)
            self._length = self._file.seek(0, os.SEEK_END)
        return True

    def _merged(self) -> Iterator[bytes]:
        yield header_of(self._columns).encode()
        last = -1
        with suppress(FileNotFoundError), self._path.open("rb") as file:
            if columns_in(file.readline().removeprefix(codecs.BOM_UTF8)) == self._columns:
                for step, row in _rows(file):
                    last = max(last, step)
                    yield row
            else:
                names = (self._path.with_stem(f"history-edited-{n}") for n in count(1))
                shutil.copyfile(self._path, kept := next(n for n in names if not n.exists()))
                self._warn(f"was saved with other columns during the run; that is now {kept.name}")
        try:
            with os.fdopen(os.dup(self._file.fileno()), "rb") as old:
                old.seek(0)
                commas = len(self._columns) - 1
                yield from (row for n, row in _rows(old) if n > last and row.count(b",") == commas)
        except OSError:
            self._warn("was replaced during the run, so it may lack some rows")

    def _warn(self, text: str) -> None:
        self.warnings.append(f"{self._path.name} {text}. Edit a copy while a run is going.")

    def sync(self) -> None:
        with files.writing(self._path):
            os.fsync(self._file.fileno())

    def close(self) -> None:
        with suppress(OSError):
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
        self._length += written


def _kept_through(path: Path, last_step: int) -> tuple[list[str] | None, int]:
    """The file's columns, and its length up to the end of that step's row."""
    if last_step < 0 or not path.exists():
        return None, 0
    with path.open("rb") as file:
        header = file.readline()
        length = len(header) if header.endswith(b"\n") else 0
        for _ in _rows(file, last_step):
            length = file.tell()
    return columns_in(header), length


def _rows(file: BinaryIO, last_step: float = math.inf) -> Iterator[tuple[int, bytes]]:
    """The whole rows up to a step, each with its step."""
    for line in file:
        # After a power cut, the part that was never synced can hold anything.
        step = line.partition(b",")[0]
        if line.endswith(b"\n") and step.isdigit() and len(step) < 20:
            if int(step) > last_step:
                return
            yield int(step), line


def _widen(path: Path, columns: list[str], added: list[str], last_step: int) -> int:
    """Rewrite the file with more columns. Returns its length."""
    ending = b",nan" * len(added) + b"\n"
    with path.open("rb") as old:
        rows = (row.rstrip() + ending for _, row in _rows(old, last_step))
        files.write_lines(path, chain([header_of(columns + added).encode()], rows))
    return path.stat().st_size
