"""Messages and reductions counted on two ranks, and a projection from them to many.

The projection is a model, not a measurement: work is the measured time per node on two ranks,
and the network is the constants below, with no overlap, contention or noise.
"""

import math
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import parcut
from benchmarks.rows import Row
from benchmarks.worker import call
from parcut.engines.choice import ENGINES
from parcut.parallel.libraries import petsc
from parcut.parallel.team import Team
from parcut.space.grid.axis import Axis
from parcut.space.grid.halo import Halo
from parcut.space.grid.layout import largest_block, rank_grid
from parcut.space.transforms.eigenbasis import Eigenbasis

LATENCY = 5e-6
"""Seconds for a message, with Python's share."""
BANDWIDTH = 5e8
"""Bytes a second for each rank."""
RANKS = (100, 1000, 10000)
WEAK_CELLS, STRONG_CELLS = 25, 250
"""Along each axis: for each rank (a million nodes), and in all (a billion)."""


def measure(folder: Path) -> Iterator[Row]:
    for engine in ENGINES:
        step = call(count, engine)
        detail = f"{step['exchanges']:.0f} halo exchanges, {step['transforms']:.0f} transforms"
        yield Row(
            f"`{engine}`, a step of quench-3d", step["reductions"], " reductions", detail=detail
        )
        for kind in ("weak", "strong"):
            shares = [efficiency(step, kind, ranks) for ranks in RANKS]
            pairs = zip(shares[:-1], RANKS, strict=False)
            detail = ", ".join(f"{share:.0%} on {ranks:,}" for share, ranks in pairs)
            figure = f"PROJECTION: `{engine}`, {kind} efficiency on {RANKS[-1]:,} ranks"
            yield Row(figure, round(100 * shares[-1]), "%", detail=detail)


def count(engine: str) -> dict[str, float]:
    """For each of ten steps with periodic axes, whose transforms cost alike at any length."""
    calls: Counter[str] = Counter()

    def counted(owner: type, method: str, name: str) -> None:
        original = getattr(owner, method)
        setattr(owner, method, lambda *a, **k: calls.update([name]) or original(*a, **k))

    counted(Halo, "start", "exchanges")
    counted(Team, "reduce", "reductions")
    counted(Eigenbasis, "forward", "transforms")
    counted(Eigenbasis, "backward", "transforms")
    petsc().Log.begin()
    overrides = {f"boundary.{axis}": "periodic" for axis in "xyz"} | {"solver.engine": engine}
    marks = []
    for state in parcut.iterate(parcut.load_case("quench-3d", overrides | {"time.end": 2})):
        inside = petsc().Log.Event("MFNSolve").getPerfInfo()["numReductions"]
        clock = time.perf_counter() / state.u.size
        marks.append(calls + Counter(reductions=inside, seconds=clock))
    names = "exchanges", "reductions", "transforms", "seconds"
    return {name: (marks[20][name] - marks[10][name]) / 10 for name in names}


def efficiency(step: dict[str, Any], kind: str, ranks: int) -> float:
    """The time of perfectly shared work, over the modelled time of the fullest rank."""
    grid = rank_grid([Axis("x", 0, 1, STRONG_CELLS, 4, periodic=True)] * 3, ranks)
    cells = [WEAK_CELLS * parts if kind == "weak" else STRONG_CELLS for parts in grid]
    axes = [Axis("x", 0, 1, count, 4, periodic=True) for count in cells]
    block = largest_block(axes, grid)
    nodes = math.prod(block)
    halo = sum(2 * LATENCY + 8 * 5 * nodes / side / BANDWIDTH for side in block)
    # A transform trades lines twice along x, and once along y and z.
    trades = sum(parts * LATENCY + 8 * nodes / BANDWIDTH for parts in (grid[0], *grid) if parts > 1)
    network = step["exchanges"] * halo + step["transforms"] * trades
    network += step["reductions"] * math.log2(ranks) * LATENCY
    ideal = step["seconds"] * math.prod(axis.size for axis in axes) / ranks
    return ideal / (step["seconds"] * nodes + network)
