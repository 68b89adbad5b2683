"""The first bad value that a rank meets, kept until all ranks can stop together."""

from collections.abc import Callable

import numpy as np

from parcut.errors import InputError, ParcutError, RunError
from parcut.space.grid.layout import Box
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Mesh

NOWHERE = -1


class Faults:
    """A bad value spreads, so the one to report is the earliest on any rank.

    Every rank calls ``next_check`` at the same points of a step, which puts faults in order.
    """

    def __init__(self, mesh: Mesh) -> None:
        self._mesh, self._checks = mesh, 0
        self._first: tuple[int, int, str, float, str] | None = None

    def __bool__(self) -> bool:
        return self._first is not None

    def next_check(self) -> None:
        self._checks += 1

    def forget(self) -> None:
        self._first = None

    def note(self, bad: np.ndarray, box: Box, what: str, time: float, remedy: str) -> None:
        """Record the first node of a box at which ``bad`` is true, for any member."""
        if self._first is None and bad.any():
            bad = bad.any(axis=0) if bad.ndim > len(box) else bad
            bad = np.broadcast_to(bad, [part.stop - part.start for part in box])
            within = np.unravel_index(bad.argmax(), bad.shape)
            local = [index + part.start for index, part in zip(within, box, strict=True)]
            self._first = self._checks, int(self._mesh.global_index(local)), what, time, remedy

    def report(self, what: str, time: float, remedy: str) -> None:
        """Record a fault that has no place, such as a solve that failed."""
        self._first = self._first or (self._checks, NOWHERE, what, time, remedy)

    def look(self, array: Array, what: str, time: float, remedy: str) -> None:
        """Record the first value of a stack that is not finite, if there is one."""
        for patch in self._mesh.patches:
            bad = ~np.isfinite(array[:, *patch.box])
            self.note(bad, patch.box, f"{what} is not finite", time, remedy)

    def error(self, step_at: Callable[[float], int]) -> ParcutError:
        """Collective, once some rank is known to have a fault."""
        _, index, what, time, remedy = self._mesh.team.lowest(self._first)
        step, place = step_at(time), "" if index == NOWHERE else f", {self._mesh.describe(index)}"
        # A solve that fails before the first step can only be the fault of the case.
        kind = InputError if index == NOWHERE and step == 0 else RunError
        return kind(f"{what} at step {step}, t = {time:.10g}{place}. {remedy}")
