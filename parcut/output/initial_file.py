"""Initial data from a snapshot or a .npy file. Each rank reads only what its block needs."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from parcut.equations.bounds import Bounds
from parcut.errors import InputError
from parcut.output.snapshot_file import SnapshotFile
from parcut.space.axis import Axis
from parcut.space.layout import pieces
from parcut.space.lobatto import Array
from parcut.space.mesh import Mesh
from parcut.space.sampling import sample


def open_initial(path: Path, axes: Sequence[Axis]) -> SnapshotFile | np.ndarray:
    """Open the file, without reading its values, and check that it fits the mesh."""
    try:
        return (
            _open_array(path, axes) if path.suffix.lower() == ".npy" else _open_snapshot(path, axes)
        )
    except InputError as error:
        raise InputError(f"initial.file: {error}") from error


def load_initial(path: Path, mesh: Mesh, u: Array) -> Bounds:
    """Fill the block. The range is of the stored values, which interpolation may overshoot."""
    source = open_initial(path, mesh.axes)
    if not isinstance(source, SnapshotFile):
        u[...] = source[mesh.box]
        return Bounds(float(u.min()), float(u.max()))
    ranges = []
    with source.dataset() as dataset:
        for box in pieces(mesh.shape, 1 << 21):
            points = [values.ravel() for values in mesh.patch(box).coordinates.values()]
            u[box], used = sample(dataset, source.axes, points)
            ranges.append(used)
    return Bounds(float(np.min(ranges)), float(np.max(ranges)))


def _open_snapshot(path: Path, axes: Sequence[Axis]) -> SnapshotFile:
    snapshot = SnapshotFile(path)
    snapshot.require_box(axes)
    return snapshot


def _open_array(path: Path, axes: Sequence[Axis]) -> np.ndarray:
    shape = tuple(axis.size for axis in reversed(axes))
    try:
        array = np.lib.format.open_memmap(path, mode="r")
    except Exception as error:  # NumPy's header parser raises half a dozen kinds.
        raise InputError(
            f"{path} cannot be read as a NumPy array ({error}). Save it with numpy.save."
        ) from error
    if array.shape != shape or array.dtype.kind not in "fiub":
        order = ", ".join(axis.name for axis in reversed(axes))
        raise InputError(
            f"{path} holds {array.dtype} values of shape {array.shape}. This mesh needs real "
            f"ones of shape {shape}, indexed [{order}], without a periodic axis's last node."
        )
    return array
