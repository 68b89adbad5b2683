"""Reading one snapshot. Needs no MPI."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from parcut.case import stored_case
from parcut.errors import InputError
from parcut.space.axis import axes_of
from parcut.space.lobatto import Array
from parcut.space.sampling import sample

FORMAT_VERSION = 1


class SnapshotFile:
    """The header is read at once, and values only when they are asked for."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._open() as file:
            require_known_format(path, int(file.attrs["format_version"]), FORMAT_VERSION)
            self.time, self.step = float(file.attrs["time"]), int(file.attrs["step"])
            text = file.attrs["case"]
            self.case = stored_case(text.decode() if isinstance(text, bytes) else text)
        self.axes = axes_of(self.case)

    @contextmanager
    def dataset(self) -> Iterator[Any]:
        """The h5py dataset ``u``."""
        with self._open() as file:
            yield file["u"]

    def sample(self, points: Sequence[Array]) -> Array:
        """The field on the grid of these x, y and z positions, indexed ``[z, y, x]``."""
        with self.dataset() as dataset:
            return sample(dataset, self.axes, points)[0]

    @contextmanager
    def _open(self) -> Iterator[Any]:
        import h5py  # Late, because which build Debian loads depends on whether MPI has started.

        try:
            with h5py.File(self.path, "r", locking=False) as file:
                yield file
        except (OSError, KeyError) as error:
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
