"""Reading a stored array once among all ranks.

A rank's block is thousands of short rows in the file, and a library or a file system that reads
ahead fetches the other ranks' rows with them. So each rank reads long contiguous pieces instead,
and sends the others their parts. This takes no MPI-IO, so it needs no locks and no parallel h5py,
serves any format, and leaves every failure one that the ranks can agree on.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from parcut.parallel.libraries import hdf5, mpi
from parcut.parallel.team import Team
from parcut.space.grid.layout import Box, even_cuts, pieces
from parcut.space.grid.lobatto import Array

PIECE_NODES = 1 << 20


def slab_nodes(most: int) -> int:
    """The most values to move in one call, which ``PARCUT_SLAB_BYTES`` may lower."""
    setting = os.environ.get("PARCUT_SLAB_BYTES", "")
    return min(max(int(setting) // 8, 1), most) if setting.isdecimal() else most


def open_unbuffered(path: Path) -> Any:
    """An HDF5 file for this rank to read, without the 64 kB that HDF5 adds to each short read."""
    h5py = hdf5()
    access = h5py.h5p.create(h5py.h5p.FILE_ACCESS)
    access.set_file_locking(False, True)
    access.set_sieve_buf_size(0)
    return h5py.File(h5py.h5f.open(bytes(path), h5py.h5f.ACC_RDONLY, fapl=access))


class SharedReader:
    """For arrays of one shape, of which this rank wants some boxes. Collective throughout."""

    def __init__(self, team: Team, shape: Sequence[int], wanted: Sequence[Box]) -> None:
        self._team, self._own = team, _corners(wanted)
        everyone = team.comm.allgather(self._own)
        self._wanted = np.concatenate(everyone)
        self._wanted_by = np.repeat(np.arange(team.size), [len(boxes) for boxes in everyone])
        self._pieces = _corners(list(pieces(shape, slab_nodes(PIECE_NODES))))
        # Neighbouring pieces go to one reader, so that most parts stay near their reader.
        self._cuts = np.array(even_cuts(len(self._pieces), team.size))

    def read(self, fetch: Callable[[Box], Any], targets: Sequence[Array]) -> None:
        """Fill a target for each wanted box. ``fetch`` may raise a ``ParcutError``."""
        comm, rank = self._team.comm, self._team.rank
        for turn in range(np.diff(self._cuts).max()):
            numbers = self._cuts[:-1] + turn
            readers = np.flatnonzero(numbers < self._cuts[1:])
            outgoing = []
            with self._team.agreed():
                if rank in readers:
                    piece = self._pieces[numbers[rank]]
                    values = np.asarray(fetch(_box(piece)), float)
                    for n, common in _overlaps(piece, self._wanted):
                        part = np.ascontiguousarray(values[_box(common - piece[0])])
                        outgoing.append((part, int(self._wanted_by[n])))
            requests, incoming = [], []
            for own, target in zip(self._own, targets, strict=True):
                for n, common in _overlaps(own, self._pieces[numbers[readers]]):
                    place = target[_box(common - own[0])]
                    incoming.append((place, part := np.empty(place.shape)))
                    requests.append(comm.Irecv(part, int(readers[n])))
            # Between two ranks, parts arrive in the order of the boxes that want them.
            requests += [comm.Isend(part, to) for part, to in outgoing]
            mpi().Request.Waitall(requests)
            for place, part in incoming:
                place[...] = part


def _corners(boxes: Sequence[Box]) -> np.ndarray:
    """Indexed [box, start or stop, axis]."""
    return np.array([[[part.start for part in box], [part.stop for part in box]] for box in boxes])


def _box(corners: np.ndarray) -> Box:
    return tuple(slice(start, stop) for start, stop in corners.T.tolist())


def _overlaps(one: np.ndarray, many: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """The number of each box among ``many`` that meets ``one``, and the corners they share."""
    start, stop = np.maximum(one[0], many[:, 0]), np.minimum(one[1], many[:, 1])
    for n in np.flatnonzero((start < stop).all(axis=1)):
        yield int(n), np.array([start[n], stop[n]])
