"""Printing studies as Markdown tables, and holding them to their targets."""

import argparse
import io
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import redirect_stderr
from pathlib import Path
from typing import Any


class Report:
    def __init__(self, images: Path) -> None:
        self._images = images
        self.checks = 0
        self.misses: list[str] = []

    def table(self, header: Sequence[Any], rows: Iterable[Sequence[Any]]) -> None:
        print(_line(header), _line(["---"] * len(header)), sep="\n")
        for row in rows:
            print(_line(row), flush=True)
        print()

    def require(self, holds: bool, claim: str) -> None:
        self.checks += 1
        if not holds:
            self.misses.append(claim)

    def near(self, what: str, value: float, target: float, share: float) -> None:
        claim = f"{what}: {value:.5g} is within {100 * share:g}% of {target:g}"
        self.require(abs(value - target) <= share * abs(target), claim)

    def figure(self, name: str, figure: Any) -> None:
        self._images.mkdir(parents=True, exist_ok=True)
        figure.savefig(self._images / f"{name}.png", dpi=90)
        print(f"Wrote {self._images / name}.png\n")


Study = Callable[[Report], None]


def main(program: str, studies: Mapping[str, Study], words: Sequence[str] | None = None) -> int:
    """Run the studies that the command line names. The exit status is 1 if a target is missed."""
    parser = argparse.ArgumentParser(program)
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=f"of {', '.join(studies)}")
    parser.add_argument("--images", type=Path, default=Path("validation-run"), metavar="DIR")
    arguments = parser.parse_args(words)
    if unknown := [name for name in arguments.studies if name not in studies]:
        parser.error(f"there is no study {unknown[0]}; choose from {', '.join(studies)}")
    report = Report(arguments.images)
    for name in arguments.studies or studies:
        print(f"## {name}: {studies[name].__doc__}\n", flush=True)
        began = time.monotonic()
        # Many runs are unstable on purpose, and the studies read their warnings in the summary.
        with redirect_stderr(io.StringIO()):
            studies[name](report)
        print(f"({time.monotonic() - began:.0f} s)\n")
    for claim in report.misses:
        print(f"MISSED: {claim}")
    print(f"{report.checks - len(report.misses)} of {report.checks} targets met.")
    return 1 if report.misses else 0


def short(value: float) -> str:
    """Three digits, as in 1.20e-5."""
    return f"{value:.2e}".replace("e-0", "e-")


def _line(cells: Sequence[Any]) -> str:
    texts = (short(cell) if isinstance(cell, float) else str(cell) for cell in cells)
    return f"| {' | '.join(texts)} |"
