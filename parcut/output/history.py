"""history.csv."""

import os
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
        data = text.encode()
        with files.writing(self._path):
            while data:
                data = data[self._file.write(data) :]


def _length_through(path: Path, last_step: int) -> int:
    if last_step < 0 or not path.exists():
        return 0
    with path.open("rb") as file:
        length = len(file.readline())
        for line in file:
            step = line.partition(b",")[0]
            if not line.endswith(b"\n") or (step.isdigit() and int(step) > last_step):
                break
            length += len(line)
    return length
