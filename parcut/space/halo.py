"""The exchange of ghost layers between neighbouring blocks."""

from typing import Any

import numpy as np

from parcut.parallel.libraries import mpi
from parcut.space.layout import Box
from parcut.space.lobatto import Array
from parcut.space.mesh import Mesh


class Halo:
    """A block needs the last cell of its low neighbour and the first nodes of its high one.

    ``ghosts[axis, side]`` exists where another rank lies beyond that end.
    """

    def __init__(self, mesh: Mesh) -> None:
        self.ghosts: dict[tuple[int, int], Array] = {}
        self._outgoing: list[tuple[Box, Array]] = []
        self._requests: list[Any] = []
        comm = mesh.team.comm
        for a, axis in enumerate(mesh.axes):
            size = mesh.shape[-1 - a]
            layers = mesh.layer(a, 0, 1), mesh.layer(a, size - axis.degree, size)
            for side in (0, 1):
                other = mesh.neighbour(a, side)
                if other in (None, comm.rank):
                    continue
                sent = np.zeros(mesh.patch(layers[side]).shape)
                ghost = self.ghosts[a, side] = np.zeros(mesh.patch(layers[1 - side]).shape)
                self._outgoing.append((layers[side], sent))
                self._requests.append(comm.Recv_init(ghost, other, tag=2 * a + 1 - side))
                self._requests.append(comm.Send_init(sent, other, tag=2 * a + side))
        for request in self._requests:
            mesh.on_close(request.Free)

    def start(self, block: Array) -> None:
        for box, sent in self._outgoing:
            sent[...] = block[box]
        mpi().Prequest.Startall(self._requests)

    def finish(self) -> None:
        mpi().Request.Waitall(self._requests)
