"""Whole steps of coarsening-2d: against the plain recipe, on two ranks, and on a large mesh.

All start from the solution at t = 10, halfway through the case, when the fronts are sharp.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

import parcut
from benchmarks.plain import plain_action
from benchmarks.rows import Row, ratio
from benchmarks.timing import race
from benchmarks.worker import call
from parcut.engines.choice import ENGINES
from parcut.parallel.libraries import mpi
from parcut.parallel.log import Log
from parcut.simulation.beginning import start
from parcut.simulation.loop import Simulation
from parcut.simulation.resources import allocated, joined
from parcut.space.operators.operator import Operator

TILES, MANY_TILES = 8, 25
STEPS = 10
"""In one timing. The case writes a history row, with its energy, every ten."""
WAVES = {"mesh.basis": "fourier", "mesh.degree": None, "mesh.cells": 1152}
"""As many nodes as the elements have, so that the same array can start it."""


def measure(folder: Path) -> Iterator[Row]:
    call(write_fields, folder, ranks=1)
    cost = call(against_plain, folder, ranks=1)
    yield Row("plain recipe, one action", median(cost["plain"]), " ns per node")
    for engine, least in {"mfn": 200, "chebyshev": 450, "spectral": None}.items():
        detail = f"{median(cost[engine]):.0f} ns per node"
        speedup = median(cost["plain"]) / median(cost[engine])
        yield Row(f"`{engine}` step against the plain recipe", speedup, "×", least, detail=detail)
    for engine, least in {"mfn": 0.9, "chebyshev": 0.9, "spectral": 0.8, "fourier": 0.8}.items():
        one, two, apart = call(on_two_ranks, folder, engine)
        yield ratio(f"`{engine}`, two ranks against one", one, two)
        yield ratio("their speed over that of two unconnected halves", apart, two, least=least)
    for engine in ("mfn", "chebyshev"):
        costs = call(on_two_sizes, folder, engine, ranks=1)
        yield ratio(
            f"`{engine}`, cost per node at 13 over 1.3 million nodes", *costs.values(), most=1.5
        )
    streams = call(bandwidth, folder, ranks=1)
    yield Row("memory bandwidth of one core (triad)", median(streams["triad"]), " GB/s")
    share = median(streams["product"]) / median(streams["triad"])
    yield Row("one untiled product at 13 million nodes, share of that", 100 * share, "%")


def write_fields(folder: str) -> None:
    overrides = {"parameters.tiles": 1, "time.end": 10, "solver.engine": "chebyshev"}
    for state in parcut.iterate(parcut.load_case("coarsening-2d", overrides)):
        for tiles in (TILES, MANY_TILES) if state.final else ():
            np.save(f"{folder}/{tiles}.npy", np.tile(state.u, (tiles, tiles)))
            np.save(f"{folder}/half.npy", np.tile(state.u, (TILES // 2, TILES)))


def warmed(
    cleanup: ExitStack, folder: str, engine: str, tiles: int, comm: Any, half: bool = False
) -> Simulation:
    """Past its starting steps. ``half`` has half of the tiles."""
    overrides = {"parameters.tiles": tiles, "initial.file": f"{folder}/{tiles}.npy"}
    overrides |= WAVES if engine == "fourier" else {"solver.engine": engine}
    case = parcut.load_case("coarsening-2d", overrides)
    if half:
        (low, high), (across, along) = case.mesh.domain[1], case.mesh.cells
        changes = {"mesh.domain": [case.mesh.domain[0], (low, (low + high) / 2)]}
        changes |= {"mesh.cells": [across, along // 2], "initial.file": f"{folder}/half.npy"}
        case = parcut.with_overrides(case, changes)
    team = cleanup.enter_context(joined(comm))
    simulation = start(cleanup.enter_context(allocated(case, team, Log(speaks=False, quiet=True))))
    stepping(simulation, 4)()
    return simulation


def stepping(simulation: Simulation | None, steps: int = STEPS) -> Callable[[], object]:
    return lambda: simulation and [simulation.advance() for _ in range(steps)]


def against_plain(folder: str) -> dict[str, list[float]]:
    with ExitStack() as cleanup:
        runs = {engine: warmed(cleanup, folder, engine, TILES, None) for engine in ENGINES}
        rivals = {engine: stepping(run) for engine, run in runs.items()}
        seconds = race({"plain": plain_action(runs["mfn"]), **rivals}, rounds=3)
        scale = {
            name: 1e9 / runs["mfn"].mesh.nodes / (STEPS if name in runs else 1) for name in seconds
        }
        return {name: [value * scale[name] for value in seconds[name]] for name in seconds}


def on_two_ranks(folder: str, engine: str) -> list[list[float]]:
    """Two runs that never talk show how much a second core of this machine can give."""
    with ExitStack() as cleanup:
        alone, apart = (
            warmed(cleanup, folder, engine, TILES, mpi().COMM_SELF, half) for half in (False, True)
        )
        runs = {
            "one": alone if mpi().COMM_WORLD.rank == 0 else None,
            "two": warmed(cleanup, folder, engine, TILES, None),
            "apart": apart,
        }
        return list(race({name: stepping(run) for name, run in runs.items()}, rounds=9).values())


def on_two_sizes(folder: str, engine: str) -> dict[str, list[float]]:
    with ExitStack() as cleanup:
        runs = {str(n): warmed(cleanup, folder, engine, n, None) for n in (MANY_TILES, TILES)}
        seconds = race({name: stepping(run) for name, run in runs.items()}, rounds=3)
        return {name: [s / run.mesh.nodes for s in seconds[name]] for name, run in runs.items()}


def bandwidth(folder: str) -> dict[str, list[float]]:
    """Both read two fields and write a third, and each is counted as 24 bytes a node."""
    with ExitStack() as cleanup:
        mesh = warmed(cleanup, folder, "chebyshev", MANY_TILES, None).mesh
        operator, (a, b, c) = Operator(mesh), (mesh.field() for _ in range(3))
        rivals = {
            "triad": lambda: c.combine([a, b], np.ones(2)),
            "product": lambda: operator.apply(a.array, c.array, 1, 0, [b.array], [1]),
        }
        seconds = race(rivals, rounds=21)
        return {name: [24e-9 * mesh.nodes / s for s in seconds[name]] for name in seconds}
