"""parcut as a rival in a race. Its seconds include all of a run's set-up and its start.

    mpiexec python -m benchmarks.entrant JSON

The argument has those of ``main``.
"""

import json
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

import parcut
from benchmarks.arkimex import arkimex
from benchmarks.peers import answer, is_told_to_run
from benchmarks.timing import race, rest
from parcut.parallel.environment import default_to_one_thread
from parcut.parallel.libraries import mpi, start_petsc
from parcut.parallel.log import Log
from parcut.simulation.resources import allocated, joined
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Mesh

Outcome = tuple[Array, list[tuple[float, float]]]
"""The rank's stack at the end, and the energy at each time."""


def main(
    name: str,
    overrides: dict[str, Any],
    file: str | None = None,
    period: float = np.inf,
    times: list[float] | None = None,
    ts_options: str | None = None,
) -> None:
    """The report is a ``file`` with the first ``period`` of each axis, or the energy at ``times``.

    With ``ts_options`` PETSc's TS takes the steps.
    """
    case, outcomes = parcut.load_case(name, overrides), list[Outcome]()
    with joined(None) as team, allocated(case, team, Log(speaks=False, quiet=True)) as setting:
        mesh, say = setting.system.mesh, answer if team.is_root else lambda _: None
        solve = _by_ts(case, mesh, ts_options) if ts_options else partial(_run, case)
        say("ready")
        while _all_are_told_to_run():
            outcomes.clear()
            (seconds,) = race({"": lambda: outcomes.append(solve())}, 1, before=_forget)[""]
            say(seconds)
        for stack, energies in outcomes:
            if file:
                say(_save_tile(mesh, stack, period, file))
            else:
                say(CubicSpline(*np.transpose(energies))(times).tolist())


def _all_are_told_to_run() -> bool:
    world = mpi().COMM_WORLD
    told = world.rank == 0 and is_told_to_run()
    rest()
    return bool(world.bcast(told))


def _forget() -> None:
    """A repeat gains nothing from what an earlier one worked out."""
    for name, module in list(sys.modules.items()):
        if name.startswith("parcut.") and not name.startswith("parcut.parallel"):
            for member in vars(module).values():
                if getattr(member, "__module__", None) == name:
                    getattr(member, "cache_clear", tuple)()


def _run(case: parcut.Case) -> Outcome:
    energies = []
    for state in parcut.iterate(case):
        if state.energy == state.energy:
            energies.append((state.time, state.energy))
        if state.final:
            stack = np.array([state.fields[member] for member in case.members])
    return stack, energies


def _by_ts(case: parcut.Case, mesh: Mesh, options: str) -> Callable[[], Outcome]:
    solve = arkimex(case, mesh, options)
    return lambda: (solve()[None], [])


def _save_tile(mesh: Mesh, stack: Array, period: float, file: str) -> str:
    """Every axis is alike. Unlike parcut itself, this gathers a field."""
    parts = mesh.team.comm.gather((mesh.box, stack))
    if mesh.team.is_root:
        whole, axis = np.empty((len(stack), *mesh.global_shape)), mesh.axes[0]
        for box, values in parts:
            whole[:, *box] = values
        nodes = np.flatnonzero(axis.nodes(np.arange(axis.size)) < period * (1 - 1e-12))
        tile = whole[:, *np.ix_(*[nodes] * len(mesh.axes))]
        np.savez(file, u=tile, x=axis.nodes(nodes), weights=axis.weights(nodes))
    return file


if __name__ == "__main__":
    default_to_one_thread()
    start_petsc(comm=mpi().COMM_WORLD)
    main(**json.loads(sys.argv[1]))
