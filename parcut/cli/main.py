"""The entry point. Commands load their layers only when they run."""

import os
import signal
import sys
import time
from collections.abc import Sequence
from importlib import import_module

from parcut.cli.arguments import parse
from parcut.errors import ParcutError
from parcut.parallel.environment import default_to_one_thread, launcher_rank, world_size
from parcut.parallel.libraries import LibraryError
from parcut.parallel.stop import catching_signals

HEAD_START = 5.0
"""Seconds that the first process gets to report an error, where MPI cannot make the others wait."""


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the exit status: 0 finished, 1 failed, 2 bad input, 75 stopped with a checkpoint."""
    began = time.monotonic()
    default_to_one_thread()
    try:
        arguments = parse(sys.argv[1:] if argv is None else list(argv))
        arguments.began = began
        if arguments.command not in ("run", "sweep"):
            return import_module(f"parcut.cli.{arguments.command}").main(arguments)
        if argv is None:
            # Once the run is over, a late warning from the queue must not replace its status.
            signal.signal(signal.SIGUSR1, signal.SIG_IGN)
        # A signal that comes while the libraries load stops the run after its first step.
        with catching_signals():
            return import_module(f"parcut.cli.{arguments.command}").main(arguments)
    except ParcutError as error:
        _report(error)
        return error.exit_status
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1


def _report(error: ParcutError) -> None:
    """Once for the whole job. A launcher ends all processes when the first of them fails."""
    speaks = launcher_rank() == 0
    if not speaks and world_size() <= 1:
        time.sleep(HEAD_START)
        # Still here, so the first process may well have the library that this one lacks.
        speaks = isinstance(error, LibraryError)
    if speaks:
        print(f"parcut: {error}", file=sys.stderr, flush=True)
