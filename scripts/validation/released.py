"""The results of this checkout against those of the last release, on that release's cases."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from benchmarks.released import RELEASE, ROOT, checkout, whole_runs

import parcut
from validation import published
from validation.examples import SMALLER
from validation.report import Report

ENGINES = ("mfn", "chebyshev", "spectral")
STEPS, SHARE = 12, 0.01
"""A case is followed for so many of its fixed steps, or for this share of its time."""
EXCEPTIONS = {
    "pfhub-1a": "Its initial data jump at the periodic seam, whose node now takes both sides.",
    **dict.fromkeys(
        ("tables, row 14", "tables, row 15"),
        "Its long steps magnify rounding, so the release's own engines differ by more.",
    ),
}


def _jobs(release: Path) -> dict[str, tuple[Path, dict[str, Any]]]:
    jobs = {}
    for path in sorted((release / "parcut/examples").glob("*.toml")):
        smaller = SMALLER.get(path.stem, {})
        time = parcut.load_case(path, smaller).time
        changes: dict[str, Any] = {"time.end": time.begin + SHARE * time.span}
        if not time.tolerance:
            end = time.begin + STEPS * (time.dt or time.span / (time.steps or 1))
            changes = {"time.end": end, "time.steps": STEPS, "solver.tolerance": 1e-14}
        jobs[path.stem] = path, smaller | changes
    rows = (*published.TIME, *published.SPACE)
    for n, row in enumerate(rows, 1):
        tight = {"time.steps": 20, "solver.tolerance": 1e-14}
        jobs[f"tables, row {n}"] = jobs["ginzburg-landau-1d"][0], dict(row.settings) | tight
    for n, row in enumerate(published.FLORY_HUGGINS, len(rows) + 1):
        jobs[f"tables, row {n}"] = jobs["flory-huggins-1d"][0], dict(row.settings) | tight
    return jobs


def study(report: Report) -> None:
    """The largest difference in a field, over its size, from the last release."""
    with TemporaryDirectory() as name:
        release, rows = checkout(folder := Path(name)), []
        jobs = _jobs(release)
        listed = [
            (label, path, changes | {"solver.engine": engine})
            for label, (path, changes) in jobs.items()
            for engine in ENGINES
        ]
        reports = [
            whole_runs(root, [(*job[1:], folder / f"{tag}{n}") for n, job in enumerate(listed)])
            for tag, root in (("new", ROOT), ("old", release))
        ]
        for n, ((label, path, changes), new, old) in enumerate(zip(listed, *reports, strict=True)):
            rows += [] if n % len(ENGINES) else [[label]]
            if "refused" in new or "refused" in old:
                report.require("refused" in old, f"{label} is refused: {new}")
                rows[-1].append("refused")
                continue
            now, then = (np.load(folder / f"{tag}{n}.npz") for tag in ("new", "old"))
            gap = max(abs(now[m] - then[m]).max() / (abs(then[m]).max() or 1) for m in then)
            allowed = parcut.load_case(path, changes).time.tolerance or 1e-12
            report.require(
                gap <= allowed or label in EXCEPTIONS,
                f"{label}, {changes['solver.engine']}: {gap:.2g}",
            )
            rows[-1].append(float(gap))
    report.table([f"against {RELEASE}", *ENGINES], rows)
    print(*(f"{label}: {reason}" for label, reason in EXCEPTIONS.items()), sep="\n", end="\n\n")
