"""A progress bar on a terminal, and plain lines in a batch log."""

import shutil
import time

from parcut.output.state import State
from parcut.parallel.log import Log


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

    def __init__(self, log: Log, end: float) -> None:
        self._log, self._end = log, end
        self._since: tuple[float, float] | None = None
        self._next = time.monotonic() + (0 if log.interactive else 5)

    def __call__(self, state: State) -> None:
        now = time.monotonic()
        if self._since is None or state.time <= self._since[1]:
            # The first step also pays for the start, so the pace is measured from its end.
            self._since = (now, state.time) if state.step else None
            return
        if now < self._next:
            return
        elapsed, done = now - self._since[0], state.time / self._end
        left = elapsed * (self._end - state.time) / (state.time - self._since[1])
        text = (
            f"{done:4.0%}  {duration(left)} left  step {state.step}  t = {state.time:.6g}  "
            f"u in [{state.min:.4g}, {state.max:.4g}]"
        )
        if self._log.interactive:
            bar = f"[{'#' * round(20 * done):<20}] {text}"
            self._log.redraw(bar[: shutil.get_terminal_size().columns - 1])
            self._next = now + 0.1
        else:
            self._log.say(text)
            self._next = now + min(max(elapsed / 4, 5), 300)
