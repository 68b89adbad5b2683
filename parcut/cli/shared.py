"""What the commands that take a case have in common."""

from argparse import Namespace
from contextlib import closing

from parcut.case import Case, load_case, parse_setting
from parcut.parallel.libraries import mpi, start_petsc
from parcut.parallel.team import Team


def read_case(arguments: Namespace) -> Case:
    overrides: dict[str, object] = {}
    for key, value in map(parse_setting, arguments.set):
        overrides.pop(key, None)
        overrides[key] = value
    if arguments.engine:
        overrides["solver.engine"] = arguments.engine
    return load_case(arguments.case, overrides)


def start_ranks(arguments: Namespace) -> Case:
    """Start MPI and PETSc on all ranks, and read the case so that all agree on any error."""
    with closing(Team()) as team, team.guarded(), team.agreed():
        start_petsc(arguments.petsc, mpi().COMM_WORLD)
        return read_case(arguments)
