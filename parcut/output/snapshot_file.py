"""Reading one snapshot, or one file of a slice. Needs no MPI."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import cached_property, lru_cache
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from parcut.case import Case, stored_case
from parcut.case.specs.formula import AXES
from parcut.errors import InputError
from parcut.parallel.libraries import hdf5_for_reading
from parcut.space.grid.axis import Axis, axes_of
from parcut.space.grid.lobatto import Array
from parcut.space.sampling.elements import sample

FORMAT_VERSION = 2
"""The newest that can be read."""


def format_version(case: Case) -> int:
    """A reader of version 1 looks for the one dataset ``u``, which a case of one u still has."""
    return 2 if case.has_fields else 1


class Snapshot:
    """The fields at one time, on the whole mesh or on a slice of it."""

    case: Case
    time: float
    members: tuple[str, ...]
    """Those that it holds, in the order of the case."""
    axes: tuple[Axis, ...]
    """In the order x, y, z. A slice lacks those that it cuts."""

    def axes_for(self, member: str) -> tuple[Axis, ...]:
        """With that member's own walls, on which the Fourier basis depends."""
        specs = [spec for spec in self.case.fields if member in spec.members]
        own = axes_of(self.case, specs[0] if specs else None)
        return tuple(own[AXES.index(axis.name)] for axis in self.axes)

    def datasets(self, members: Sequence[str]) -> AbstractContextManager[list[Any]]:
        """The values of these members, each of which can be sliced like a ``[z, y, x]`` array."""
        raise NotImplementedError

    @contextmanager
    def dataset(self, member: str = "u") -> Iterator[Any]:
        with self.datasets([member]) as (dataset,):
            yield dataset

    def sample(self, points: Sequence[Array], member: str = "u") -> Array:
        """A member on the grid of these x, y and z positions, indexed ``[z, y, x]``."""
        with self.dataset(member) as dataset:
            return sample(dataset, self.axes_for(member), points)[0]


class SnapshotFile(Snapshot):
    """The header is read at once, and values only when they are asked for."""

    newest_format = FORMAT_VERSION

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._open(KeyError, TypeError, ValueError) as file:
            version = int(file.attrs["format_version"])
            require_known_format(path, version, self.newest_format)
            self.time, self.step = float(file.attrs["time"]), int(file.attrs["step"])
            text = file.attrs["case"]
            self._text = text.decode() if isinstance(text, bytes) else str(text)
            self._names = set(file)
            self._slice = file.attrs.get("slice")

    @cached_property
    def case(self) -> Case:  # type: ignore[override]
        return _case_in(self._text)

    @cached_property
    def members(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(name for name in self.case.members if name in self._names)

    @cached_property
    def axes(self) -> tuple[Axis, ...]:  # type: ignore[override]
        with self.datasets(self.members[:1] or self.case.members[:1]):
            return tuple(axis for a, axis in enumerate(axes_of(self.case)) if a not in self._cut)

    @property
    def _cut(self) -> Collection[int]:
        """The numbers of the axes along which a slice's file has a single node."""
        return () if self._slice is None else self.case.output.slices[self._slice].at

    def require_box(self, axes: Sequence[Axis]) -> None:
        theirs, ours = ([[axis.low, axis.high] for axis in box] for box in (self.axes, axes))
        slack = 1e-9 * np.diff(ours)
        if len(theirs) != len(ours) or (abs(np.subtract(theirs, ours)) > slack).any():
            raise InputError(
                f"{self.path} is on the box {theirs}, not {ours}. Make mesh.domain the same."
            )
        if self.axes[0].power != axes[0].power:
            raise InputError(
                f"{self.path} has mesh.geometry = {self.case.mesh.geometry!r}. Make it the same."
            )

    @contextmanager
    def datasets(self, members: Sequence[str]) -> Iterator[list[Any]]:
        """The h5py datasets of these members."""
        numbered = list(enumerate(axes_of(self.case)))[::-1]
        kept = [a not in self._cut for a, _ in numbered]
        shape = tuple(1 if a in self._cut else axis.size for a, axis in numbered)
        with self._open() as file:
            found = [file.get(name) for name in members]
            for name, dataset in zip(members, found, strict=True):
                if not hasattr(dataset, "shape"):
                    raise OSError(f"it holds no field {name}")
                if dataset.shape != shape:
                    raise InputError(
                        f"{self.path} holds a field of shape {dataset.shape}, but the mesh of its "
                        f"case has shape {shape}. Use a snapshot as parcut wrote it."
                    )
            yield found if all(kept) else [_Squeezed(dataset, kept) for dataset in found]

    @contextmanager
    def _open(self, *faults: type[Exception]) -> Iterator[Any]:
        """``faults`` are what else means that the file is bad, beside an ``OSError``."""
        h5py = hdf5_for_reading()
        caught: tuple[type[Exception], ...] = (OSError, *faults)
        try:
            with h5py.File(self.path, "r", locking=False) as file:
                yield file
        except caught as error:
            missing = isinstance(error, FileNotFoundError)
            cause = "it does not exist" if missing else str(error).splitlines()[0]
            raise InputError(
                f"{self.path} cannot be read as a snapshot ({cause}). Name a whole file from "
                "the snapshots folder of a run."
            ) from error


class _Squeezed:
    """A slice's dataset, indexed without the axes that it cuts."""

    def __init__(self, dataset: Any, kept: Sequence[bool]) -> None:
        self._dataset, self._kept = dataset, kept
        self.shape = tuple(compress(dataset.shape, kept))

    def __getitem__(self, index: Any) -> Any:
        parts = list(index) if isinstance(index, tuple) else [index]
        if ... not in parts:
            parts.append(...)
        rest = parts.index(...)
        parts[rest : rest + 1] = [slice(None)] * (len(self.shape) + 1 - len(parts))
        whole = [parts.pop(0) if kept else 0 for kept in self._kept]
        return self._dataset[*whole, *parts]


@lru_cache(maxsize=1)
def _case_in(text: str) -> Case:
    """The snapshots of a run share one case, which is slow to read."""
    return stored_case(text)


def require_known_format(path: Path, found: int, newest: int) -> None:
    if found > newest:
        raise InputError(
            f"{path} has format version {found}, and this parcut reads up to {newest}. "
            "Upgrade parcut to the release that wrote it."
        )
