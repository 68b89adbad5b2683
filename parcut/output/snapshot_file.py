"""Reading one snapshot. Needs no MPI."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from parcut.case import Case, stored_case
from parcut.case.specs.formula import AXES
from parcut.errors import InputError
from parcut.parallel.libraries import hdf5_for_reading
from parcut.space.grid.axis import Axis, axes_of
from parcut.space.grid.lobatto import Array
from parcut.space.operators.medium import medium_of
from parcut.space.sampling.elements import sample

FORMAT_VERSION = 2
"""The newest that can be read."""


def format_version(case: Case) -> int:
    """A reader of version 1 looks for the one dataset ``u``, which a case of one u still has."""
    return 2 if case.has_fields else 1


class SnapshotFile:
    """The header is read at once, and values only when they are asked for."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._open(KeyError, TypeError, ValueError) as file:
            version = int(file.attrs["format_version"])
            require_known_format(path, version, FORMAT_VERSION)
            self.time, self.step = float(file.attrs["time"]), int(file.attrs["step"])
            text = file.attrs["case"]
            self._text = text.decode() if isinstance(text, bytes) else str(text)
            name = "u" if version == 1 else min(set(file) - set(AXES))
            self._shape = file[name].shape

    @cached_property
    def case(self) -> Case:
        return stored_case(self._text)

    @property
    def members(self) -> tuple[str, ...]:
        """The names of its datasets, in the order of the case."""
        return self.case.members

    @cached_property
    def axes(self) -> tuple[Axis, ...]:
        axes = axes_of(self.case)
        if self._shape != (shape := tuple(axis.size for axis in reversed(axes))):
            raise InputError(
                f"{self.path} holds a field of shape {self._shape}, but the mesh of its case has "
                f"shape {shape}. Use a snapshot as parcut wrote it."
            )
        return axes

    def axes_for(self, member: str) -> tuple[Axis, ...]:
        """With that member's own walls, on which its basis may depend."""
        specs = [spec for spec in self.case.fields if member in spec.members]
        return medium_of(self.case, specs[0]).axes if self.axes and specs else self.axes

    def require_box(self, axes: Sequence[Axis]) -> None:
        theirs, ours = ([[axis.low, axis.high] for axis in box] for box in (self.axes, axes))
        slack = 1e-9 * np.diff(ours)
        if len(theirs) != len(ours) or (abs(np.subtract(theirs, ours)) > slack).any():
            raise InputError(
                f"{self.path} is on the box {theirs}, not {ours}. Make mesh.domain the same."
            )

    @contextmanager
    def datasets(self, members: Sequence[str]) -> Iterator[list[Any]]:
        """The h5py datasets of these members."""
        with self._open() as file:
            found = [file.get(name) for name in members]
            for name, dataset in zip(members, found, strict=True):
                if getattr(dataset, "shape", None) != self._shape:
                    raise OSError(f"it holds no field {name} of shape {self._shape}")
            yield found

    @contextmanager
    def dataset(self, member: str = "u") -> Iterator[Any]:
        with self.datasets([member]) as (dataset,):
            yield dataset

    def sample(self, points: Sequence[Array], member: str = "u") -> Array:
        """A member on the grid of these x, y and z positions, indexed ``[z, y, x]``."""
        with self.dataset(member) as dataset:
            return sample(dataset, self.axes_for(member), points)[0]

    @contextmanager
    def _open(self, *faults: type[Exception]) -> Iterator[Any]:
        """``faults`` are what else means that the file is bad, beside an ``OSError``."""
        h5py = hdf5_for_reading()
        caught: tuple[type[Exception], ...] = (OSError, *faults)
        try:
            with h5py.File(self.path, "r", locking=False) as file:
                yield file
        except caught as error:
            cause = str(error).splitlines()[0] if self.path.exists() else "it does not exist"
            raise InputError(
                f"{self.path} cannot be read as a snapshot ({cause}). Name a whole file from "
                "the snapshots folder of a run."
            ) from error


def require_known_format(path: Path, found: int, newest: int) -> None:
    if found > newest:
        raise InputError(
            f"{path} has format version {found}, and this parcut reads up to {newest}. "
            "Upgrade parcut to the release that wrote it."
        )
