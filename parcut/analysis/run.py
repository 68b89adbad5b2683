"""A run's folder, read back. Needs no MPI."""

import os
from collections.abc import Sequence
from functools import cached_property
from itertools import chain, takewhile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from parcut.analysis.series import Series, Slice
from parcut.case import Case, stored_case
from parcut.case.specs.formula import AXES
from parcut.errors import InputError
from parcut.expressions.spelling import shown
from parcut.output import folder as layout
from parcut.output.history import columns_in, columns_of
from parcut.output.snapshot_file import Snapshot, SnapshotFile
from parcut.output.summary import read_summary
from parcut.space.grid.lobatto import Array


class Run(Series):
    """What ``open_run`` and ``solve`` return. Open a live run again to see more of it."""

    folder: Path | None
    """None for a run from ``solve``."""
    summary: dict[str, Any] | None
    """What summary.json holds; None while the run is going, or after it was killed."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = path = absolute_folder(folder)
        super().__init__(_read_case(path), _Files(layout.frame_paths(path)), str(path))
        self.summary = read_summary(path)

    def __repr__(self) -> str:
        place, count = self.folder or "memory", len(self._snapshots)
        return f"<Run of {self.case.name} in {place}, with {count} snapshots>"

    @cached_property
    def history(self) -> dict[str, NDArray[Any]]:
        """The columns of history.csv. ``step`` has integers."""
        assert self.folder is not None
        return by_column(*_read_history(self.folder / layout.HISTORY, columns_of(self.case)))

    @cached_property
    def slices(self) -> dict[str, Slice]:
        """Those of ``output.slices``, by name. Each is read and measured as a run is."""
        assert self.folder is not None
        return {
            name: Slice(self.case, _Files(layout.frame_paths(self.folder, name)), f"slice {name}")
            for name in layout.slice_names(self.folder)
        }

    def evaluate(
        self,
        x: ArrayLike,
        y: ArrayLike | None = None,
        z: ArrayLike | None = None,
        *,
        time: float | None = None,
        field: str | None = None,
    ) -> Array:
        """The field at points whose coordinates broadcast together.

        For a family's own name, the members lie along a further first axis.
        """
        given = {name: at for name, at in zip(AXES, (x, y, z), strict=True) if at is not None}
        if list(given) != (names := list(AXES[: self.case.dimension])):
            raise InputError(f"This run is in {len(names)}D. Call evaluate({', '.join(names)}).")
        return self._evaluate(list(given.values()), time, field)


class _Files(Sequence[Snapshot]):
    """Each is opened when it is first needed, so a long run opens quickly."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._paths = paths
        self._opened: dict[Path, Snapshot] = {}

    def __len__(self) -> int:
        return len(self._paths)

    def __getitem__(self, number: Any) -> Any:
        if (path := self._paths[number]) not in self._opened:
            self._opened[path] = SnapshotFile(path)
        return self._opened[path]


def open_run(folder: str | os.PathLike[str]) -> Run:
    """Read the folder of a run, whether that has finished, stopped, failed or is still going."""
    return Run(folder)


def absolute_folder(folder: str | os.PathLike[str]) -> Path:
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"folder: give a path, not {shown(folder)}.")
    try:
        return Path(os.path.expanduser(folder)).absolute()  # noqa: PTH111
    except OSError as error:
        raise InputError(
            f"{folder} cannot be found, because the working directory is gone. Change to one that "
            "exists, or give the whole path."
        ) from error


def by_column(columns: Sequence[str], table: Array) -> dict[str, NDArray[Any]]:
    return dict(zip(columns, table.T, strict=True)) | {"step": table[:, 0].astype(np.int64)}


def _read_case(folder: Path) -> Case:
    remedy = "Name the folder that parcut run wrote."
    try:
        text = (folder / layout.CASE).read_text(encoding="utf-8", errors="replace")
    except OSError as error:
        cause = f"{layout.CASE}: {error.strerror}"
        if isinstance(error, PermissionError):
            remedy = "Mend the permissions of the folder, and of those above it."
        elif isinstance(error, FileNotFoundError) and not folder.exists():
            cause = "it does not exist"
    else:
        if text.startswith(layout.CASE_HEADING):
            return stored_case(text.removeprefix(layout.CASE_HEADING), folder)
        cause = f"parcut did not write its {layout.CASE}"
    raise InputError(f"{folder} holds no run ({cause}). {remedy}")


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
