"""parcut sweep."""

from argparse import Namespace
from collections import Counter

from parcut.analysis.run import absolute_folder
from parcut.analysis.sweep.plan import SweepRun, combinations, naming, require_distinct
from parcut.analysis.sweep.running import Sweep, run_sweep
from parcut.analysis.sweep.table import TABLE
from parcut.case import parse_duration
from parcut.cli.run import STOPPED
from parcut.cli.shared import read_case, starting_ranks
from parcut.errors import InputError
from parcut.parallel.log import Log
from parcut.simulation.resources import joined


def main(arguments: Namespace) -> int:
    with starting_ranks(arguments):
        sweep = _read(arguments)
    with joined(None) as team:
        rows = run_sweep(sweep, team)
        log = Log(speaks=team.is_root, quiet=arguments.quiet)
    names = {run.name for run in sweep.chosen}
    counts = Counter(row["status"] for row in rows if row["run"] in names)
    unfinished = counts.keys() - {"finished", "failed"}
    log.say(
        f"{', '.join(f'{count} {status}' for status, count in counts.items())}. The table is "
        f"{sweep.folder / TABLE}." + " Go on with the same command." * bool(unfinished)
    )
    return STOPPED if unfinished else int("failed" in counts)


def _read(arguments: Namespace) -> Sweep:
    if arguments.resume and arguments.overwrite:
        raise InputError("--resume and --overwrite contradict each other. Give one of them.")
    if arguments.output == "":
        raise InputError("The output folder's name is empty. Name one, or leave it out.")
    fixed = arguments.set + [f"solver.engine={arguments.engine}"] * bool(arguments.engine)
    runs = []
    for values in combinations(arguments.vary, fixed):
        with naming(values):
            runs.append(SweepRun(values, read_case(arguments, map("=".join, values.items()))))
    require_distinct(runs)
    deadline = None
    if arguments.walltime is not None:
        deadline = arguments.began + parse_duration(arguments.walltime, "--walltime")
    return Sweep(
        runs=runs,
        folder=absolute_folder(arguments.output or f"{runs[0].case.name}-sweep"),
        ranks=arguments.ranks,
        task=arguments.task,
        resume=arguments.resume,
        overwrite=arguments.overwrite,
        deadline=deadline,
        quiet=arguments.quiet,
    )
