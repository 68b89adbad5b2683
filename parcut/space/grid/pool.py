"""Reuse of work vectors, so that a run allocates no more than it needs at one time."""

from collections.abc import Iterable

from parcut.space.grid.mesh import Mesh
from parcut.space.grid.vector import Vector


class Pool:
    """Collective: all ranks take and give in one order. A vector that is taken is not zeroed.

    All pools with the same mesh and number of members share their free vectors.
    """

    def __init__(self, mesh: Mesh, members: int) -> None:
        self._mesh, self._members = mesh, members
        self._idle = mesh.idle.setdefault(members, [])

    @property
    def has_idle(self) -> bool:
        return bool(self._idle)

    def take(self) -> Vector:
        return self._idle.pop() if self._idle else self._mesh.field(self._members)

    def give(self, fields: Iterable[Vector]) -> None:
        self._idle.extend(fields)

    def borrowed(self) -> "_Loan":
        return _Loan(self.take(), self._idle)


class _Loan:
    """A context, as a class because a generator's would take five times as long."""

    def __init__(self, field: Vector, idle: list[Vector]) -> None:
        self._field, self._idle = field, idle

    def __enter__(self) -> Vector:
        return self._field

    def __exit__(self, *_: object) -> None:
        self._idle.append(self._field)
