"""Refusing, before anything large is allocated, a run that cannot fit."""

import math

from parcut.errors import InputError
from parcut.output.progress import size
from parcut.parallel.libraries import mpi
from parcut.parallel.memory import available_bytes
from parcut.parallel.team import Team
from parcut.simulation.plan import PROCESS_BYTES, Plan
from parcut.space.mesh import require_indexable


def admit(plan: Plan, team: Team) -> None:
    """Collective."""
    machine = team.comm.Split_type(mpi().COMM_TYPE_SHARED)
    neighbours = machine.size
    machine.Free()
    per_rank, available = plan.bytes_per_rank - PROCESS_BYTES, available_bytes()
    problems = []
    if neighbours * per_rank > available:
        problems.append(
            f"mesh.cells: {plan.nodes:,} nodes need about {size(neighbours * per_rank)} of memory "
            f"on this machine, which has {size(available)} available. Use at least "
            f"{math.ceil(team.size * per_rank / available):,} cluster nodes like it, or a coarser "
            "mesh; --engine chebyshev needs the least memory."
        )
    try:
        require_indexable(plan.nodes)
    except InputError as error:
        problems.append(str(error))
    with team.agreed():
        if problems:
            raise InputError(" ".join(problems))
