"""parcut measure. It starts no MPI, so it suits a login node."""

import statistics
from argparse import Namespace
from collections.abc import Sequence

from parcut.analysis.collection import open_runs
from parcut.analysis.measures.growth import (
    FEWEST_POINTS,
    MEASURES,
    QUANTITIES,
    Growth,
    fills_the_box,
    measure_run,
)
from parcut.analysis.selection import select
from parcut.errors import InputError
from parcut.parallel.environment import launcher_rank
from parcut.parallel.log import Log
from parcut.simulation.report import table


def main(arguments: Namespace) -> int:
    if launcher_rank() != 0:
        return 0
    runs, log = open_runs(arguments.folders), Log(speaks=True, quiet=False)
    fields = {}
    for label, run in runs.items():
        if run.times.size:
            fields[label] = select(run.case, arguments.field, "--field", run.fields)
        elif len(runs) > 1:
            log.warn(f"{label} has no snapshots, so it is left out.")
    if not fields:
        raise InputError(
            "There are no snapshots to measure. Run the case with output.every or output.times."
        )
    found = []
    for label, field in fields.items():
        run = runs[label]
        found.append(growth := measure_run(run, field, arguments.level, arguments.fit))
        title = f"{label}: {growth.field} above {growth.level:.6g}, written to {MEASURES}"
        log.say(table(title, _own_rows(growth)))
        if not growth.values["count"].any():
            log.note(f"{growth.field} is nowhere above {growth.level:.6g}. Give another --level.")
        if growth.fit("length") and fills_the_box(run, growth):
            log.note(
                "The structure grows nearly as large as the box, which bends the exponents. "
                "Take a larger box, or earlier times with --fit."
            )
    if not any(growth.fit(name) for growth in found for name in QUANTITIES):
        log.note(
            f"An exponent needs {FEWEST_POINTS} snapshots in the range of the fit. Widen it with "
            "--fit FROM,TO, or write more with output.times."
        )
    elif len(found) > 1:
        log.say(table("Exponents over all runs, with their standard deviation", _mean_rows(found)))
    return 0


def _own_rows(growth: Growth) -> dict[str, str]:
    rows = {}
    for name in QUANTITIES:
        rows[name] = f"{growth.values[name][-1]:.6g} at t = {growth.times[-1]:.6g}"
        if fit := growth.fit(name):
            rows[name] += (
                f"; exponent {fit.exponent:.3f} from t = {fit.first:.6g} to {fit.last:.6g}"
            )
    return rows


def _mean_rows(found: Sequence[Growth]) -> dict[str, str]:
    rows = {}
    for name in QUANTITIES:
        exponents = [fit.exponent for growth in found if (fit := growth.fit(name))]
        if len(exponents) > 1:
            mean, spread = statistics.fmean(exponents), statistics.stdev(exponents)
            rows[name] = f"{mean:.3f} ± {spread:.3f} from {len(exponents)} runs"
    return rows
