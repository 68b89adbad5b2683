"""The exchange of ghost layers between neighbouring blocks."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from parcut.parallel.libraries import mpi
from parcut.space.grid.layout import Box
from parcut.space.grid.lobatto import Array

Ghosts = tuple[Array | None, ...]
"""Beyond the low and high end of x, y and z: a layer for each member, or None."""
NO_GHOSTS: Ghosts = (None,) * 6


class Halo:
    """A block needs the last cell of its low neighbour and the first nodes of its high one.

    All the members that are exchanged together travel in one message to each neighbour.
    """

    def __init__(
        self, shape: Sequence[int], degree: int, neighbours: Sequence[int | None], comm: Any
    ) -> None:
        """``neighbours`` has the rank beyond each end, in the order of ``Ghosts``."""
        self.ends = {end: at for end, at in enumerate(neighbours) if at not in (None, comm.rank)}
        """The ends beyond which another rank lies, with that rank."""
        self._shape, self._degree, self._comm = tuple(shape), degree, comm
        self._room = 0
        self._sent: dict[int, Array] = {}
        self._received: dict[int, Array] = {}
        self._layers = {end: self._layer(end) for end in self.ends}
        self._requests: dict[int, list[Any]] = {}
        self._pending: list[Any] = []

    def start(self, stacks: Sequence[Array]) -> list[Ghosts]:
        """Returns each stack's ghosts, which are valid from ``finish`` to the next ``start``."""
        stacks = [stack.reshape(-1, *self._shape) for stack in stacks]
        self._pending = self._messages(sum(map(len, stacks)))
        ghosts, first = [], 0
        for stack in stacks:
            members, found = slice(first, first := first + len(stack)), list(NO_GHOSTS)
            for end, layer in self._layers.items():
                self._sent[end][members] = stack[layer]
                found[end] = self._received[end][members]
            ghosts.append(tuple(found))
        mpi().Prequest.Startall(self._pending)
        return ghosts

    def finish(self) -> None:
        mpi().Request.Waitall(self._pending)

    def close(self) -> None:
        for requests in self._requests.values():
            for request in requests:
                request.Free()
        self._requests.clear()

    def _layer(self, end: int) -> Box:
        """What the neighbour beyond an end needs of a stack."""
        box, place = [slice(None), *(slice(0, size) for size in self._shape)], -1 - end // 2
        size = self._shape[place]
        box[place] = slice(size - self._degree, size) if end % 2 else slice(0, 1)
        return tuple(box)

    def _messages(self, members: int) -> list[Any]:
        if members > self._room:
            self.close()
            self._room = members
            for end in self.ends:
                for buffers, side in ((self._sent, end), (self._received, end ^ 1)):
                    sizes = (part.stop - part.start for part in self._layer(side)[1:])
                    buffers[end] = np.zeros((members, *sizes))
        if members not in self._requests:
            self._requests[members] = [
                request
                for end, other in self.ends.items()
                for request in (
                    self._comm.Recv_init(self._received[end][:members], other, tag=end ^ 1),
                    self._comm.Send_init(self._sent[end][:members], other, tag=end),
                )
            ]
        return self._requests[members]
