"""Taking and giving back what a simulation needs from MPI, PETSc and BLAS."""

import gc
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import Any

from threadpoolctl import threadpool_limits

from parcut.case import Case
from parcut.equations.system import System
from parcut.parallel.environment import threads_are_chosen
from parcut.parallel.libraries import hdf5, petsc, slepc
from parcut.parallel.log import Log
from parcut.parallel.team import Team
from parcut.simulation.job.memory_check import admitted
from parcut.simulation.loop import Setting
from parcut.simulation.plan import PROCESS_BYTES, make_plan
from parcut.space.grid.mesh import Mesh

LARGE_BYTES = 2e7
"""The arrays of an earlier run may wait in cycles of references. Before a run of this size, the few
hundredths of a second that it takes to free them do not matter."""


@contextmanager
def joined(comm: Any) -> Iterator[Team]:
    """A team whose libraries are loaded, and that any unexpected exception aborts."""
    with closing(Team(comm)) as team, team.guarded(), ExitStack() as cleanup:
        with team.agreed():
            for load in (petsc, slepc, hdf5):
                load()
        if not threads_are_chosen():
            cleanup.enter_context(threadpool_limits(1))
        yield team


@contextmanager
def allocated(case: Case, team: Team, log: Log) -> Iterator[Setting]:
    """The mesh and the equations on it, from which a simulation can start or resume."""
    plan = make_plan(case, team.size)
    if plan.bytes_per_rank - PROCESS_BYTES > LARGE_BYTES:
        gc.collect()
    plan = admitted(plan, team)
    # The guard is inside, so that a lone failing rank aborts before it frees collective objects.
    with closing(Mesh(plan.work.axes, team, plan.engine.cost.grid)) as mesh, team.guarded():
        yield Setting(plan, System(plan.model, mesh), log)
