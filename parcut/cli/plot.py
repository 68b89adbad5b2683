"""parcut plot. It starts no MPI, so it suits a login node."""

import sys
from argparse import Namespace
from importlib import import_module
from pathlib import Path
from types import ModuleType

from parcut.analysis.collection import open_runs
from parcut.analysis.run import Run, absolute_folder
from parcut.analysis.selection import select
from parcut.errors import InputError
from parcut.parallel.environment import launcher_rank
from parcut.parallel.log import Log

COMPARISON = "comparison.png"


def main(arguments: Namespace) -> int:
    if launcher_rank() != 0:
        return 0
    runs, log = open_runs(arguments.folders), Log(speaks=True, quiet=False)
    first, *others = arguments.folders
    if not others and first in runs:
        _draw_one(runs[first], arguments, log)
    else:
        _compare(runs, arguments, log)
    return 0


def _draw_one(run: Run, arguments: Namespace, log: Log) -> None:
    if arguments.output is not None:
        raise InputError("-o names the picture that compares several runs. For one, leave it out.")
    only = None if arguments.field is None else select(run.case, arguments.field, "--field")
    pictures = _pictures()
    fields = pictures.draw_fields(run, arguments.animate, only)
    for path in [*fields, pictures.draw_history(run), *pictures.draw_measures(run)]:
        log.say(str(Path(arguments.folders[0]) / path.name))
    if not fields:
        which = f" of {only.name}" if only else ""
        log.note(f"The run has no snapshots{which}, so only its history is drawn.")


def _compare(runs: dict[str, Run], arguments: Namespace, log: Log) -> None:
    if arguments.animate:
        raise InputError("--animate draws the snapshots of one run. Name only that run's folder.")
    first, *others = arguments.folders
    given = arguments.output or str(Path("" if others else first) / COMPARISON)
    if not given.lower().endswith(".png"):
        raise InputError(f"-o {given}: the picture is a PNG file. End its name with .png.")
    for path in _pictures().draw_comparison(runs, absolute_folder(given), arguments.field):
        log.say(str(Path(given).with_name(path.name)))


def _pictures() -> ModuleType:
    try:
        return import_module("parcut.analysis.figures.pictures")
    except ImportError as error:
        raise InputError(
            f"Pictures need matplotlib, which cannot be loaded ({error}). Install it with "
            f"{sys.executable} -m pip install matplotlib, or open solution.xdmf in ParaView."
        ) from error
