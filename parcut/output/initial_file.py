"""Initial data from a snapshot or a .npy file, which the ranks read once among them."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from parcut.case.specs.case import Case
from parcut.errors import InputError
from parcut.model.bounds import Bounds
from parcut.output.shared_reading import PIECE_NODES, SharedReader, open_unbuffered
from parcut.output.snapshot_file import SnapshotFile
from parcut.space.grid.axis import Axis, axes_of
from parcut.space.grid.layout import Box, pieces
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Mesh
from parcut.space.sampling.elements import sample
from parcut.space.sampling.waves import nodes_at

MOST_BLOCKS = 2
"""The most of a finer snapshot that a rank holds at once, in blocks of its own."""


def check_initial(case: Case) -> list[str]:
    """Refuse initial data from a file that the run could not use, and return notes on them."""
    if case.initial.file:
        waiting = [name for spec in case.fields if spec.initial is None for name in spec.members]
        open_initial(case.initial.file, axes_of(case), waiting)
    return []


def open_initial(
    path: Path, axes: Sequence[Axis], members: Sequence[str] = ()
) -> SnapshotFile | np.ndarray:
    """Open the file, without reading its values, and check that it fits the mesh and members."""
    try:
        if not _is_array(path):
            return _open_snapshot(path, axes, members)
        if len(members) > 1:
            raise InputError(
                f"{path} holds one field, but {len(members)} take their initial data from it "
                f"({members[0]}, {members[1]}{', ...' * (len(members) > 2)}). Use a snapshot, or "
                "give all but one an initial formula."
            )
        return _open_array(path, axes)
    except InputError as error:
        raise InputError(f"initial.file: {error}") from error


def describe_initial(path: Path, axes: Sequence[Axis]) -> str:
    """For the banner. A square array fits the mesh in either order, so the order is spelled out."""
    if not _is_array(path):
        return str(path)
    order = ", ".join(axis.name for axis in reversed(axes))
    return f"{path}, read as [{order}]" + " (its last index is x)" * (len(axes) > 1)


def load_initial(path: Case | Path, mesh: Mesh, blocks: Mapping[str, Array]) -> dict[str, Bounds]:
    """Fill each member's block. Collective.

    The ranges are of the stored values that this rank used, which interpolation may overshoot.
    """
    if isinstance(path, Case):
        assert path.initial.file is not None
        path = path.initial.file
    with mesh.team.agreed():
        source = open_initial(path, mesh.axes, list(blocks))
    if isinstance(source, SnapshotFile):
        return _load_snapshot(source, mesh, blocks)
    ((name, block),) = blocks.items()
    box = mesh.box
    if not source.flags.c_contiguous:
        source, box, block = source.T, box[::-1], block.T
    SharedReader(mesh.team, source.shape, [box]).read(source.__getitem__, [block])
    return {name: Bounds(float(block.min()), float(block.max()))}


def _load_snapshot(
    source: SnapshotFile, mesh: Mesh, blocks: Mapping[str, Array]
) -> dict[str, Bounds]:
    def fetch(name: str, piece: Box) -> Array:
        with _reading(source.path):
            return np.asarray(file[name][piece], float)

    team, window, ranges = mesh.team, _Window(source.axes, mesh.coordinates), {}
    # From a far finer mesh each rank picks the rows that it needs, which are few of them.
    small = math.prod(window.shape) <= MOST_BLOCKS * math.prod(mesh.shape) + PIECE_NODES
    # Between the nodes of the Fourier basis every node counts, so the field streams by.
    local = source.axes[0].basis != "fourier" or nodes_at(source.axes, mesh.coordinates)
    shared = team.lowest(small and bool(local))
    reader = SharedReader(team, [axis.size for axis in reversed(source.axes)], window.boxes)
    with ExitStack() as cleanup:
        with team.agreed(), _reading(source.path):
            file = cleanup.enter_context(open_unbuffered(source.path))
        for name, block in blocks.items():
            if shared:
                window.fill(reader, partial(fetch, name))
            with team.agreed(), _reading(source.path):
                values = window if shared else file[name]
                ranges[name] = _interpolate(values, source.axes_for(name), mesh, block)
    return ranges


def _interpolate(values: Any, axes: Sequence[Axis], mesh: Mesh, block: Array) -> Bounds:
    ranges = []
    for box in pieces(mesh.shape, 1 << 21):
        points = [along.ravel() for along in mesh.patch(box).coordinates.values()]
        block[box], used = sample(values, axes, points)
        ranges.append(used)
    return Bounds(float(np.min(ranges)), float(np.max(ranges)))


class _Window:
    """The stored nodes that a grid of points needs, sliced like the whole stored array."""

    def __init__(self, axes: Sequence[Axis], points: Sequence[Array]) -> None:
        self._spans = [_spans(*pair) for pair in zip(axes, points, strict=True)][::-1]
        self._nodes = [np.r_[tuple(spans)] for spans in self._spans]
        self.shape = tuple(map(len, self._nodes))
        self.boxes = list(itertools.product(*self._spans))
        self._values = np.empty(0)

    def fill(self, reader: SharedReader, fetch: Callable[[Box], Array]) -> None:
        self._values = np.empty(self.shape)
        reader.read(fetch, [self._values[self._within(box)] for box in self.boxes])

    def _within(self, box: Box) -> Box:
        pairs = zip(self._nodes, box, strict=True)
        return tuple(slice(*nodes.searchsorted([part.start, part.stop])) for nodes, part in pairs)

    def __getitem__(self, key: tuple[int | slice, ...]) -> Array:
        """A slice may cross nodes that no point needs. They come back as some other node."""
        values = self._values
        for nodes, part in zip(self._nodes, key, strict=True):
            if isinstance(part, slice):
                break
            values = values[nodes.searchsorted(part)]
        kept = zip(self._nodes[-values.ndim :], key[-values.ndim :], strict=True)
        index = [nodes.searchsorted(np.r_[part]).clip(max=len(nodes) - 1) for nodes, part in kept]
        return values[np.ix_(*index)]


def _spans(axis: Axis, points: Array) -> list[slice]:
    """The nodes that rising points need: one run, and the first node if the run wraps round."""
    first, last = axis.locate(points[[0, -1]])[0] * axis.degree
    start, stop = int(first), int(last) + axis.degree + 1
    wraps = stop > axis.size and start > 0
    return [slice(0, 1)] * wraps + [slice(start, min(stop, axis.size))]


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, KeyError, RuntimeError, TypeError, ValueError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(
            f"initial.file: the values in {path} cannot be read ({cause}). Use a whole snapshot."
        ) from error


def _is_array(path: Path) -> bool:
    return path.suffix.lower() == ".npy"


def _open_snapshot(path: Path, axes: Sequence[Axis], members: Sequence[str]) -> SnapshotFile:
    snapshot = SnapshotFile(path)
    snapshot.require_box(axes)
    if missing := [name for name in members if name not in snapshot.members]:
        raise InputError(
            f"{path} has no field {missing[0]}; it has {', '.join(snapshot.members):.80}. Use a "
            "snapshot that has it, or give that field an initial formula."
        )
    with snapshot.datasets(members):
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
