"""The modes of the fields that an engine has seen, kept for as long as they may be asked for."""

from collections.abc import Callable, Sequence

from parcut.space.grid.lobatto import Array
from parcut.space.grid.pool import Pool
from parcut.space.grid.vector import Vector, allocate
from parcut.space.transforms.eigenbasis import Eigenbasis

THRIFT_NODES = 1 << 22
"""From this size on, memory counts for more than a pass over the modes."""

Act = Callable[[Array, list[Array], slice, bool], None]
"""Takes the result, the modes, which of the terms they are, and whether it adds to the first."""


class KeptModes:
    """Modes by the stamp of their field. What is kept changes no result, only the time.

    A multistep scheme never asks again for u or for its oldest term. So on a large block the
    terms are added in passes, and the newest takes the oldest one's array after the first.
    Every rank must decide alike, because a transform is collective.
    """

    def __init__(self, basis: Eigenbasis, values: slice, pool: Pool) -> None:
        """``values`` are those of the flattened stack that it transforms."""
        self._basis, self._values, self._pool = basis, values, pool
        self._kept: dict[int, Array] = {}
        """The one that was used longest ago comes first."""
        self._free: list[Array] = []
        self._own: dict[str, Array] = {}
        self._needed: list[int] = []
        self._last = -1, 0
        """The stamp of u and the number of terms in the last action."""
        self._thrifty = basis.largest_stack >= THRIFT_NODES

    def apply(self, act: Act, u: Vector, terms: Sequence[Vector], out: Vector) -> None:
        """The newest term comes first."""
        if self._last[0] == u.stamp and len(terms) > self._last[1]:
            self._thrifty = False  # These are the stages of one step, which need all again.
        self._last, self._needed = (u.stamp, len(terms)), [f.stamp for f in (u, *terms)]
        spare, in_passes = self._room_in(out, "out"), self._thrifty and len(terms) > 1
        lent = self._pool.take() if in_passes and self._pool.has_idle else None
        if in_passes:
            self._needed = []
        work = self._room_in(lent, "lent") if lent else self._take()
        # The way back takes turns between two arrays, and must end in the one that is ``out``.
        result, other = (work, spare) if self._basis.ends_in_spare else (spare, work)
        if in_passes:
            self._basis.forward(u.room[self._values], work, spare)
            count = max(len(terms) - (1 if lent else 2), 1)
            for stop in range(len(terms), 0, -count):
                some = slice(max(stop - count, 0), stop)
                self._needed = [term.stamp for term in terms[some]]
                modes = [self._modes(term, spare) for term in terms[some][::-1]][::-1]
                act(work if some.start else result, [work, *modes], some, stop < len(terms))
        else:
            act(result, [self._modes(field, spare) for field in (u, *terms)], slice(None), False)
        self._basis.backward(result, out.room[self._values], other)
        if lent:
            lent.touch()
            self._pool.give([lent])
        else:
            self._free.append(work)

    def _modes(self, field: Vector, spare: Array) -> Array:
        array = self._kept.pop(field.stamp, None)
        if array is None:
            array = self._take()
            self._basis.forward(field.room[self._values], array, spare)
        self._kept[field.stamp] = array
        return array

    def _take(self) -> Array:
        if self._free:
            return self._free.pop()
        for stamp in self._kept:
            if stamp not in self._needed:
                return self._kept.pop(stamp)
        return allocate([self._basis.room])

    def _room_in(self, field: Vector, purpose: str) -> Array:
        """An array for modes. The members after these have not been written yet."""
        room = field.room[self._values.start :][: self._basis.room]
        if len(room) == self._basis.room:
            return room
        if purpose not in self._own:
            self._own[purpose] = allocate([self._basis.room])
        return self._own[purpose]
