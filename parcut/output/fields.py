"""Distributed fields to and from HDF5, in global order. No rank sees another's block."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from parcut.errors import RunError
from parcut.output import files
from parcut.parallel.libraries import hdf5, hdf5_is_parallel
from parcut.space.layout import Box, pieces
from parcut.space.lobatto import Array
from parcut.space.mesh import Mesh

LIBRARY_VERSION = ("v108", "v108")
"""The oldest HDF5 format whose structure carries checksums."""


def slabs(mesh: Mesh) -> list[tuple[Box, Box]]:
    """The block in parts small enough for one MPI transfer, as local and global boxes."""
    setting = os.environ.get("PARCUT_SLAB_BYTES", "")
    most = max(int(setting) // 8, 1) if setting.isdigit() else 1 << 25

    def shifted(box: Box) -> Box:
        pairs = zip(box, mesh.box, strict=True)
        return tuple(slice(own.start + part.start, own.start + part.stop) for part, own in pairs)

    return [(box, shifted(box)) for box in pieces(mesh.shape, most)]


def write_fields(
    mesh: Mesh, path: Path, blocks: Mapping[str, Array], describe: Callable[[Any], None]
) -> None:
    """Write a dataset for each block, atomically. Collective.

    The first rank lays the file out alone and calls ``describe`` on it for the small things, so
    no metadata call is collective and a full disk is found before any rank writes.
    """
    team = mesh.team
    partial = team.on_root(files.partial_name, path)
    try:
        team.on_root(_lay_out, mesh, path, partial, list(blocks), describe)
        if team.size > 1 and hdf5_is_parallel():
            _write_together(mesh, path, partial, blocks)
        else:
            for turn in range(team.size):
                with team.agreed():
                    if turn == team.rank:
                        _write_alone(mesh, path, partial, blocks)
        team.on_root(files.publish, partial, path)
    except RunError:
        if team.is_root:
            files.discard(partial)
        raise


def _lay_out(
    mesh: Mesh, path: Path, partial: Path, names: list[str], describe: Callable[[Any], None]
) -> None:
    h5py = hdf5()
    with files.writing(path):
        # HDF5 does not recover from a failed close, so try for the space before it starts.
        files.reserve(partial, 8 * (mesh.nodes * len(names) + sum(mesh.global_shape)) + (1 << 16))
        with h5py.File(partial, "w", libver=LIBRARY_VERSION, locking=False) as file:
            space = h5py.h5s.create_simple(mesh.global_shape)
            settings = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
            settings.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
            settings.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
            settings.set_obj_track_times(False)
            for name in names:
                h5py.h5d.create(file.id, name.encode(), h5py.h5t.IEEE_F64LE, space, settings)
            describe(file)
        files.reserve(partial, partial.stat().st_size)


def _write_alone(mesh: Mesh, path: Path, partial: Path, blocks: Mapping[str, Array]) -> None:
    with files.writing(path):
        with hdf5().File(partial, "r+", locking=False) as file:
            for name, block in blocks.items():
                for local, place in slabs(mesh):
                    file[name][place] = block[local]
        files.sync(partial)


def _write_together(mesh: Mesh, path: Path, partial: Path, blocks: Mapping[str, Array]) -> None:
    h5py, parts = hdf5(), slabs(mesh)
    (rounds,), _ = mesh.team.reduce([len(parts)])
    transfer = h5py.h5p.create(h5py.h5p.DATASET_XFER)
    transfer.set_dxpl_mpio(h5py.h5fd.MPIO_COLLECTIVE)
    try:
        file = h5py.File(partial, "r+", driver="mpio", comm=mesh.team.comm)
        for name, block in blocks.items():
            dataset = file[name].id
            for n in range(int(rounds)):
                # A rank with nothing left must still take part, which h5py's indexing skips.
                data = block[parts[n][0]] if n < len(parts) else np.zeros(1)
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
        mesh.team.abort(files.write_failure(path, error))
    mesh.team.comm.Barrier()


def read_block(mesh: Mesh, dataset: Any, block: Array) -> None:
    """Fill the rank's block from an open dataset. Not collective."""
    for local, place in slabs(mesh):
        dataset.read_direct(block[local], place)
