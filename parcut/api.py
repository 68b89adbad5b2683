"""Running a case from Python. The command line calls the same functions."""

import os
import time
from collections.abc import Generator, Iterable
from numbers import Real
from pathlib import Path
from typing import Any

from parcut.case import Case
from parcut.errors import InputError
from parcut.output.state import State
from parcut.parallel.log import Log
from parcut.parallel.roll_call import RollCall
from parcut.simulation.beginning import start
from parcut.simulation.job.job import Observer, Options
from parcut.simulation.job.launch import launch
from parcut.simulation.resources import allocated, joined


def run(
    case: Case,
    output: str | os.PathLike[str] | None = None,
    *,
    comm: Any = None,
    observers: Iterable[Observer] = (),
    resume: bool = False,
    overwrite: bool = False,
    walltime: float | None = None,
    quiet: bool = True,
) -> dict[str, Any]:
    """Solve a case, and return what summary.json holds. Collective on ``comm``.

    With no ``output`` folder nothing is written. ``comm`` is an mpi4py communicator, by default
    the world. Each observer is called on every rank with the initial ``State`` and after each
    step. ``walltime`` is in seconds from this call. A run that stops early returns with the
    status ``"stopped"``; one that fails raises on every rank. Ctrl-C writes a checkpoint, and
    then raises ``KeyboardInterrupt``.
    """
    _require_case(case)
    if resume and overwrite:
        raise InputError("--resume and --overwrite contradict each other. Give one of them.")
    if output is None and (resume or walltime is not None):
        raise InputError("resume and walltime need checkpoints. Give an output folder.")
    if output == "":
        raise InputError("The output folder's name is empty. Name one, or leave it out.")
    if walltime is not None and not isinstance(walltime, Real):
        raise InputError(f"walltime: {walltime!r:.60} is not a number. Give it in seconds.")
    watching = tuple(observers) if isinstance(observers, Iterable) else None
    if watching is None or not all(map(callable, watching)):
        raise InputError("observers: give a list of functions, each taking a State.")
    deadline = None if walltime is None else time.monotonic() + walltime
    # Unlike Path.expanduser, this leaves a name such as ~draft alone.
    folder = None if output is None else Path(os.path.expanduser(output))  # noqa: PTH111
    return launch(case, comm, Options(folder, resume, overwrite, deadline, quiet, watching))


def iterate(case: Case, *, comm: Any = None) -> Generator[State, None, None]:
    """Yield the initial state and the state after each step, writing nothing.

    Collective on ``comm``: all ranks must take the same number of states.
    """
    _require_case(case)
    return _states(case, comm)


def _states(case: Case, comm: Any) -> Generator[State, None, None]:
    with (
        joined(comm) as team,
        allocated(case, team, Log(speaks=team.is_root, quiet=True)) as setting,
    ):
        simulation = start(setting)
        roll_call = RollCall(team.comm)
        try:
            while not simulation.finished:
                yield simulation.state()
                roll_call.stay("the loop over parcut.iterate")
                simulation.advance()
        finally:
            roll_call.leave()
        yield simulation.state()


def _require_case(case: object) -> None:
    if not isinstance(case, Case):
        raise InputError(f"{case!r:.60} is not a Case. Make one with load_case or make_case.")
