"""Ending all ranks from one of them."""

import os
import sys
import time
from contextlib import suppress
from functools import cache
from types import TracebackType
from typing import NoReturn

from parcut.parallel.libraries import mpi

LAST_WORDS = 1.0
"""Seconds that a rank gets to say why it failed or left, before another ends the job."""
FORWARDING = 0.1
"""Seconds for the launcher to pass on the last output, which it drops once it hears of an abort."""


def abort(message: str = "", status: int = 1) -> NoReturn:
    with suppress(OSError, ValueError):
        sys.stdout.flush()
    with suppress(OSError, ValueError):
        sys.stderr.write(f"parcut: {message}\n" if message else "")
        sys.stderr.flush()
    time.sleep(FORWARDING)
    mpi().COMM_WORLD.Abort(status)
    os._exit(status)  # MPICH's MPI_Abort can return.


@cache
def abort_on_uncaught_exception() -> None:
    """A script that dies on one rank would otherwise wait for the others in MPI_Finalize."""
    previous = sys.excepthook

    def hook(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        previous(kind, error, trace)
        if not mpi().Is_finalized():
            abort(status=getattr(error, "exit_status", 130 if kind is KeyboardInterrupt else 1))

    sys.excepthook = hook
