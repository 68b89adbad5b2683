"""The entry point. Commands load their layers only when they run."""

import os
import sys
import time
from collections.abc import Sequence
from importlib import import_module

from parcut.cli.arguments import parse
from parcut.errors import ParcutError
from parcut.parallel.environment import default_to_one_thread, launcher_rank
from parcut.parallel.stop import catching_signals


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the exit status: 0 finished, 1 failed, 2 bad input, 75 stopped with a checkpoint."""
    began = time.monotonic()
    default_to_one_thread()
    try:
        arguments = parse(sys.argv[1:] if argv is None else list(argv))
        arguments.began = began
        if arguments.command != "run":
            return import_module(f"parcut.cli.{arguments.command}").main(arguments)
        # A signal that comes while the libraries load stops the run after its first step.
        with catching_signals():
            return import_module("parcut.cli.run").main(arguments)
    except ParcutError as error:
        if launcher_rank() == 0:
            print(f"parcut: {error}", file=sys.stderr, flush=True)
        elif "mpi4py.MPI" not in sys.modules or sys.modules["mpi4py.MPI"].COMM_WORLD.size == 1:
            # With no MPI to wait in, an early exit would have the launcher kill the speaker.
            time.sleep(1)
        return error.exit_status
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
