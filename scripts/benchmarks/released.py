"""This checkout against the release that it must not fall behind, which is built from git.

Each run is a fresh process that uses only the public API, and the two take turns.
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.rows import Row, ratio
from benchmarks.worker import result_of

RELEASE = "1adbb72"
HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
ROUNDS = 3
SHORT, AUTO = {"time.end": 4}, {"solver.engine": "auto"}
RUNS = {
    "`mfn`, coarsening-2d": ("coarsening-2d", SHORT, 2),
    "`chebyshev`, coarsening-2d": ("coarsening-2d", SHORT | {"solver.engine": "chebyshev"}, 2),
    "`spectral`, coarsening-2d": ("coarsening-2d", SHORT | {"solver.engine": "spectral"}, 2),
    "`mfn`, quench-3d": ("quench-3d", {"time.end": 0.6}, 2),
    "`mfn`, ginzburg-landau-1d": ("ginzburg-landau-1d", {"time.steps": 2000}, 1),
    "spiral-2d": ("spiral-2d", AUTO, 1),
    "gray-scott-2d": ("gray-scott-2d", AUTO | {"time.end": 300}, 1),
    "pfhub-1b": ("pfhub-1b", AUTO | {"time.end": 30}, 1),
    "layered-wall-2d": ("layered-wall-2d", {}, 1),
}
"""Bundled cases, with overrides and ranks."""
TINY = {"mesh.cells": 4, "time.steps": 4000}
"""So few nodes that a step has only its fixed cost."""
CALL = {"mesh.cells": 40, "time.steps": 1, "time.order": 1, "time.end": 0.01}
"""So little to do that a run has only its fixed cost. That includes reading the case."""


def measure(folder: Path) -> Iterator[Row]:
    release = checkout(folder)
    for label, (name, overrides, ranks) in RUNS.items():
        runs = in_turn(release, [(name, overrides, None)], ranks)
        seconds = ([run["seconds"] for (run,) in rounds] for rounds in runs)
        yield ratio(f"time over that of {RELEASE}: {label}", *seconds, most=1.05)
        now, then = (median(run["bytes"] for (run,) in rounds) for rounds in runs)
        detail = f"{now / 1e6:.0f} and {then / 1e6:.0f} MB"
        yield Row("the same, peak memory", now / then, "×", most=1.05, detail=detail)
    engines = "mfn", "chebyshev", "spectral"
    jobs = [("ginzburg-landau-1d", TINY | {"solver.engine": e}, None) for e in engines]
    runs = in_turn(release, jobs, 1)
    for n, engine in enumerate(engines):
        seconds = ([each[n]["seconds"] for each in rounds] for rounds in runs)
        yield ratio(f"fixed cost of a step over that of {RELEASE}: `{engine}`", *seconds, most=0.5)
    jobs = [
        ("ginzburg-landau-1d", CALL | {"equation.diffusion": 1e-3 / k}, None) for k in range(1, 31)
    ]
    calls = in_turn(release, jobs, 1)
    seconds = ([median(run["seconds"] for run in each) for each in rounds] for rounds in calls)
    yield ratio(f"one run of a fit on a small mesh, over that of {RELEASE}", *seconds, most=0.5)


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


def whole_runs(root: Path, jobs: Sequence[Any], ranks: int = 1) -> Any:
    script = [sys.executable, "-P", HERE / "whole_run.py", root, json.dumps(jobs, default=str)]
    return result_of(list(map(str, ["mpiexec", "-n", ranks, *script])))


def in_turn(release: Path, jobs: Sequence[Any], ranks: int) -> list[Any]:
    """The reports of each round, for this checkout and for the release."""
    rounds = [[whole_runs(root, jobs, ranks) for root in (ROOT, release)] for _ in range(ROUNDS)]
    return list(zip(*rounds, strict=True))
