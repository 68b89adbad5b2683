"""A rank's own reasons to stop. The ranks agree on them in each step's one reduction."""

import enum
import math
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FrameType

from parcut.parallel.environment import launcher_rank

STOP_SIGNALS = (signal.SIGUSR1, signal.SIGINT, signal.SIGTERM)
_received: set[int] = set()


class Reason(enum.IntEnum):
    """The largest over the ranks wins."""

    NONE = 0
    WALLTIME = 1
    SIGUSR1 = 2
    SIGTERM = 3
    SIGINT = 4
    STOP = 5

    def __str__(self) -> str:
        return "walltime" if self is Reason.WALLTIME else self.name


def _note(number: int, frame: FrameType | None) -> None:
    _received.add(number)


def signal_received() -> Reason:
    """The strongest of this rank's, since the outermost ``catching_signals`` began."""
    return max(
        (Reason[signal.Signals(number).name] for number in _received.copy()), default=Reason.NONE
    )


@contextmanager
def catching_signals() -> Iterator[set[int]]:
    """Note the stop signals instead of dying. Enter it again after MPI starts, which may
    install handlers of its own; what was noted before is kept.

    The outermost block leaves the signals that came in the set that it yields.
    """
    caught: set[int] = set()
    if threading.current_thread() is not threading.main_thread():
        yield caught
        return
    previous = {number: signal.signal(number, _note) for number in STOP_SIGNALS}
    for number in STOP_SIGNALS:
        # On a network file system a signal could otherwise break off a write inside MPI-IO.
        signal.siginterrupt(number, False)
    try:
        yield caught
    finally:
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        if _note not in previous.values():
            caught.update(_received)
            _received.clear()


def hand_on(caught: set[int], stopped: bool) -> None:
    """Give the signals that a run caught to the program that called it.

    The program's own handlers are called, so Ctrl-C raises ``KeyboardInterrupt``. Where it has
    none, a run that ``stopped`` has answered the signal. If the run ended anyway, SIGINT and
    SIGTERM end the process as they would have a moment later.
    """
    for number in sorted(caught, reverse=True):
        handler = signal.getsignal(number)
        if callable(handler) or (not stopped and number != signal.SIGUSR1):
            signal.raise_signal(number)
        elif not stopped and handler == signal.SIG_DFL and launcher_rank() == 0:
            print("warning: SIGUSR1 came when the run was already ending.", file=sys.stderr)


class StopWatch:
    """``stop_file`` is given on one rank only. ``deadline`` is on this rank's monotonic clock."""

    def __init__(self, stop_file: Path | None, deadline: float | None) -> None:
        self._stop_file, self._deadline = stop_file, deadline
        self._last_look = -math.inf
        self.allowance = math.inf if deadline is None else deadline - time.monotonic()
        """The seconds that were left once the run was set up."""
        self._margin = min(30, 0.05 * self.allowance)

    def reason(self, seconds_needed: float) -> Reason:
        """``seconds_needed`` is the cost of one more step and of writing out after it."""
        now = time.monotonic()
        if self._stop_file is not None and now - self._last_look > 0.5:
            self._last_look = now
            # Unlike Path.exists, this outlives a file server's hiccup.
            if os.path.exists(self._stop_file):  # noqa: PTH110
                return Reason.STOP
        if _received:
            return signal_received()
        if self._deadline is not None and now + seconds_needed + self._margin >= self._deadline:
            return Reason.WALLTIME
        return Reason.NONE
