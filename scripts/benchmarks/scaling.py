"""Messages and bytes counted on 8 and 16 ranks, and a projection from them to many.

The projection is a model, not a measurement: work is the measured time per node on two ranks,
and the network is the constants below, with no overlap, contention or noise. The model's messages
and bytes are held against those that were counted.
"""

import math
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from statistics import median
from typing import Any

import parcut
from benchmarks.rows import Row
from benchmarks.worker import call
from parcut.parallel.libraries import mpi, petsc
from parcut.parallel.team import Team
from parcut.simulation.plan import make_plan
from parcut.space.grid.halo import Halo
from parcut.space.grid.layout import largest_block, rank_grid
from parcut.space.transforms.eigenbasis import Eigenbasis
from parcut.space.transforms.exchange import Exchange

LATENCY = 5e-6
"""Seconds for a message, with Python's share."""
BANDWIDTH = 5e8
"""Bytes a second for each rank."""
COUNTED, PROJECTED = (8, 16), (100, 1000, 10000)
WEAK_SIDE, STRONG_SIDE, SMALL_SIDE = 100, 1000, 96
"""Nodes along each axis: for each rank (a million), in all (a billion), and for the counts."""
WAYS = "mfn", "chebyshev", "spectral", "fourier"


def measure(folder: Path) -> Iterator[Row]:
    for way in WAYS:
        seconds = call(count, way)["seconds"]
        for ranks in COUNTED:
            step = call(count, way, ranks=ranks) | {"seconds": seconds}
            messages, size = traffic(step, *layout(way, [SMALL_SIDE] * 3, ranks)[:2])
            detail = f"{step['bytes'] / 1e6:.2f} MB; the model has {messages:.0f} and "
            detail += f"{size / 1e6:.2f} MB; {step['reductions']:.1f} reductions"
            figure = f"`{way}`, what a rank of {ranks} sends in a step"
            yield Row(figure, step["messages"], " messages", detail=detail)
        for kind in ("weak", "strong"):
            shares = {ranks: efficiency(step, way, kind, ranks) for ranks in PROJECTED}
            detail = ", ".join(f"{share:.0%} on {ranks:,}" for ranks, share in shares.items())
            figure = f"PROJECTION: `{way}`, {kind} efficiency on 1,000 ranks"
            yield Row(figure, round(100 * shares[1000]), "%", detail=detail)
        if step["transforms"]:
            gain = efficiency(step, way, "weak", 1000) / efficiency(step, way, "weak", 1000, True)
            yield Row("PROJECTION: the weak one over that with cubic blocks", gain, "×", least=2)


def quench(way: str, sides: Sequence[int]) -> parcut.Case:
    """With periodic axes, whose transforms cost alike at any length."""
    changes: dict[str, Any] = {f"boundary.{axis}": "periodic" for axis in "xyz"} | {"time.end": 2}
    changes["mesh.domain"] = [[0, side / 2] for side in sides]
    if way == "fourier":
        changes |= {"mesh.basis": way, "mesh.degree": None, "mesh.cells": list(sides)}
    else:
        changes |= {"solver.engine": way, "mesh.cells": [side // 4 for side in sides]}
    return parcut.load_case("quench-3d", changes)


def count(way: str) -> dict[str, float]:
    """For each of ten steps, on the busiest rank."""
    calls: Counter[str] = Counter()

    def watch(owner: type, method: str, name: str, sizes: Callable[[Any], list[int]]) -> None:
        original = getattr(owner, method)

        def counted(self: Any, *arguments: Any, **keywords: Any) -> Any:
            result = original(self, *arguments, **keywords)
            calls.update({name: 1, "messages": len(sent := sizes(self)), "bytes": sum(sent)})
            return result

        setattr(owner, method, counted)

    watch(Halo, "start", "exchanges", lambda halo: [part.nbytes for part in halo._sent.values()])
    watch(Team, "reduce", "reductions", lambda _: [])
    for side, method in enumerate(("forward", "backward")):
        watch(Eigenbasis, method, "transforms", lambda _: [])
        watch(Exchange, method, "trades", lambda trade, side=side: _blocks(trade, side))
    petsc().Log.begin()
    marks, clocks = [], []
    for state in parcut.iterate(quench(way, [SMALL_SIDE] * 3)):
        inside = petsc().Log.Event("MFNSolve").getPerfInfo()["numReductions"]
        marks.append(calls + Counter(reductions=inside))
        clocks.append(time.perf_counter() / state.u.size)
    names = "exchanges", "reductions", "transforms", "messages", "bytes"
    found = {name: (marks[20][name] - marks[10][name]) / 10 for name in names}
    found["seconds"] = median(clocks[n + 1] - clocks[n] for n in range(10, 20))
    return {name: mpi().COMM_WORLD.allreduce(value, mpi().MAX) for name, value in found.items()}


def _blocks(trade: Any, side: int) -> list[int]:
    """The bytes of each message that an all-to-all sends to another rank."""
    sent = (messages[side] for messages in trade._rounds)
    return [
        block.size
        for (counts, _), blocks in sent
        for rank, block in enumerate(blocks)
        if counts[rank] and rank != trade._comm.rank
    ]


def layout(way: str, sides: Sequence[int], ranks: int) -> Any:
    """The rank grid that a run would take, its fullest block, and the axes."""
    plan = make_plan(quench(way, sides), ranks)
    grid = plan.engine.cost.grid
    return grid, largest_block(plan.work.axes, grid), plan.work.axes


def traffic(step: dict[str, Any], grid: Sequence[int], block: Sequence[int]) -> tuple[float, float]:
    """The messages and the bytes that the fullest rank sends in a step."""
    nodes, cut = math.prod(block), [a for a, parts in enumerate(grid) if parts > 1]
    # A halo has a cell of four layers on one side, and one layer on the other.
    messages = step["exchanges"] * 2 * len(cut)
    values = step["exchanges"] * sum(5 * nodes / block[a] for a in cut)
    # A transform trades lines twice along x, and once along y and z.
    for parts in grid[0], *grid:
        messages += step["transforms"] * (parts - 1)
        values += step["transforms"] * nodes * (parts - 1) / parts
    return messages, 8 * values


def efficiency(step: dict[str, Any], way: str, kind: str, ranks: int, cubic: bool = False) -> float:
    """The time of perfectly shared work, over the modelled time of the fullest rank.

    With ``cubic``, each rank of a weak run has a cube, and a transform takes four all-to-alls.
    """
    sides = [STRONG_SIDE] * 3
    if kind == "weak":
        sides = [WEAK_SIDE * parts for parts in rank_grid(layout(way, sides, 1)[2], ranks)]
    grid, block, _ = layout(way, sides, ranks)
    if cubic:
        grid, block = [side // WEAK_SIDE for side in sides], [WEAK_SIDE] * 3
    messages, size = traffic(step, grid, block)
    network = (messages + step["reductions"] * math.log2(ranks)) * LATENCY + size / BANDWIDTH
    ideal = step["seconds"] * math.prod(sides) / ranks
    return ideal / (step["seconds"] * math.prod(block) + network)
