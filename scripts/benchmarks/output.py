"""What data and output cost: many pulses, rows and snapshots, and probes in a 3D run."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from validation.measured_data import wall, weather

import parcut
from benchmarks.rows import Row, ratio
from benchmarks.timing import race
from benchmarks.worker import call
from parcut.parallel.memory import peak_bytes

FEW = 40
QUENCH = {"mesh.cells": 24, "time.end": 10, "solver.engine": "chebyshev", "output.every": "never"}
QUENCH |= {"output.history_every": 1, "output.checkpoint_every": "never"}
WATCHED = {
    "output.probes": {f"p{n}": [6.1 * n + 1, 63 - 5.3 * n, 3.7 * n + 9] for n in range(10)},
    "output.slices": {"plane": {"x": 30.3, "every": 1}},
}
"""The plane lies between nodes and across the rows, which is the dearest way to cut."""


def measure(folder: Path) -> Iterator[Row]:
    figure = f"{10 * FEW} snapshots of 100 members with checkpoints, over {FEW}"
    yield ratio(figure, *call(snapshots, folder, ranks=1).values(), most=12)
    yield ratio("500 pulses in a source, over 50", *call(pulses, ranks=1), most=12)
    yield ratio("ten years of hourly data, over one", *call(years, folder, ranks=1), most=11)
    found = call(watching, folder)
    figure = f"ten probes and a slice at every tenth step, on {found['nodes']:,} nodes"
    yield ratio(f"{figure}, over none", *found["seconds"].values(), most=1.1)
    yield Row("what they add to a rank's memory", found["added"], " local fields", most=0.5)


def _seconds(case: parcut.Case, folder: Path) -> float:
    """Without the setup, which would flatter both ratios."""
    seconds = parcut.run(case, folder, overwrite=True)["seconds"]
    return seconds["stepping"] + seconds["output"]


def snapshots(folder: str) -> dict[str, list[float]]:
    def seconds(count: int) -> float:
        case = parcut.make_case(
            mesh={"domain": [[0, 1]], "cells": 8},
            fields={"eta": {"count": 100, "initial": "i*x"}},
            time={"end": count, "steps": count, "order": 1},
            solver={"engine": "spectral"},
            output={"every": 1, "checkpoint_every": 2},
        )
        return _seconds(case, Path(folder, f"{count}"))

    # The short run comes before and after the long one, so that a drifting machine favours neither.
    before, many, after = map(seconds, (FEW, 10 * FEW, FEW))
    return {"many": [many, many], "few": [before, after]}


def pulses() -> list[list[float]]:
    def solve(count: int) -> None:
        source = " + ".join(f"({n} < t < {n}.3)" for n in range(count))
        mesh, time = {"domain": [0, 1], "cells": 2}, {"end": count}
        parcut.run(
            parcut.make_case(mesh=mesh, equation={"source": source}, initial={"u": 0}, time=time)
        )

    solve(2)
    return list(race({"many": partial(solve, 500), "few": partial(solve, 50)}, 3).values())


def years(folder: str) -> list[list[float]]:
    def solve(count: int) -> None:
        parcut.run(wall(weather(count), Path(folder)))

    return list(race({"ten": partial(solve, 10), "one": partial(solve, 1)}, 1).values())


def watching(folder: str) -> dict[str, object]:
    cases = {"watched": QUENCH | WATCHED, "plain": QUENCH}
    cases = {name: parcut.load_case("quench-3d", changes) for name, changes in cases.items()}
    peak = partial(parcut.run, output=Path(folder, "peak"), overwrite=True)
    summary, before = peak(cases["plain"]), peak_bytes()
    peak(cases["watched"])
    added = (peak_bytes() - before) / (8 * summary["nodes"] / summary["ranks"])
    seconds: dict[str, list[float]] = {name: [] for name in cases}
    for _ in range(5):
        for name, case in cases.items():
            seconds[name].append(_seconds(case, Path(folder, name)))
    return {"seconds": seconds, "added": added, "nodes": summary["nodes"]}
