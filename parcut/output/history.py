"""history.csv."""

import os
from contextlib import suppress
from pathlib import Path

from parcut.output import files
from parcut.output.state import State

COLUMNS = ("step", "time", "dt", "min", "max", "mass", "energy", "cutoff", "seconds")
HEADER = ",".join(COLUMNS) + "\n"


class History:
    """The open file, on one rank. Rows after ``last_step``, and a torn one, are dropped first."""

    def __init__(self, path: Path, last_step: int) -> None:
        self._path = path
        with files.writing(path):
            length = _length_through(path, last_step)
            self._file = path.open("ab", buffering=0)
            self._file.truncate(length)
        if length == 0:
            self._write(HEADER)

    def add(self, state: State, cutoff: float, seconds: float) -> None:
        values = state.step, state.time, state.dt, state.min, state.max, state.mass, state.energy
        self._write(",".join(map(repr, (*values, cutoff, round(seconds, 6)))) + "\n")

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


def _length_through(path: Path, last_step: int) -> int:
    if last_step < 0 or not path.exists():
        return 0
    with path.open("rb") as file:
        header = file.readline()
        length = len(header) if header.endswith(b"\n") else 0
        for line in file:
            # After a power cut, the part that was never synced can hold anything.
            step = line.partition(b",")[0]
            if line.endswith(b"\n") and step.isdigit() and len(step) < 20:
                if int(step) > last_step:
                    break
                length = file.tell()
    return length
