"""Running a convergence study, and measuring each of its cases against one reference."""

import math
import shutil
import tempfile
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from parcut.analysis.distance import EXTRA_POINTS, l2_distance, l2_norm, on_grid
from parcut.analysis.study import Study, exact_keys
from parcut.api import run
from parcut.case import Case
from parcut.errors import InputError, RunError
from parcut.output.folder import snapshot_paths
from parcut.output.initial_file import check_initial
from parcut.output.snapshot_file import SnapshotFile
from parcut.parallel.stop import catching_signals
from parcut.parallel.team import Team
from parcut.simulation.job.memory_check import admitted
from parcut.simulation.plan import make_plan
from parcut.space.grid.axis import axes_of


@dataclass(frozen=True)
class Row:
    case: Case
    steps: int
    count: int
    """What orders are measured against: the cells if they vary, and otherwise the steps."""
    errors: dict[str, float]
    """Of each field."""
    size: float
    """The norm of the solution."""
    refinable: float | None
    """The part of the error that further rows would remove, if only the steps or only the cells
    vary and the reference is a formula. It is estimated from the change since the row before."""
    warned: bool
    figures: dict[str, tuple[float, float]]
    """The last value and the error of each probe and flow, and of the time under ``until``."""

    @property
    def error(self) -> float:
        """Of all fields together."""
        return math.hypot(*self.errors.values())

    def order(self, before: "Row | None", field: str | None = None) -> float | None:
        """Observed from an earlier row to this one."""
        if before is None or before.count == self.count:
            return None
        old, new = (row.errors[field] if field else row.error for row in (before, self))
        return math.log(old / new, self.count / before.count) if old > 0 and new > 0 else None


def cells_text(case: Case) -> str:
    return " x ".join(map(str, case.mesh.cells))


def resolution(case: Case) -> str:
    if case.time.steady:
        return f"{cells_text(case)} cells"
    if case.time.tolerance:
        return f"{cells_text(case)} cells and tolerance {case.time.tolerance:.2g}"
    return f"{cells_text(case)} cells and {make_plan(case, 1).steps} steps"


def check_study(study: Study, team: Team) -> None:
    """Refuse now what one of the runs would refuse later. Collective."""
    for case in filter(None, [*study.cases, study.finer]):
        admitted(make_plan(case, team.size), team)
        team.on_root(check_initial, case)
    case = study.cases[0]
    for field, key in zip(case.fields, exact_keys(case), strict=True):
        if field.exact and not study.finer:
            exact = on_grid(field.exact, case, case.time.end, field)
            norm = l2_norm(exact, [axes_of(case)], EXTRA_POINTS, team, len(field.members))
            if not math.isfinite(norm):
                raise InputError(
                    f"{key} is not finite everywhere at t = {case.time.end:g}. Correct it, or "
                    f"compare with a finer run by --set {key}=none."
                )


def measure(study: Study, team: Team) -> Generator[Row, None, None]:
    """Yield each row as its run ends. Collective; closing the iterator removes the runs' files."""
    fields = study.cases[0].fields
    expected = study.time_order if study.in_time else study.space_order

    def apart(one: SnapshotFile, other: SnapshotFile | None) -> float:
        return math.hypot(*(l2_distance(one, other, team, field) for field in fields))

    with catching_signals(), _scratch(team) as scratch:
        finer, right = None, {}
        if study.finer:
            finer, summary = _solve(study.finer, scratch / "reference", team)
            right = _figures(summary)
        has_floor = not finer and study.in_time != study.in_space
        before: tuple[int, SnapshotFile] | None = None
        for number, case in enumerate(study.cases):
            snapshot, summary = _solve(case, scratch / str(number), team)
            count = case.mesh.cells[0] if study.in_space else summary["steps"]
            errors = {f.name: l2_distance(snapshot, finer or f.exact, team, f) for f in fields}
            refinable = None
            if before and has_floor:
                # Where theory gives no order, assume only that each row halves the error.
                gain = (count / before[0]) ** expected if expected else 2
                refinable = apart(snapshot, before[1]) / (gain - 1)
            size, warned = apart(snapshot, None), bool(summary["warnings"])
            figures = {name: (v, abs(v - right[name])) for name, v in _figures(summary).items()}
            yield Row(case, summary["steps"], count, errors, size, refinable, warned, figures)
            before = count, snapshot


def _figures(summary: dict[str, Any]) -> dict[str, float]:
    found = {"time": summary["time"]} if "reached" in summary else {}
    found |= summary.get("probes", {}) | summary.get("flows", {})
    return {name: math.nan if value is None else value for name, value in found.items()}


def _solve(case: Case, folder: Path, team: Team) -> tuple[SnapshotFile, dict[str, Any]]:
    """The last snapshot, and the summary."""
    which = f"The run with {resolution(case)}"
    try:
        summary = run(case, folder, comm=team.comm)
    except RunError as error:
        raise RunError(f"{which} failed: {error}") from error
    if summary["status"] != "finished":
        raise RunError(f"{which} was stopped by {summary['stop_reason']}. Start the study again.")
    path = team.on_root(snapshot_paths, folder)[-1]
    with team.agreed():
        return SnapshotFile(path), summary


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
