"""Fixed steps through data that jump or pulse.

A step with a jump inside, or one that is long beside the timeline's leaves, is taken in pieces. No
history reaches across such a step or a jump: the scheme starts afresh when it has room to.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from parcut.equations.statistics import StepStatistics
from parcut.schemes.base import DIFFERENCE, Scheme
from parcut.schemes.exponential.scheme import Exponential
from parcut.schemes.runge_kutta import RungeKutta
from parcut.space.grid.lobatto import Array
from parcut.space.grid.vector import Vector

LEAVES = 2.0
"""The most that a whole step may span."""
TOLERANCE, DOUBTFUL = 1e-4, 2e-2
"""A reaction may be far faster in a piece than at any step's end, where its rate is watched. So
a piece is halved while its error is above the first share of a field's scale. The second is the
sum of a step's errors that gives a warning."""
DEEPEST, MOST_HALVINGS = 10, 256
"""Of one piece, and in one step."""


class Substepped(Scheme):
    """``inner`` takes the smooth steps, and the pieces too if it can take unequal ones."""

    def __init__(self, inner: Scheme) -> None:
        super().__init__(inner.context, method := inner.method)
        self._inner = self._cutter = inner
        self._timeline, self._ahead = self.system.timeline, 0
        self._begun = self._has_past = False
        # A scheme that extrapolates needs more points on a pulse than one that interpolates.
        self._share = 1.0 if method.scheme.startswith(("adams", "etdrk")) else 0.25
        if method.scheme == "adams":
            order, self._ahead = 4 if method.order > 2 else 2, method.order - 1
            staged = method._replace(scheme=f"etdrk{order}", order=order)
            self._cutter = RungeKutta(self.context, staged)

    def begin(self, u: Vector, level: StepStatistics, dt: float, spare: Vector) -> None:
        self.release()

    def attempt(
        self, u: Vector, level: StepStatistics, dt: float, time: float, out: Vector, measure: bool
    ) -> StepStatistics:
        smooth = self._is_smooth(level.time, time, dt)
        if not smooth or self._timeline.is_jump(level.time):
            self.release()
        if smooth and not self._begun and self._has_room(level.time, dt):
            self._inner.begin(u, level, dt, out)
            self._begun = True
        if self._begun:
            return self._inner.attempt(u, level, dt, time, out, measure)
        ends = [time] if smooth else self._timeline.pieces(level.time, time, self._share)
        return self._in_pieces(u, level, list(ends), out, measure)

    def _is_smooth(self, start: float, stop: float, dt: float) -> bool:
        leaves = self._timeline.leaves(start, stop)
        return self._timeline.next_jump(start, stop) == stop and all(
            dt <= LEAVES * leaf.length for leaf in leaves
        )

    def _has_room(self, time: float, dt: float) -> bool:
        """The start of Adams looks ahead, and must not see the far side of a jump."""
        stop = min(time + self._ahead * dt, self.system.case.time.end)
        return not self._ahead or (
            self._is_smooth(time, stop, dt) and not self._timeline.is_jump(stop)
        )

    def _in_pieces(
        self, u: Vector, level: StepStatistics, ends: list[float], out: Vector, measure: bool
    ) -> StepStatistics:
        """The step's errors are the sums of the pieces', and its cut-offs are the largest."""
        timeline, cutter, source = self._timeline, self._cutter, u
        errors, sizes, cutoffs = np.zeros((3, len(level.fields)))
        pending, halvings, afresh = [(end, 0) for end in reversed(ends)], 0, True
        with self.system.pool.borrowed() as other:
            while pending:
                (end, depth), target = pending.pop(), other if source is out else out
                if afresh or timeline.is_jump(level.time):
                    level = level._replace(time=timeline.after(level.time))
                    cutter.release()
                    cutter.begin(source, level, end - level.time, target)
                reached, error, size = self._piece(source, level, end, target)
                middle = (level.time + reached.time) / 2
                afresh = depth < DEEPEST and halvings < MOST_HALVINGS and level.time < middle
                if afresh := afresh and middle < reached.time and any(error > TOLERANCE * size):
                    pending += [(end, depth + 1), (middle, depth + 1)]
                    halvings += 1
                    continue
                cutter.accept()
                source, level, errors, sizes = target, reached, errors + error, np.fmax(sizes, size)
                cutoffs = np.maximum(cutoffs, [field.cutoff for field in level.fields])
            if source is other:
                out.combine([other], np.ones(1))
        cutter.release()
        if any(errors > DOUBTFUL * sizes):
            timeline.doubts.setdefault(
                "pieces",
                f"Where a formula switches or pulses, shortly before t = {level.time:.6g}, the "
                "reaction is too fast for fixed steps. Set time.tolerance = 1e-4 in their place.",
            )
        fields = [f._replace(cutoff=c) for f, c in zip(level.fields, cutoffs.tolist(), strict=True)]
        changes = self.largest([out, u], DIFFERENCE) if measure else None
        return level._replace(fields=fields).with_errors(errors.tolist(), changes)

    def _piece(
        self, u: Vector, level: StepStatistics, end: float, out: Vector
    ) -> tuple[StepStatistics, Array, Array]:
        """The rank's level, and each field's error and scale over all ranks.

        The errors are zero with no reaction, or with a bad value, which the time loop reports.
        """
        dt, is_exact = end - level.time, isinstance(self._cutter, Exponential)
        reacts = self.model.reacts or any(self.method.kappas) or not is_exact
        reached = self._cutter.attempt(u, level, dt, self._timeline.before(end), out, reacts)
        nothing = np.zeros(len(level.fields))
        if not reacts:
            return reached, nothing, nothing
        pairs = zip(level.fields, reached.fields, strict=True)
        mine = [
            x for old, new in pairs for x in (new.error, new.change, max(old.scale, new.change))
        ]
        (faulty, *found), _ = self.system.mesh.team.reduce([bool(self.system.faults), *mine])
        if faulty:
            return reached, nothing, nothing
        fields = self._cutter.judged(reached.with_errors(found[::3], found[1::3]), dt).fields
        return reached, np.array([field.error for field in fields]), np.array(found[2::3])

    def judged(self, level: StepStatistics, dt: float) -> StepStatistics:
        return self._inner.judged(level, dt) if self._begun else level

    def accept(self) -> None:
        if self._begun:
            self._inner.accept()
        self._has_past = self._begun

    def adapt(self, level: StepStatistics, wish: float) -> bool:
        restarts, self.method = self._inner.adapt(level, wish), self._inner.method
        self._cutter.adapt(level, wish)
        return restarts

    @property
    def error_order(self) -> int:
        return self._inner.error_order

    def save(self) -> dict[str, Any]:
        return self._inner.save() if self._has_past else {"afresh": True}

    def stored(self) -> dict[str, Vector]:
        return self._inner.stored() if self._has_past else {}

    def restore(self, saved: Mapping[str, Any], stored: Mapping[str, Vector]) -> None:
        self._begun = self._has_past = "afresh" not in saved
        if self._begun:
            self._inner.restore(saved, stored)

    def release(self) -> None:
        self._inner.release()
        self._begun = self._has_past = False
