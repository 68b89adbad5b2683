"""parcut run."""

import time
from argparse import Namespace

import parcut
from parcut.case import parse_duration
from parcut.cli.shared import start_ranks

STOPPED = 75
"""EX_TEMPFAIL: try again."""


def main(arguments: Namespace) -> int:
    case, walltime = start_ranks(arguments), None
    if arguments.walltime is not None:
        spent = time.monotonic() - arguments.began
        walltime = max(parse_duration(arguments.walltime, "--walltime") - spent, 1e-3)
    # A name from the case is no path to expand, even if it begins with ~.
    default = f"{'./' * case.name.startswith('~')}{case.name}-run"
    summary = parcut.run(
        case,
        default if arguments.output is None else arguments.output,
        resume=arguments.resume,
        overwrite=arguments.overwrite,
        walltime=walltime,
        quiet=arguments.quiet,
    )
    return STOPPED if summary["status"] == "stopped" else 0
