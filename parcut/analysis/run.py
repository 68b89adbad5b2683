"""A run's folder, read back. Needs no MPI."""

import os
from functools import cached_property
from itertools import chain, takewhile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from parcut.analysis.selection import select
from parcut.case import Case, stored_case
from parcut.errors import InputError
from parcut.output.folder import CASE, CASE_HEADING, HISTORY, snapshot_paths
from parcut.output.history import columns_in, columns_of
from parcut.output.snapshot_file import SnapshotFile
from parcut.output.summary import read_summary
from parcut.space.grid.axis import Axis, axes_of
from parcut.space.grid.lobatto import Array
from parcut.space.sampling.elements import sample_scattered

ROUNDING = 1e-9
"""How far a point may miss the box, or a time its frame, as a fraction of the whole extent."""


class Run:
    """What ``open_run`` returns. Nothing is read twice, so open a live run again to see more."""

    folder: Path
    case: Case
    summary: dict[str, Any] | None
    """What summary.json holds; None while the run is going, or after it was killed."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).expanduser().absolute()
        self.case = _read_case(self.folder)
        self.summary = read_summary(self.folder)
        self._paths = snapshot_paths(self.folder)

    def __repr__(self) -> str:
        return f"<Run of {self.case.name} in {self.folder}, with {len(self._paths)} snapshots>"

    @cached_property
    def history(self) -> dict[str, NDArray[Any]]:
        """The columns of history.csv. ``step`` has integers."""
        columns, table = _read_history(self.folder / HISTORY, columns_of(self.case))
        return dict(zip(columns, table.T, strict=True)) | {"step": table[:, 0].astype(np.int64)}

    @property
    def fields(self) -> tuple[str, ...]:
        """The names of the datasets in a snapshot: each field, or each member of a family."""
        return self.case.members

    @cached_property
    def times(self) -> Array:
        """The times of the snapshots, in order."""
        return np.array([SnapshotFile(path).time for path in self._paths])

    @cached_property
    def coordinates(self) -> tuple[Array, ...]:
        """The positions of the nodes along x, y and z."""
        return tuple(axis.nodes(np.arange(axis.size)) for axis in axes_of(self.case))

    def nodal_values(
        self,
        block: int | slice | tuple[int | slice, ...] = (),
        *,
        time: float | None = None,
        field: str | None = None,
    ) -> Array:
        """A snapshot, by default the last, indexed ``[z, y, x]``. Only ``block`` of it is read.

        For a family's own name, the members lie along a further first axis.
        """
        chosen = select(self.case, field, "field")
        with self._snapshot(time).datasets(chosen.members) as datasets:
            return chosen.gathered(dataset[block] for dataset in datasets)

    def evaluate(
        self,
        x: ArrayLike,
        y: ArrayLike | None = None,
        z: ArrayLike | None = None,
        *,
        time: float | None = None,
        field: str | None = None,
    ) -> Array:
        """A snapshot, by default the last, at points whose coordinates broadcast together.

        For a family's own name, the members lie along a further first axis.
        """
        chosen, snapshot = select(self.case, field, "field"), self._snapshot(time)
        axes = snapshot.axes_for(chosen.members[0])
        points = _points(axes, {"x": x, "y": y, "z": z})
        flat, shape = [at.ravel() for at in points], points[0].shape
        with snapshot.datasets(chosen.members) as datasets:
            values = (sample_scattered(dataset, axes, flat) for dataset in datasets)
            return chosen.gathered(each.reshape(shape)[()] for each in values)

    def _snapshot(self, time: float | None) -> SnapshotFile:
        if not self._paths:
            raise InputError(
                f"{self.folder} has no snapshots. Wait for the first, or run the case again "
                'without output.every = "never".'
            )
        if time is None:
            return SnapshotFile(self._paths[-1])
        gaps = abs(self.times - time)
        nearest = np.argsort(gaps)[:2]
        slack = ROUNDING * np.ptp(self.times) + 4 * np.spacing(abs(self.times).max())
        if not gaps[nearest[0]] <= slack:
            choices = " or ".join(f"{at:.12g}" for at in sorted(self.times[nearest]))
            raise InputError(
                f"time: {self.folder} has no snapshot at {time:.12g}. Take one of the run's "
                f"times, such as {choices}."
            )
        return SnapshotFile(self._paths[nearest[0]])


def open_run(folder: str | os.PathLike[str]) -> Run:
    """Read the folder of a run, whether that has finished, stopped, failed or is still going."""
    return Run(folder)


def _read_case(folder: Path) -> Case:
    try:
        text = (folder / CASE).read_text(encoding="utf-8", errors="replace")
    except OSError as error:
        cause = f"{CASE}: {error.strerror}" if folder.exists() else "it does not exist"
    else:
        if text.startswith(CASE_HEADING):
            return stored_case(text.removeprefix(CASE_HEADING))
        cause = f"parcut did not write its {CASE}"
    raise InputError(f"{folder} holds no run ({cause}). Name the folder that parcut run wrote.")


def _read_history(path: Path, expected: list[str]) -> tuple[list[str], Array]:
    columns = expected
    try:
        with path.open("rb") as file:
            columns = columns_in(file.readline()) or expected
            # A line without its end is being written, or was when the run was killed.
            rows = takewhile(lambda line: line.endswith(b"\n"), file)
            if first := next(rows, None):
                lines = (row.decode("ascii", "replace") for row in chain([first], rows))
                used = range(len(columns))
                return columns, np.loadtxt(lines, delimiter=",", usecols=used, ndmin=2)
    except FileNotFoundError:
        pass
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read ({error}). Mend or remove it.") from error
    return columns, np.empty((0, len(columns)))


def _points(axes: tuple[Axis, ...], given: dict[str, ArrayLike | None]) -> list[Array]:
    names = [axis.name for axis in axes]
    if [name for name, at in given.items() if at is not None] != names:
        raise InputError(f"This run is in {len(axes)}D. Call evaluate({', '.join(names)}).")
    try:
        points = np.broadcast_arrays(*(np.asarray(given[name], float) for name in names))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{', '.join(names)}: give numbers, or arrays that broadcast together ({error})."
        ) from error
    for axis, at in zip(axes, points, strict=True):
        slack = ROUNDING * (axis.high - axis.low)
        outside = at[~((at >= axis.low - slack) & (at <= axis.high + slack))]
        if outside.size:
            raise InputError(
                f"{axis.name} = {outside[0]:.12g} is outside the box. Keep {axis.name} within "
                f"[{axis.low:.12g}, {axis.high:.12g}]."
            )
    return [np.clip(at, axis.low, axis.high) for axis, at in zip(axes, points, strict=True)]
