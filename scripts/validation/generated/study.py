"""The generated cases as a study: do wrong runs warn, and is the stated error true?"""

import json
import math
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

import parcut
from parcut.parallel.libraries import mpi
from validation.generated.advice import advised
from validation.generated.judging import errors_of, flow_error, record_of, references_of
from validation.generated.trial import Trial, trial_of
from validation.report import Report

JUDGING_SEEDS = range(100_000, 100_500)
"""Nothing was tuned on these. Tune on seeds below 100,000."""
WRONG, RIGHT = 5e-2, 1e-3
BANDS = {"below 0.1%": (0, RIGHT), "0.1% to 1%": (RIGHT, 1e-2), "1% to 5%": (1e-2, WRONG)}
BANDS |= {"above 5%": (WRONG, math.inf)}
STATED_BAND = (1e-5, 0.1)
FIXED_STEP_TOLERANCE = 1e-6
"""Of a field's range: what the engines' own errors may add up to in a run with fixed steps."""
RANKS = 3


@dataclass
class Verdict:
    """Errors are shares of a field's range, and those of the worst field."""

    seed: int
    failure: str | None = None
    error: float = math.nan
    doubt: float = math.nan
    """How much the error changes with the coarser reference."""
    stated: float = math.nan
    warnings: list[str] = field(default_factory=list)
    flow_error: float = 0.0
    mended: float | None = None
    """The error after following the warnings of a run that is wrong by over 1%."""
    engines: float = 0.0
    """The largest difference from another engine, over the tolerance."""


def verdict_of(trial: Trial, cache: Path | None = None, thorough: bool = True) -> Verdict:
    """A run that fails has said that it is wrong. A refusal is a fault, and is raised."""
    try:
        record = record_of(trial)
    except parcut.RunError as error:
        return Verdict(trial.seed, str(error))
    coarse, fine = references_of(trial.problem, cache and cache / f"{trial.seed}.pickle")
    errors, summary = errors_of(trial, record, fine), record.summary
    error = max(each.share for each in errors.values())
    doubt = abs(error - max(each.share for each in errors_of(trial, record, coarse).values()))
    stated = max(
        summary["errors"][name]["error"] / trial.units.size(name) / each.range
        for name, each in errors.items()
    )
    verdict = Verdict(trial.seed, None, error, doubt, stated, summary["warnings"])
    if summary.get("flows") and error < RIGHT:
        verdict.flow_error = flow_error(trial, record, fine)
    if thorough and error > 1e-2 and (overrides := advised(verdict.warnings)):
        verdict.mended = math.inf
        with suppress(parcut.RunError):
            again = errors_of(trial, record_of(trial, overrides), fine)
            verdict.mended = max(each.share for each in again.values())
    if thorough and not verdict.warnings:
        own = last_state(trial, mpi().COMM_SELF)
        gaps = (difference(trial, own, other) for other in _on_other_engines(trial, summary))
        verdict.engines = max(gaps, default=0.0)
    return verdict


def _on_other_engines(trial: Trial, summary: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Of the engines that take the case."""
    for engine in {"mfn", "chebyshev", "spectral"} - {summary["engine"]}:
        with suppress(parcut.InputError):
            yield last_state(replace(trial, engine=engine), mpi().COMM_SELF)


def last_state(trial: Trial, comm: Any) -> dict[str, Any]:
    """Each member's last values at all nodes, and its range in the run."""
    low, high = {}, {}
    for state in parcut.iterate(parcut.make_case(**trial.tables()), comm=comm):
        for name, found in state.ranges.items():
            low[name] = min(low.get(name, math.inf), found.min)
            high[name] = max(high.get(name, -math.inf), found.max)
        mine = {name: state.fields[name].copy() for name in state.ranges}
    blocks = comm.allgather((state.block, mine))
    shape = np.max([[part.stop for part in block] for block, _ in blocks], axis=0)
    whole = {name: np.empty(shape) for name in mine}
    for block, members in blocks:
        for name, values in members.items():
            whole[name][block] = values
    return {name: (values, high[name] - low[name]) for name, values in whole.items()}


def difference(trial: Trial, one: dict[str, Any], other: dict[str, Any]) -> float:
    """Between two last states, over the tolerance times the range."""
    tolerance = FIXED_STEP_TOLERANCE if "steps" in trial.time else trial.time.get("tolerance", 1e-4)
    return (
        max(abs(values - other[name][0]).max() / span for name, (values, span) in one.items())
        / tolerance
    )


def on_ranks(seeds: Sequence[int]) -> dict[int, float]:
    """The difference of each case between one rank and several."""
    command = ["mpiexec", "-n", str(RANKS), sys.executable, "-m", __name__, *map(str, seeds)]
    found = subprocess.run(
        command, env=dict(os.environ), capture_output=True, check=True, text=True
    )
    return dict(map(json.loads, found.stdout.splitlines()))


def _compare_ranks(seeds: Sequence[int]) -> None:
    world = mpi().COMM_WORLD
    for trial in map(trial_of, seeds):
        # A mesh of two cells is refused on three ranks.
        with suppress(parcut.InputError):
            several = last_state(trial, world)
            if world.rank == 0:
                gap = difference(trial, last_state(trial, mpi().COMM_SELF), several)
                print(json.dumps([trial.seed, gap]), flush=True)


def study(report: Report, seeds: Sequence[int] = JUDGING_SEEDS) -> None:
    """Cases that mix all features at random, each against an independent method of lines."""
    cache = os.environ.get("PARCUT_REFERENCES")  # A folder that keeps them for the next time.
    verdicts = [verdict_of(trial_of(seed), Path(cache) if cache else None) for seed in seeds]
    judge(report, verdicts, on_ranks([v.seed for v in verdicts if not (v.failure or v.warnings)]))


def judge(report: Report, verdicts: Sequence[Verdict], ranks: dict[int, float]) -> None:
    runs = [each for each in verdicts if not each.failure]
    bands = [[run for run in runs if low <= run.error < high] for low, high in BANDS.values()]
    counts = [f"{sum(bool(run.warnings) for run in band)} of {len(band)}" for band in bands]
    report.table(["true error", *BANDS], [["runs that warn", *counts]])
    rated = [run for run in runs if STATED_BAND[0] <= run.error <= STATED_BAND[1]]
    ratios = np.array([run.stated / run.error for run in rated])
    shares = np.histogram(ratios, [0, 0.1, 1 / 3, 3, 10, math.inf])[0] / len(rated)
    report.table(
        ["stated over true error", "below 0.1", "to 1/3", "to 3", "to 10", "above 10"],
        [[f"{len(rated)} runs", *(f"{share:.1%}" for share in shares)]],
    )
    followed = [run for run in runs if run.mended is not None]
    unhelped = [run.seed for run in followed if not run.mended < run.error]
    apart = [run.seed for run in runs if run.engines > 1]
    ranks_apart = [seed for seed, gap in ranks.items() if gap > 1]
    print(f"{len(runs)} runs finished, and {len(verdicts) - len(runs)} failed with a message.")
    print(f"The advice lowered the error in {len(followed) - len(unhelped)} of {len(followed)}.")
    print(f"The two references disagree on {sum(r.doubt > r.error / 3 for r in rated)} errors.")
    print(f"The engines differ by at most {max(r.engines for r in runs):.2g} times the tolerance.")
    print(
        f"In {len(ranks)} runs, 1 and {RANKS} ranks differ by {max(ranks.values()):.2g} times it.\n"
    )
    silent = [run.seed for run in bands[-1] if not run.warnings]
    false = [run.seed for run in bands[0] if run.warnings]
    flows = [run.seed for run in runs if run.flow_error > WRONG]
    report.require(len(runs) >= 0.9 * len(verdicts), "few of the runs fail")
    report.require(not silent, f"every run that is wrong by 5% warns, but not {silent}")
    report.require(len(false) <= 0.03 * len(bands[0]), f"at most 3% of right runs warn: {false}")
    report.require(
        shares[2] >= 0.8, f"80% of stated errors are within a factor of 3: {shares[2]:.1%}"
    )
    report.require(shares[0] <= 0.01, f"at most 1% are too small by over 10: {shares[0]:.1%}")
    report.require(not unhelped, f"the advice lowers the error, but not of {unhelped}")
    report.require(not flows, f"a run with right fields has right flows, but not {flows}")
    report.require(not apart, f"the engines agree to the tolerance, but not on {apart}")
    report.require(not ranks_apart, f"the ranks agree to the tolerance, but not on {ranks_apart}")


if __name__ == "__main__":
    _compare_ranks(list(map(int, sys.argv[1:])))
