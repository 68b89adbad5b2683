"""Refusing, before anything large is allocated, a run that cannot fit."""

import math
from dataclasses import replace

from parcut.errors import InputError
from parcut.output.progress import size
from parcut.parallel.libraries import mpi
from parcut.parallel.memory import free_bytes, limit_bytes, process_limit
from parcut.parallel.team import Team
from parcut.simulation.plan import PROCESS_BYTES, Plan
from parcut.space.grid.mesh import largest_index, require_indexable

BLAS_BYTES = 1 << 27
"""OpenBLAS maps a buffer of up to this size at its first product, and hangs if it cannot."""


def admitted(plan: Plan, team: Team) -> Plan:
    """The plan, less the choice of implicit steps if their matrix would not fit. Collective."""
    machine = team.comm.Split_type(mpi().COMM_TYPE_SHARED)
    neighbours = machine.size
    machine.Free()
    # The processes are running, so free memory has lost their share, which a limit still holds.
    available = min(free_bytes() + neighbours * PROCESS_BYTES, limit_bytes())
    problems = [shortage(plan, team.size, neighbours, available) or _beyond_limit(plan)]
    try:
        require_indexable(plan.nodes)
        for matrix in plan.matrices:
            require_indexable(round(matrix.entries / team.size), "matrix entries on one rank")
            require_indexable(matrix.nodes * matrix.slots, "unknowns")
    except InputError as error:
        problems.append(str(error))
    with team.agreed():
        if any(problems):
            raise InputError(" ".join(filter(None, problems)))
    if not plan.costs:
        return plan
    needed, shape = plan.bytes_per_rank + plan.implicit_bytes, plan.costs.shape
    too_large = max(shape.entries / team.size, shape.nodes * shape.slots) > largest_index()
    too_large |= (
        neighbours * needed > available or needed > process_limit()[0] - BLAS_BYTES + PROCESS_BYTES
    )
    return replace(plan, costs=None) if team.reduce([too_large])[0][0] else plan


def _beyond_limit(plan: Plan) -> str | None:
    """A limit on one process counts what it maps, whether or not it has touched that."""
    (left, command), needed = process_limit(), plan.bytes_per_rank - PROCESS_BYTES + BLAS_BYTES
    if needed <= left:
        return None
    return (
        f"mesh.cells: {plan.nodes:,} nodes need about {size(needed)} more memory in each rank, "
        f"and {command} leaves {size(max(left, 0))}. Raise that limit, or use more ranks or a "
        "coarser mesh."
    )


def shortage(plan: Plan, ranks: int, neighbours: int, available: float) -> str | None:
    """What to say if ``neighbours`` of the ranks do not fit on a machine with so many bytes."""
    needed, processes = neighbours * plan.bytes_per_rank, neighbours * PROCESS_BYTES
    if needed <= available:
        return None
    remedy = "Ask for more memory, or put fewer ranks on a machine."
    if processes < available:
        machines = math.ceil(
            ranks * (plan.bytes_per_rank - PROCESS_BYTES) / (available - processes)
        )
        lean = 'an exponential time.scheme, such as "etdrk4", with ' * plan.needs.has_matrix
        remedy = (
            f"Use at least {machines:,} cluster nodes like it, or a coarser mesh; "
            f"{lean}--engine chebyshev needs the least memory."
        )
    return (
        f"mesh.cells: {plan.nodes:,} nodes need about {size(needed)} of memory on this machine, "
        f"which has {size(available)} available. That counts {size(PROCESS_BYTES)} for the "
        f"libraries in each rank, of which it has {neighbours:,}. {remedy}"
    )
