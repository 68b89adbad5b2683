"""Distributed fields to HDF5, in global order. No rank sees another's block."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from parcut.errors import RunError
from parcut.output import files, mpi_io
from parcut.output.shared_reading import open_unbuffered, slab_nodes
from parcut.parallel.libraries import hdf5, hdf5_is_parallel
from parcut.parallel.team import Team
from parcut.space.grid.layout import Box, pieces
from parcut.space.grid.lobatto import Array


class Distributed(Protocol):
    """How an array is spread over the ranks. A mesh is one, and so is a section through it."""

    team: Team
    global_shape: tuple[int, ...]
    box: Box
    shape: tuple[int, ...]


def slabs(mesh: Distributed, most: int = 1 << 25) -> list[tuple[Box, Box]]:
    """The block in parts small enough for one MPI transfer, as local and global boxes."""

    def shifted(box: Box) -> Box:
        pairs = zip(box, mesh.box, strict=True)
        return tuple(slice(own.start + part.start, own.start + part.stop) for part, own in pairs)

    parts = pieces(mesh.shape, slab_nodes(most)) if all(mesh.shape) else ()
    return [(box, shifted(box)) for box in parts]


def write_fields(
    mesh: Distributed,
    path: Path,
    blocks: Mapping[str, Array],
    describe: Callable[[Any], None],
    text_bytes: int = 0,
    precision: int = 8,
) -> None:
    """Write a dataset for each block, atomically. Collective.

    The first rank lays the file out alone and calls ``describe`` on it for the small things, so
    no metadata call is collective and a full disk is found before any rank writes.
    ``text_bytes`` is what those things need beyond the coordinates and a few kilobytes, and
    ``precision`` is the bytes of a stored value.
    """
    team = mesh.team
    partial = team.on_root(files.partial_name, path)
    try:
        together = team.on_root(_create, partial, team.size)
        datasets = dict.fromkeys(blocks, np.dtype(f"<f{precision}"))
        reserved = team.on_root(_lay_out, mesh, path, partial, datasets, describe, text_bytes)
        with team.agreed(), files.writing(path):
            if not partial.exists():
                raise files.unshared(path, team.rank)
            together = together and not mpi_io.obstacle(partial)
        if team.lowest(together):
            _write_together(mesh, path, partial, blocks, precision)
            if not reserved:
                # MPI-IO can lose the error of a write that runs out of space or quota.
                with team.agreed(), files.writing(path):
                    read_back(mesh, partial, blocks)
        else:
            for turn in range(team.size):
                with team.agreed():
                    if turn == team.rank:
                        _write_alone(mesh, path, partial, blocks)
        team.on_root(files.publish, partial, path)
    except RunError:
        team.on_root(files.discard, partial)
        raise


def _create(partial: Path, ranks: int) -> bool:
    """Whether MPI-IO has made the file, and the ranks may write it together."""
    wanted = ranks > 1 and hdf5_is_parallel()
    made = bool(wanted or mpi_io.hints()) and mpi_io.create(partial)
    return wanted and made


def _open(path: Path, *, create: bool) -> Any:
    """For this rank alone to write."""
    h5py = hdf5()
    access = h5py.h5p.create(h5py.h5p.FILE_ACCESS)
    # The oldest HDF5 format whose structure carries checksums.
    access.set_libver_bounds(h5py.h5f.LIBVER_V18, h5py.h5f.LIBVER_V18)
    access.set_file_locking(False, True)
    # What is buffered is written when a dataset is freed, where h5py can raise no error.
    access.set_sieve_buf_size(0)
    if create:
        return h5py.File(h5py.h5f.create(bytes(path), h5py.h5f.ACC_TRUNC, fapl=access))
    return h5py.File(h5py.h5f.open(bytes(path), h5py.h5f.ACC_RDWR, fapl=access))


def _lay_out(
    mesh: Distributed,
    path: Path,
    partial: Path,
    datasets: Mapping[str, Any],
    describe: Callable[[Any], None],
    text_bytes: int,
) -> bool:
    h5py = hdf5()
    with files.writing(path):
        # HDF5 does not recover from a failed close, so try for the space before it starts.
        size = sum(
            math.prod(mesh.global_shape) * kind.itemsize + 1024 for kind in datasets.values()
        )
        files.reserve(partial, size + 8 * sum(mesh.global_shape) + text_bytes + (1 << 16))
        with _open(partial, create=True) as file:
            space = h5py.h5s.create_simple(mesh.global_shape)
            settings = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
            settings.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
            settings.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
            settings.set_obj_track_times(False)
            for name, kind in datasets.items():
                h5py.h5d.create(file.id, name.encode(), h5py.h5t.py_create(kind), space, settings)
            describe(file)
        return files.reserve(partial, partial.stat().st_size)


def _most(precision: int) -> int:
    """The values in one transfer. Rounding them to single precision takes a copy."""
    return 1 << (25 if precision == 8 else 22)


def _write_alone(mesh: Distributed, path: Path, partial: Path, blocks: Mapping[str, Array]) -> None:
    with files.writing(path):
        with _open(partial, create=False) as file:
            for name, block in blocks.items():
                dataset = file[name]
                for local, place in slabs(mesh, _most(dataset.dtype.itemsize)):
                    dataset[place] = block[local].astype(dataset.dtype, copy=False)
        files.sync(partial)


def _write_together(
    mesh: Distributed, path: Path, partial: Path, blocks: Mapping[str, Array], precision: int
) -> None:
    h5py, parts = hdf5(), slabs(mesh, _most(precision))
    (rounds,), _ = mesh.team.reduce([len(parts)])
    transfer = h5py.h5p.create(h5py.h5p.DATASET_XFER)
    transfer.set_dxpl_mpio(h5py.h5fd.MPIO_COLLECTIVE)
    try:
        with mpi_io.info() as info:
            file = h5py.File(partial, "r+", driver="mpio", comm=mesh.team.comm, info=info)
        for name, block in blocks.items():
            dataset = file[name].id
            for n in range(int(rounds)):
                # A rank with nothing left must still take part, which h5py's indexing skips.
                data = block[parts[n][0]] if n < len(parts) else np.zeros(1)
                # HDF5 would convert too, but then it gives up the collective write.
                data = data.astype(dataset.dtype, copy=False)
                memory, target = h5py.h5s.create_simple(data.shape), dataset.get_space()
                if n < len(parts):
                    target.select_hyperslab(tuple(part.start for part in parts[n][1]), data.shape)
                else:
                    memory.select_none()
                    target.select_none()
                dataset.write(memory, target, data, dxpl=transfer)
        file.flush()
        file.close()
    except (OSError, RuntimeError) as error:
        # The other ranks are inside a collective call, so there is no one to agree with.
        files.discard(partial)
        mesh.team.abort(files.write_failure(path.resolve(), error))
    mesh.team.comm.Barrier()


def read_back(mesh: Distributed, path: Path, blocks: Mapping[str, Array]) -> None:
    """Raises ``OSError`` unless the file holds this rank's blocks. Not collective."""
    with open_unbuffered(path) as file:
        for name, block in blocks.items():
            for local, place in slabs(mesh, 1 << 20):
                stored = file[name][place]
                if stored.tobytes() != block[local].astype(stored.dtype, copy=False).tobytes():
                    raise OSError("it does not read back as it was written")
