"""What the commands that take a case have in common."""

from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from parcut.case import Case, load_case, parse_setting
from parcut.parallel.libraries import mpi, start_petsc
from parcut.parallel.team import Team


def read_case(arguments: Namespace, more: Iterable[str] = ()) -> Case:
    """``more`` has further settings, written as those of ``--set`` are."""
    overrides: dict[str, object] = {}
    for key, value in map(parse_setting, [*arguments.set, *more]):
        overrides.pop(key, None)
        overrides[key] = value
    if arguments.engine:
        overrides["solver.engine"] = arguments.engine
    resuming = None
    if getattr(arguments, "resume", False):
        resuming = arguments.output or f"{Path(arguments.case).stem}-run"
    return load_case(arguments.case, overrides, resuming=resuming)


def start_ranks(arguments: Namespace) -> Case:
    with starting_ranks(arguments):
        return read_case(arguments)


@contextmanager
def starting_ranks(arguments: Namespace) -> Iterator[None]:
    """Start MPI and PETSc on all ranks, which then agree on any error in reading the input."""
    with closing(Team()) as team, team.guarded(), team.agreed():
        start_petsc(arguments.petsc, mpi().COMM_WORLD)
        yield
