"""The commands and their flags."""

import argparse
import difflib
import math
from contextlib import suppress
from typing import NoReturn

from parcut.errors import InputError
from parcut.version import __version__

COMMANDS = {
    "run": "solve a case",
    "check": "validate a case and estimate what it needs, without solving",
    "examples": "list the bundled cases, or print one",
    "converge": "measure errors and observed orders",
    "sweep": "solve a case for each combination of some values",
    "measure": "count particles, measure lengths and fit their growth",
    "plot": "draw pictures of a run, or compare several",
    "doctor": "report what the installed stack can do",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See {self.prog} --help.")


def parse(argv: list[str]) -> argparse.Namespace:
    """What follows ``--`` is kept in ``petsc``."""
    split = argv.index("--") if "--" in argv else len(argv)
    own, petsc = argv[:split] or ["--help"], argv[split + 1 :]
    if own[0] not in COMMANDS and (near := difflib.get_close_matches(own[0], COMMANDS, 1)):
        raise InputError(f"There is no command {own[0]!r}. Did you mean {near[0]!r}?")
    arguments, extra = _parser().parse_known_args(own)
    remedy = f"See parcut {arguments.command} --help."
    if extra:
        raise InputError(f"unrecognized arguments: {' '.join(extra)}. {remedy}")
    if petsc and arguments.command in ("examples", "measure", "plot"):
        raise InputError(f"parcut {arguments.command} takes no PETSc options after --. {remedy}")
    arguments.petsc = petsc
    return arguments


def _count(text: str) -> int:
    if not text.strip().isdecimal() or len(text) > 12 or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive whole number")
    return int(text)


def _counts(text: str) -> list[int]:
    return [_count(part) for part in text.replace(",", " ").split()]


def _fractions(text: str) -> list[float]:
    with suppress(ValueError):
        values = [float(part) for part in text.replace(",", " ").split()]
        if all(0 < value < 1 for value in values):
            return values
    raise argparse.ArgumentTypeError(f"{text!r} is not a list of numbers between 0 and 1")


def _number(text: str) -> float:
    with suppress(ValueError):
        if math.isfinite(value := float(text)):
            return value
    raise argparse.ArgumentTypeError(f"{text!r} is not a finite number")


def _span(text: str) -> list[float]:
    ends = [_number(part) for part in text.replace(",", " ").split()]
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not an earlier and a later time, as in 10,100"
        )
    return ends


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="parcut",
        description="Solve heat and phase-field equations on box meshes, within their bounds.",
        epilog="Exit status: 0 finished, 1 failed, 2 bad input, 75 stopped early (resume it).",
    )
    parser.add_argument("--version", action="version", version=f"parcut {__version__}")
    group = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    # No abbreviations: a flag added later would break scripts that rely on one.
    run, check, examples, converge, sweep, measure, plot, _ = (
        group.add_parser(name, help=text, description=text, allow_abbrev=False)
        for name, text in COMMANDS.items()
    )
    for command in (run, check, converge, sweep):
        add = command.add_argument
        add("case", metavar="CASE", help="a case file, or the name of a bundled example")
        add("--set", action="append", default=[], metavar="KEY=VALUE", help="override a key")
        add("--engine", metavar="NAME", help="mfn, chebyshev, spectral or auto")

    run.epilog = converge.epilog = sweep.epilog = "PETSc options go after --."
    add = run.add_argument
    add("-o", "--output", metavar="DIR", help="the run's folder (default: the case's name + -run)")
    add("--resume", action="store_true", help="go on from the newest checkpoint, if there is one")
    add("--overwrite", action="store_true", help="replace the run in the folder")

    add = sweep.add_argument
    add("--vary", action="append", required=True, metavar="KEY=A,B,C", help="a key and its values")
    add("-o", "--output", metavar="DIR", help="its folder (default: the case's name + -sweep)")
    add("--ranks", type=_count, metavar="N", help="ranks for each run (default: an even share)")
    add("--task", type=_count, metavar="N", help="solve only the N-th run, for a job array")
    add("--resume", action="store_true", help="go on even if settings such as time.end changed")
    add("--overwrite", action="store_true", help="replace the runs in the folder")

    for command in (run, sweep):
        add = command.add_argument
        add("--walltime", metavar="HH:MM:SS", help="stop with a checkpoint before this much time")
        add("-q", "--quiet", action="store_true", help="print only warnings and errors")

    check.add_argument("--ranks", type=_count, default=1, metavar="N", help="plan for N ranks")
    examples.add_argument("name", nargs="?", metavar="NAME", help="print this case")

    add = converge.add_argument
    add("--steps", type=_counts, metavar="N,N,...", help="step counts to compare")
    add("--tolerances", type=_fractions, metavar="E,E,...", help="tolerances of adaptive steps")
    add("--cells", type=_counts, metavar="M,M,...", help="cells along x; other axes keep pace")

    for command in (measure, plot):
        command.add_argument(
            "folders", nargs="+", metavar="DIR", help="a run's or a sweep's folder"
        )

    add = measure.add_argument
    add("--field", metavar="NAME", help="the field, family or member, if there are several")
    add("--level", type=_number, metavar="U", help="particles are above this (default: midway)")
    add("--fit", type=_span, metavar="FROM,TO", help="times to fit (default: the last decade)")

    add = plot.add_argument
    add("--field", metavar="NAME", help="draw only this field, family or member")
    add("--animate", action="store_true", help="also write an animation")
    add("-o", "--output", metavar="FILE", help="the picture that compares several runs")
    return parser
