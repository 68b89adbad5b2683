"""The times at which a run must stop to write something."""

import math

from parcut.case.specs.case import Case

ROUNDING = 1e-9
"""Two steps or times that differ by less, relatively, were meant to be equal."""


def multiples_passed(time: float, every: float) -> int:
    return math.floor(min(time / every, 1e300) * (1 + 1e-13) + ROUNDING)


class Schedule:
    """The step controller, the step's reduction, the indicators and the recorder all ask this."""

    def __init__(self, case: Case) -> None:
        self._time, self._output = case.time, case.output
        self._every = case.output.every if isinstance(case.output.every, float) else None

    def next_stop(self, time: float) -> float:
        """The first time after this one on which an adaptive step must land."""
        end = self._time.end
        if self._every is None:
            return end
        stop = (multiples_passed(time, self._every) + 1) * self._every
        return stop if time < stop < end - 1e-12 * self._time.span else end

    def row_is_due(self, step: int, before: float, time: float, final: bool) -> bool:
        """Whether the history has a row for the step that leads from ``before`` to ``time``."""
        return final or step % self._output.history_every == 0

    def passes_snapshot(self, before: float, time: float) -> bool:
        """Whether a snapshot is asked for after ``before``, and no later than ``time``."""
        every = self._every
        return every is not None and multiples_passed(time, every) > multiples_passed(before, every)
