"""This checkout against the release that it must not fall behind, which is built from git.

Each run is a fresh process that uses only the public API, and the two take turns.
"""

import json
import math
import os
import re
import subprocess
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

import parcut
from benchmarks.rows import Row
from benchmarks.speed import ratio
from benchmarks.worker import call, result_of
from parcut.output.folder import snapshot_path
from parcut.output.snapshot_file import SnapshotFile
from parcut.space.grid import lobatto

RELEASE = "f09d85f"
HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
ROUNDS = 3
SHORT = {"time.end": 4}
ONE_FIELD = {
    "`mfn`, coarsening-2d": ("coarsening-2d", SHORT, 2),
    "`chebyshev`, coarsening-2d": ("coarsening-2d", SHORT | {"solver.engine": "chebyshev"}, 2),
    "`spectral`, coarsening-2d": ("coarsening-2d", SHORT | {"solver.engine": "spectral"}, 2),
    "`spectral`, all of coarsening-2d": ("coarsening-2d", {"solver.engine": "spectral"}, 2),
    "`mfn`, quench-3d": ("quench-3d", {"time.end": 0.6}, 2),
    "`mfn`, ginzburg-landau-1d": ("ginzburg-landau-1d", {"time.steps": 2000}, 1),
}
"""The release's own case files, with overrides and ranks."""
REFERENCE = {"mesh.degree": 10, "mesh.cells": 32, "time.scheme": "etdrk4", "time.steps": 320}


def measure(folder: Path) -> Iterator[Row]:
    release = checkout(folder)
    yield from defaults(folder, release)
    for label, (name, overrides, ranks) in ONE_FIELD.items():
        job = release / f"parcut/examples/{name}.toml", overrides, ranks
        runs = in_turn({ROOT: job, release: job})
        seconds = {str(root): [run["seconds"] for run in runs[root]] for root in runs}
        yield ratio(f"one field against {RELEASE}, time: {label}", seconds, most=1.05)
        now, then = (median(run["bytes"] for run in runs[root]) for root in runs)
        detail = f"{now / 1e6:.0f} and {then / 1e6:.0f} MB"
        yield Row("the same, peak memory", now / then, "×", most=1.05, detail=detail)


def defaults(folder: Path, release: Path) -> Iterator[Row]:
    """The coarsening case without its step and order, against the release on the case itself."""
    given, bare = release / "parcut/examples/coarsening-2d.toml", folder / "only-end.toml"
    bare.write_text(re.sub(r"(?m)^(dt|order) = .*\n", "", given.read_text()))
    runs = in_turn({ROOT: (bare, {}, 2), release: (given, {}, 2)})
    call(write_reference, folder, ranks=1)
    now, then = (runs[root][0] for root in runs)
    detail = f"{now['steps']} steps; {RELEASE} has {error(folder, then):.1e} in {then['steps']}"
    figure = "coarsening-2d with only `end`, RMS error"
    yield Row(figure, error(folder, now), most=1e-4, detail=detail)
    seconds = {str(root): [run["seconds"] for run in runs[root]] for root in runs}
    yield Row("its time on two ranks", median(seconds[str(ROOT)]), " s")
    yield ratio(f"that over the time of {RELEASE} with the case's own step", seconds, most=0.6)


def checkout(folder: Path) -> Path:
    """The release's source with its kernel built. PARCUT_RELEASE names one that is ready."""
    if ready := os.environ.get("PARCUT_RELEASE"):
        return Path(ready).resolve()
    home = folder / RELEASE
    archive = subprocess.run(["git", "-C", ROOT, "archive", RELEASE], capture_output=True)
    if archive.returncode:
        sys.exit(
            f"The part released needs commit {RELEASE}, and git says: "
            f"{archive.stderr.decode().strip()}. Run it in a clone with the whole history."
        )
    home.mkdir()
    subprocess.run(["tar", "-x", "-C", home], input=archive.stdout, check=True)
    build = [sys.executable, "setup.py", "--quiet", "build_ext", "--inplace"]
    subprocess.run(build, cwd=home, stdout=sys.stderr, check=True)
    return home


def in_turn(jobs: Mapping[Path, tuple[Path, Any, int]]) -> dict[Path, list[dict[str, Any]]]:
    """What ``whole_run`` reports in each round, for each checkout's case, overrides and ranks."""
    runs: dict[Path, list[dict[str, Any]]] = {root: [] for root in jobs}
    for _ in range(ROUNDS):
        for root, (case, overrides, ranks) in jobs.items():
            script = [sys.executable, "-P", HERE / "whole_run.py", root, case]
            command = ["mpiexec", "-n", ranks, *script, json.dumps(overrides)]
            runs[root].append(result_of(list(map(str, command))))
    return runs


def write_reference(folder: str) -> None:
    overrides = REFERENCE | {"parameters.tiles": 1, "solver.engine": "spectral"}
    parcut.run(parcut.load_case("coarsening-2d", overrides), f"{folder}/reference")


def error(folder: Path, run: dict[str, Any]) -> float:
    """RMS over the nodes of the first tile, weighted by their masses."""
    reference = SnapshotFile(snapshot_path(folder / "reference", 1))
    x = np.array(run["x"])
    square = (np.array(run["tile"]) - reference.sample([x, x])) ** 2
    weights = np.resize(lobatto.rule(4)[1][:-1] * [2, 1, 1, 1], len(x))
    return math.sqrt(weights @ square @ weights) / weights.sum()
