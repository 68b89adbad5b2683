"""The times at which a run must stop to write something."""

import math
from bisect import bisect_right
from dataclasses import dataclass

from parcut.case.specs.case import Case
from parcut.case.specs.output import Times

ROUNDING = 1e-9
"""Two steps or times that differ by less, relatively, were meant to be equal."""
CLOCK_ROUNDING = 1e-12
"""The same for a listed time and the clock, which is far from 0 beside a short step."""


def multiples_passed(time: float, every: float) -> int:
    return math.floor(min(time / every, 1e300) * (1 + 1e-13) + ROUNDING)


@dataclass(frozen=True)
class Pace:
    """When one kind of output is written: at the multiples of ``every``, and at listed times.

    A step that does not land on such a time is written in its place, if it is the first past it.
    """

    begin: float
    every: float | None
    times: tuple[float, ...]
    ends: bool = True
    """Whether the first and the last state are written in any case."""

    def is_due(self, step: int, before: float, time: float, final: bool) -> bool:
        """Whether the step that leads from ``before`` to ``time`` is written."""
        if self.ends and (final or step == 0):
            return True
        if step == 0:
            return self._listed(time) > bisect_right(self.times, time - self._slack(time))
        return self.count(before, time) > 0

    def count(self, before: float, time: float) -> int:
        """How many times lie after ``before``, and no later than ``time``."""
        count = self._listed(time) - self._listed(before) if self.times else 0
        if self.every:
            count += multiples_passed(time, self.every) - multiples_passed(before, self.every)
        return count

    def next_after(self, time: float) -> float:
        """inf if there is none."""
        passed = self._listed(time)
        listed = self.times[passed] if passed < len(self.times) else math.inf
        multiple = (multiples_passed(time, self.every) + 1) * self.every if self.every else math.inf
        return min(listed, multiple if multiple > time else math.inf)

    def _listed(self, time: float) -> int:
        return bisect_right(self.times, time + self._slack(time))

    def _slack(self, time: float) -> float:
        return CLOCK_ROUNDING * max(abs(time), abs(self.begin), 1e-290)


class Schedule:
    """The step controller, the step's reduction, the indicators and the recorder all ask this."""

    def __init__(self, case: Case) -> None:
        self._time, self._output = case.time, (output := case.output)

        def pace(every: float | None, times: Times | None, ends: bool = True) -> Pace:
            return Pace(case.time.begin, every, times.values if times else (), ends)

        every = output.every if isinstance(output.every, float) else None
        self.snapshots = pace(every, output.times, ends=output.every != "never")
        self.rows = pace(None, output.history_times)
        self.slices = {
            name: pace(cut.every, cut.times)
            if cut.every or cut.times
            else pace(every, output.times)
            for name, cut in output.slices.items()
        }
        paces = {self.snapshots, self.rows, *self.slices.values()}
        self._stopping = [each for each in paces if each.every or each.times]

    def next_stop(self, time: float) -> float:
        """The first time after this one on which an adaptive step must land."""
        begin, end = self._time.begin, self._time.end
        stop = min((pace.next_after(time) for pace in self._stopping), default=end)
        return stop if stop + CLOCK_ROUNDING * (stop - begin) < end else end

    def row_is_due(self, step: int, before: float, time: float, final: bool) -> bool:
        """Whether the history has a row for the step that leads from ``before`` to ``time``."""
        every = self._output.history_every
        return bool(every and step % every == 0) or self.rows.is_due(step, before, time, final)

    def snapshot_is_due(self, step: int, before: float, time: float, final: bool) -> bool:
        return self.snapshots.is_due(step, before, time, final)

    def slice_is_due(self, name: str, step: int, before: float, time: float, final: bool) -> bool:
        return self.slices[name].is_due(step, before, time, final)

    def passes_snapshot(self, before: float, time: float) -> bool:
        """Whether a snapshot is asked for after ``before``, and no later than ``time``."""
        return self.snapshots.count(before, time) > 0

    def frames(self, pace: Pace, steps: int) -> int:
        """At most how many states a pace writes in a run of about so many steps."""
        begin, end = self._time.begin, self._time.end
        wanted = pace.count(begin, end) + pace.is_due(0, begin, begin, final=False)
        wanted += pace.ends and not pace.count(end - CLOCK_ROUNDING * 4 * abs(end), end)
        return wanted if self._time.tolerance else min(wanted, steps + 1)

    def history_rows(self, steps: int) -> int:
        """At most how many rows a run of so many steps has."""
        every = self._output.history_every
        return self.frames(self.rows, steps) + (steps // every if every else 0)

    def notes(self, dt: float | None) -> list[str]:
        """The listed times that the run will not write as they are. ``dt`` is its fixed step."""
        begin, end, output = self._time.begin, self._time.end, self._output
        lists = {"times": output.times, "history_times": output.history_times}
        lists |= {f"slices.{name}.times": cut.times for name, cut in output.slices.items()}
        notes, slack = [], CLOCK_ROUNDING * abs(begin)
        for key, times in lists.items():
            values = times.values if times else ()
            inside = [at for at in values if begin - slack <= at <= end + CLOCK_ROUNDING * abs(end)]
            if len(inside) < len(values):
                notes.append(
                    f"output.{key}: {len(values) - len(inside):,} of the {len(values):,} times lie "
                    f"outside the run, which goes from {begin:g} to {end:g}."
                )
            missed = [at for at in inside if dt and abs(math.remainder(at - begin, dt)) > 1e-6 * dt]
            if missed:
                notes.append(
                    f"output.{key}: fixed steps do not land on {missed[0]:.10g}, so the first step "
                    "past such a time is written. With time.tolerance, steps land on each."
                )
        return notes
