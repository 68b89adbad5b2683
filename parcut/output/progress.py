"""A progress bar on a terminal, and plain lines in a batch log."""

import shutil
import time

from parcut.case.specs.time import TimeSpec
from parcut.output.state import State
from parcut.parallel.log import Log

LONG_STEP = 1.0
"""Seconds after which progress is shown inside a step."""


def duration(seconds: float) -> str:
    if seconds < 60:
        return f"{seconds:.1f} s"
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{seconds:02d}"


def size(count: float) -> str:
    """Bytes in decimal units."""
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:.3g} PB"


class Progress:
    """An observer. Lines in a log start 5 s apart and thin out to one every 5 minutes."""

    def __init__(self, log: Log, spec: TimeSpec) -> None:
        self._log, self._spec = log, spec
        self._since: tuple[float, float] | None = None
        self._began = self._shown = self._stepped = time.monotonic()

    def __call__(self, state: State) -> None:
        now = self._stepped = time.monotonic()
        if self._since is None or state.time <= self._since[1]:
            # The first step also pays for the start, so the pace is measured from its end.
            self._since = (now, state.time) if state.step else None
        elif self._is_due(now):
            left = (now - self._since[0]) * (self._spec.end - state.time)
            left /= state.time - self._since[1]
            done = (state.time - self._spec.begin) / self._spec.span
            self._show(
                done,
                f"{done:4.0%}  {duration(left)} left  step {state.step}  t = {state.time:.6g}  "
                f"{next(iter(state.ranges), 'u')} in [{state.min:.4g}, {state.max:.4g}]",
            )

    def within(self, step: int, done: float, left: float) -> None:
        """Inside an action of the engine, of which a step may have several."""
        now = time.monotonic()
        if now - self._stepped > LONG_STEP and (self._shown == self._began or self._is_due(now)):
            ahead = f", {duration(left)} left of it" if done else ""
            self._show(done, f"inside step {step}: {done:.1%} of a long action{ahead}")

    def _is_due(self, now: float) -> bool:
        pause = 0.1 if self._log.interactive else min(max((self._shown - self._began) / 4, 5), 300)
        return now - self._shown >= pause

    def _show(self, done: float, text: str) -> None:
        self._shown = time.monotonic()
        if self._log.interactive:
            bar = f"[{'#' * round(20 * done):<20}] {text}"
            self._log.redraw(bar[: shutil.get_terminal_size().columns - 1])
        else:
            self._log.say(text)
