"""Sharing the runs of a sweep among groups of ranks."""

import io
import math
import shutil
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, redirect_stderr, suppress
from dataclasses import dataclass
from pathlib import Path

from parcut.analysis.sweep.plan import SweepRun, naming
from parcut.analysis.sweep.table import FAILURE, Row, listed_runs, update_table
from parcut.api import run as run_case
from parcut.case.writing import saved_case
from parcut.errors import InputError, ParcutError, RunError
from parcut.output import files
from parcut.output import folder as layout
from parcut.output.claim import Claim, claimed
from parcut.output.initial_file import check_initial
from parcut.output.lock import FolderLock
from parcut.parallel.log import Log
from parcut.parallel.stop import Reason, catching_signals, signal_received
from parcut.parallel.team import Team
from parcut.simulation.job.memory_check import admitted
from parcut.simulation.plan import make_plan
from parcut.simulation.restart.resume import finished_summary

TAKEN = ".taken"
"""A group takes a run by making a folder in this one. Only one can, even over NFS, and unlike a
message it needs no answer from a rank that is busy solving."""
TABLE_SHARE = 0.05
"""The most of a group's time that goes into keeping the table up to date."""


@dataclass(frozen=True)
class Sweep:
    runs: Sequence[SweepRun]
    folder: Path
    ranks: int | None
    """For each run. None shares all ranks evenly among as many runs as possible."""
    task: int | None
    """The number, from 1, of the only run to work on, where a job array shares them out."""
    resume: bool
    overwrite: bool
    deadline: float | None
    """On this process's monotonic clock."""
    quiet: bool

    @property
    def chosen(self) -> Sequence[SweepRun]:
        return self.runs if self.task is None else self.runs[self.task - 1 : self.task]


def run_sweep(sweep: Sweep, team: Team) -> list[Row]:
    """Check every case, solve those that are not finished, and return the table. Collective."""
    groups = _count_groups(sweep, team.size)
    for run in sweep.chosen:
        with naming(run.values):
            for ranks in {team.size // groups, math.ceil(team.size / groups)}:
                admitted(make_plan(run.case, ranks), team)
            with team.agreed():
                check_initial(run.case)
    with ExitStack() as cleanup:
        cleanup.enter_context(catching_signals())
        # The tasks of a job array share the folder, and lock only their own runs.
        claim = None if sweep.task else cleanup.enter_context(claimed(sweep.folder, team))
        team.on_root(_prepare, sweep, claim)
        if claim and team.is_root:
            cleanup.callback(shutil.rmtree, claim.path / TAKEN, ignore_errors=True)
        comm = team.comm.Split(team.rank * groups // team.size)
        cleanup.callback(comm.Free)
        with closing(Team(comm)) as group, team.agreed(), _then_waiting(team):
            _work(sweep, claim, group)
        return team.on_root(lambda: update_table(_place(sweep, claim), sweep.runs))


def _count_groups(sweep: Sweep, size: int) -> int:
    if not sweep.chosen:
        raise InputError(
            f"--task {sweep.task}: the sweep has {len(sweep.runs)} runs. Count them from 1."
        )
    if sweep.ranks is None:
        return min(size, len(sweep.chosen))
    if size % sweep.ranks:
        raise InputError(
            f"--ranks {sweep.ranks}: the job has {size}, which make no whole number of such "
            f"groups. Start it with mpiexec -n and a multiple of {sweep.ranks}."
        )
    return size // sweep.ranks


def _place(sweep: Sweep, claim: Claim | None) -> Path:
    """Where the folder is now. It may have been renamed, and another may have taken its name."""
    if claim is None:
        return sweep.folder
    with suppress(OSError):
        if (place := Path(claim.name)).samefile(claim.path):
            return place
    raise RunError(f"The folder {sweep.folder} was deleted during the sweep. Start it again.")


def _prepare(sweep: Sweep, claim: Claim | None) -> None:
    """Nothing changes until every run's folder has been found fit."""
    try:
        sweep.folder.mkdir(parents=True, exist_ok=True)
        listed_runs(sweep.folder)
        for run in sweep.chosen:
            with naming(run.values):
                _require_usable(sweep, run)
    except OSError as error:
        raise files.unusable(sweep.folder, error) from error
    if claim:
        claim.sign()
        shutil.rmtree(sweep.folder / TAKEN, ignore_errors=True)
    # All at once, or a sweep that is stopped and then resumed would keep some old results.
    for run in sweep.chosen if sweep.overwrite else ():
        _start_over(sweep.folder / run.name, run)
    update_table(sweep.folder, sweep.runs)


def _require_usable(sweep: Sweep, run: SweepRun) -> None:
    folder = sweep.folder / run.name
    if not layout.holds_run(folder) or sweep.overwrite:
        return
    finished_summary(run.case, folder)
    with suppress(OSError):
        stored = (folder / layout.CASE).read_text("utf-8", "replace")
        if stored == layout.CASE_HEADING + saved_case(run.case)[0]:
            return
    if not sweep.resume:
        raise InputError(
            f"its folder in {sweep.folder} holds a run with other settings. Continue the runs "
            "with --resume, replace them with --overwrite, or choose another folder with -o."
        )


def _start_over(folder: Path, run: SweepRun) -> None:
    files.discard(folder / FAILURE)
    if layout.holds_run(folder):
        (lock := FolderLock(folder)).acquire()
        try:
            layout.clear(folder)
            layout.rewind(folder, run.case, {})
            files.discard(folder / layout.HISTORY)
        finally:
            lock.release()


def _work(sweep: Sweep, claim: Claim | None, group: Team) -> None:
    log, next_update = Log(speaks=group.is_root, quiet=sweep.quiet), 0.0
    for number, run in enumerate(sweep.chosen):
        left = None if sweep.deadline is None else sweep.deadline - time.monotonic()
        if not group.lowest(not signal_received() and (left is None or left > 0)):
            return
        folder = group.on_root(_place, sweep, claim)
        if claim and not group.on_root(_take, folder / TAKEN / str(number)):
            continue
        if not _solve(run, folder / run.name, group, left, log):
            return
        if group.lowest((began := time.monotonic()) >= next_update):
            group.on_root(lambda: len(update_table(_place(sweep, claim), sweep.runs)))
            next_update = began + (time.monotonic() - began) / TABLE_SHARE


def _take(path: Path) -> bool:
    with files.writing(path):
        try:
            path.mkdir(parents=True)
        except FileExistsError:
            return False
    return True


def _solve(run: SweepRun, folder: Path, group: Team, seconds: float | None, log: Log) -> bool:
    """Whether the sweep may go on. A failure or a STOP file concerns only its own run."""
    group.on_root(files.discard, folder / FAILURE)
    try:
        with redirect_stderr(_Naming(run.name)):
            summary = run_case(run.case, folder, comm=group.comm, resume=True, walltime=seconds)
    except ParcutError as error:
        log.warn(f"{run.name}: failed: {error}")
        group.on_root(_record_failure, folder, str(error))
        return True
    reason = summary.get("stop_reason")
    outcome = f"stopped by {reason}" if reason else summary["status"]
    log.say(f"{run.name}: {outcome} at step {summary['steps']}, t = {summary['time']:.10g}")
    return reason in (None, str(Reason.STOP))


def _record_failure(folder: Path, message: str) -> None:
    """What made the run fail, such as a full disk, may stand in the way here too."""
    with suppress(OSError, RunError):
        folder.mkdir(exist_ok=True)
        files.write_text(folder / FAILURE, message + "\n")


@contextmanager
def _then_waiting(team: Team) -> Iterator[None]:
    """For the other groups, asleep: a rank that waits inside MPI takes a core from them."""
    failure = None
    try:
        yield
    except ParcutError as error:
        failure = error
    request = team.comm.Ibarrier()
    while not request.Test():
        time.sleep(0.02)
    if failure:
        raise failure


class _Naming(io.StringIO):
    """Standard error, with the name of a run in each of its warnings."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self._name, self._stream, self._pending = name, sys.stderr, ""

    @property
    def encoding(self) -> str:  # type: ignore[override]
        return self._stream.encoding

    def write(self, text: str) -> int:
        """In whole lines, so that those of two groups do not mix."""
        *lines, self._pending = (self._pending + text).split("\n")
        for line in lines:
            if line.startswith("warning: "):
                line = line.replace(" ", f" {self._name}: ", 1)
            self._stream.write(line + "\n")
        self._stream.flush()
        return len(text)
