"""A convergence study: one case at several resolutions, each measured against one reference."""

import math
import shutil
import tempfile
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from parcut.analysis.distance import EXTRA_POINTS, l2_distance, l2_norm, on_grid
from parcut.api import run
from parcut.case import Case, with_overrides
from parcut.case.model import Formula
from parcut.errors import InputError, RunError
from parcut.output.folder import snapshot_paths
from parcut.output.initial_file import open_initial
from parcut.output.snapshot_file import SnapshotFile
from parcut.parallel.stop import catching_signals
from parcut.parallel.team import Team
from parcut.simulation.admission import admit
from parcut.simulation.plan import make_plan
from parcut.space.axis import axes_of

MARGIN = 32
"""The reference run is to be this much more accurate than the last, which then has its order
moved by less than 0.05."""
ONLY_FIRST_AND_LAST = {"output.every": None, "output.checkpoint_every": "never"}


@dataclass(frozen=True)
class Study:
    cases: Sequence[Case]
    """From coarse to fine."""
    reference: Case | Formula
    in_time: bool
    in_space: bool

    def count(self, case: Case) -> int:
        """What orders are measured against: the cells if they vary, and otherwise the steps."""
        return case.mesh.cells[0] if self.in_space else case.time.steps or 0


@dataclass(frozen=True)
class Row:
    case: Case
    error: float
    order: float | None
    """From the row before to this one."""
    refinable: float | None
    """The part of the error that further rows would remove, if only the steps or only the cells
    vary and the reference is a formula. It is estimated from the change since the row before."""
    warned: bool


def plan_study(case: Case, steps: Sequence[int] | None, cells: Sequence[int] | None) -> Study:
    """``cells`` are along x, and the other axes keep their proportion to it."""
    lists = {"--steps": steps, "--cells": cells}
    given = {flag: sorted(counts) for flag, counts in lists.items() if counts is not None}
    if not given:
        raise InputError("Say what to refine, as in --steps 10,20,40 or --cells 8,16,32.")
    for flag, counts in given.items():
        if len(counts) < 2 or any(a == b for a, b in pairwise(counts)):
            raise InputError(
                f"{flag}: an order needs two or more counts, all different, as in {flag} 10,20,40. "
                "To hold one fixed, use --set."
            )
    if steps and cells and len(steps) != len(cells):
        raise InputError("--steps and --cells are refined together. Give as many of each.")
    if cells and case.initial.u and "random" in case.initial.u.variables:
        raise InputError(
            "--cells: random() gives each mesh other initial data, so the runs cannot converge. "
            "Start them all from one snapshot, with --set initial.file=PATH."
        )
    levels: list[dict[str, Any]] = [{} for _ in steps or cells or ()]
    for level, count in zip(levels, given.get("--steps", ()), strict=False):
        level["time.steps"] = count
    for level, count in zip(levels, given.get("--cells", ()), strict=False):
        shares = (count * along / case.mesh.cells[0] for along in case.mesh.cells)
        level["mesh.cells"] = [max(round(share), 1) for share in shares]
    cases = [with_overrides(case, level | ONLY_FIRST_AND_LAST) for level in levels]
    reference = case.output.exact or _finer(cases[-1], bool(steps), bool(cells))
    return Study(cases, reference, bool(steps), bool(cells))


def _finer(case: Case, in_time: bool, in_space: bool) -> Case:
    def factor(order: int) -> int:
        return next(n for n in range(2, MARGIN + 1) if n**order >= MARGIN)

    changes: dict[str, Any] = {}
    if in_time and case.time.steps:
        changes["time.steps"] = case.time.steps * factor(case.time.order)
    if in_space:
        changes["mesh.cells"] = [n * factor(case.mesh.degree + 1) for n in case.mesh.cells]
    return with_overrides(case, changes)


def resolution(case: Case) -> tuple[str, str]:
    """The cells and the steps, as text."""
    steps = "adaptive" if case.time.tolerance else str(make_plan(case, 1).steps)
    return " x ".join(map(str, case.mesh.cells)), steps


def check_study(study: Study, team: Team) -> None:
    """Refuse now what one of the runs would refuse later. Collective."""
    first, reference = study.cases[0], study.reference
    for case in [*study.cases, reference]:
        if isinstance(case, Case):
            admit(make_plan(case, team.size), team)
            if case.initial.file:
                with team.agreed():
                    open_initial(case.initial.file, axes_of(case))
    if not isinstance(reference, Case):
        exact = on_grid(reference, first, first.time.end)
        if not math.isfinite(l2_norm(exact, [axes_of(first)], EXTRA_POINTS, team)):
            raise InputError(
                f"output.exact is not finite everywhere at t = {first.time.end:g}. Correct it, or "
                "compare with a finer run by --set output.exact=none."
            )


def measure(study: Study, team: Team) -> Generator[Row, None, None]:
    """Yield each row as its run ends. Collective; closing the iterator removes the runs' files."""
    with catching_signals(), _scratch(team) as scratch:
        reference: SnapshotFile | Formula
        if isinstance(study.reference, Case):
            reference, _ = _solve(study.reference, scratch / "reference", team)
        else:
            reference = study.reference
        has_floor = not isinstance(study.reference, Case) and study.in_time != study.in_space
        before: tuple[Row, SnapshotFile] | None = None
        for number, case in enumerate(study.cases):
            snapshot, warned = _solve(case, scratch / str(number), team)
            error, order, refinable = l2_distance(snapshot, reference, team), None, None
            if before:
                ratio = study.count(case) / study.count(before[0].case)
                if error > 0 and before[0].error > 0:
                    order = math.log(before[0].error / error, ratio)
                if has_floor:
                    expected = case.time.order if study.in_time else case.mesh.degree + 1
                    refinable = l2_distance(snapshot, before[1], team) / (ratio**expected - 1)
            before = Row(case, error, order, refinable, warned), snapshot
            yield before[0]


def _solve(case: Case, folder: Path, team: Team) -> tuple[SnapshotFile, bool]:
    """The last snapshot, and whether the run gave a warning."""
    which = "The run with {} cells and {} steps".format(*resolution(case))
    try:
        summary = run(case, folder, comm=team.comm)
    except RunError as error:
        raise RunError(f"{which} failed: {error}") from error
    if summary["status"] != "finished":
        raise RunError(f"{which} was stopped by {summary['stop_reason']}. Start the study again.")
    path = team.on_root(snapshot_paths, folder)[-1]
    with team.agreed():
        return SnapshotFile(path), bool(summary["warnings"])


@contextmanager
def _scratch(team: Team) -> Iterator[Path]:
    """In the working directory, because on a cluster each node has a /tmp of its own."""

    def make() -> Path:
        try:
            return Path(tempfile.mkdtemp(prefix="parcut-converge-", dir=Path.cwd()))
        except OSError as error:
            raise InputError(
                f"Cannot make a temporary folder in the working directory: {error.strerror}. "
                "Start the study from a folder that all ranks can write to."
            ) from error

    folder = team.on_root(make)
    try:
        yield folder
    finally:
        # Every use of the files ends in a reduction, so no other rank is still reading.
        if team.is_root:
            shutil.rmtree(folder, ignore_errors=True)
