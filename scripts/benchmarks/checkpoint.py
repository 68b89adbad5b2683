"""A checkpoint of over 1 GB against a plain synced write of the same bytes."""

import os
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

import parcut
from benchmarks.rows import Row, ratio
from benchmarks.timing import race
from benchmarks.worker import call
from parcut.output.files import await_space
from parcut.output.recorder import Recorder
from parcut.parallel.log import Log
from parcut.parallel.memory import peak_bytes
from parcut.simulation.beginning import start
from parcut.simulation.resources import allocated, joined
from parcut.simulation.restart.record import blocks_of, record_of

CASE = {"mesh.domain": [[0, 160]] * 3, "mesh.cells": 80, "solver.engine": "chebyshev"}


def measure(folder: Path) -> Iterator[Row]:
    found = call(write_both, folder)
    size, seconds = found["bytes"] / 1e9, found["seconds"]
    yield Row(f"a checkpoint of {size:.2f} GB on two ranks", median(seconds["checkpoint"]), " s")
    yield ratio("its time over a plain synced write", *seconds.values(), most=2)
    yield Row("what it adds to a rank's memory", found["added"], " local fields", most=1)


def write_both(folder: str) -> dict[str, Any]:
    case = parcut.load_case("quench-3d", CASE)
    with joined(None) as team, allocated(case, team, Log(speaks=False, quiet=True)) as setting:
        simulation = start(setting)
        recorder = Recorder(case, Path(folder), simulation.mesh, None)
        simulation.advance()
        blocks, own = blocks_of(simulation), Path(folder, f"plain-{team.rank}")

        def checkpoint() -> None:
            simulation.step += 1
            recorder.checkpoint(record_of(simulation, {}), blocks)

        def plain() -> None:
            with own.open("wb", buffering=0) as file:
                for block in blocks.values():
                    block.tofile(file)
                os.fsync(file.fileno())

        def level_the_ground() -> None:
            own.unlink(missing_ok=True)
            await_space()
            os.sync()

        Path("/proc/self/clear_refs").write_text("5")  # Resets the peak to the present size.
        before = peak_bytes()
        checkpoint()
        checkpoint()  # From now on each also removes an old one.
        (added,), _ = team.reduce([(peak_bytes() - before) / blocks["u"].nbytes])
        seconds = race({"checkpoint": checkpoint, "plain": plain}, 9, level_the_ground)
        return {
            "seconds": seconds,
            "added": added,
            "bytes": 8 * simulation.mesh.nodes * len(blocks),
        }
