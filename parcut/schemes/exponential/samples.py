"""The moving data at single times, and how much a combination of them could change the fields."""

from collections.abc import Collection, Sequence

import numpy as np

from parcut import kernels
from parcut.equations.component import Component
from parcut.equations.forcing import Forcing
from parcut.equations.system import System
from parcut.floating_point import unwarned
from parcut.space.grid.lobatto import Array
from parcut.space.grid.vector import Vector

_ONE = np.ones(1)


class Samples:
    """Each is evaluated once, and held until ``keep`` lets it go. Collective."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._held: dict[float, Vector] = {}
        self.faulty = False
        """Whether some rank had met a bad value at the last reduction. All sizes are then 0."""

    def at(self, times: Sequence[float]) -> list[Vector]:
        for time in times:
            if time not in self._held:
                self._held[time] = self._system.pool.take()
                assert isinstance(self._system.forcing, Forcing)
                self._system.forcing.data(time, self._held[time])
        return [self._held[time] for time in times]

    def keep(self, times: Collection[float]) -> None:
        self._system.pool.give([self._held.pop(t) for t in list(self._held) if t not in times])

    def effects(self, times: Sequence[float], rows: Array, tau: float) -> Array:
        """For each row and field, what Σ row[i] · data(times[i]) could add to the field in a
        time τ. One reduction."""
        parts, fields = self._system.components, self.at(times)
        found = [tau * self._effect(part, fields, row, tau) for row in rows for part in parts]
        return self._agreed(found).reshape(-1, len(parts))

    def effect(self, forcing: Vector, tau: float) -> Array:
        """The same for one given forcing."""
        parts = self._system.components
        return self._agreed([tau * self._effect(part, [forcing], _ONE, tau) for part in parts])

    def _effect(self, part: Component, fields: Sequence[Vector], row: Array, tau: float) -> float:
        used = np.flatnonzero(row)
        stacks, weights = [fields[i].array[part.members] for i in used], row[used]
        if not part.equation.dirichlet_moves:
            return kernels.largest(stacks, weights)
        # A Dirichlet wall forces its neighbours hard, but takes them no further than its value.
        with self._system.pool.borrowed() as scratch, unwarned:
            total = scratch.array[part.members]
            kernels.weigh(total, stacks, weights)
            for face in part.boundary.faces:
                if face.moves and part.spec.boundary[face.wall.axis][face.wall.high].kind != "flux":
                    rate = abs(face.wall.column).max(-1 - face.wall.axis, keepdims=True, initial=0)
                    total[:, *face.reach] /= 1 + tau * rate
            return kernels.largest([total], _ONE)

    def _agreed(self, mine: list[float]) -> Array:
        (faulty, *found), _ = self._system.mesh.team.reduce([bool(self._system.faults), *mine])
        self.faulty = bool(faulty)
        return np.zeros(len(found)) if faulty else np.array(found)
