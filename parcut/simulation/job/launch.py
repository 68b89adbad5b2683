"""One launch of a run: claim the folder, start or resume, and hand over to a job."""

import time
from pathlib import Path
from typing import Any

from parcut.case import Case
from parcut.errors import InputError
from parcut.output import files, mpi_io
from parcut.output import folder as layout
from parcut.output.claim import Claim, claimed
from parcut.parallel.log import Log
from parcut.parallel.stop import catching_signals, hand_on
from parcut.parallel.team import Team
from parcut.simulation.beginning import start
from parcut.simulation.job.job import Job, Options
from parcut.simulation.resources import allocated, joined
from parcut.simulation.restart.resume import case_to_resume, finished_summary, resume


def launch(case: Case, comm: Any, options: Options) -> dict[str, Any]:
    """Returns the summary. Collective."""
    began, stopped = time.monotonic(), False
    if options.folder is None:
        with joined(comm) as team:
            return _launch(case, team, options, None, began)
    caught: set[int] = set()
    try:
        with joined(comm) as team:
            with team.agreed():
                mpi_io.hints()
            with catching_signals() as caught, claimed(options.folder, team) as claim:
                summary = _launch(case, team, options, claim, began)
            # Every rank must leave in the same way, though only one may have had the signal.
            caught = set().union(*team.comm.allgather(caught))
        stopped = summary["status"] == "stopped"
        return summary
    finally:
        hand_on(caught, stopped)


def _launch(
    case: Case, team: Team, options: Options, claim: Claim | None, began: float
) -> dict[str, Any]:
    log, used = Log(speaks=team.is_root, quiet=options.quiet), False
    if claim:
        if not claim.guarded:
            log.note(f"{claim.name} is on a file system without locks. Start no second job on it.")
        used = team.on_root(_may_use, case, claim.path, options)
        if used and options.resume:
            if done := team.on_root(finished_summary, case, claim.path):
                log.say(f"The run in {claim.name} is already finished.")
                return done
            case = case_to_resume(case, team, claim.path)
        team.on_root(layout.require_writable, claim.path)
    with allocated(case, team, log) as setting:
        found = resume(setting, claim) if claim and used and options.resume else None
        simulation, checkpoint = found or (start(setting), None)
        job = Job(simulation, options, claim, used, checkpoint)
        job.seconds["setup"] += time.monotonic() - began
        return job.run()


def _may_use(case: Case, folder: Path, options: Options) -> bool:
    """Whether the folder holds a run. Refuses to touch one unless told to."""
    try:
        used = layout.holds_run(folder)
    except OSError as error:
        raise files.unusable(folder, error) from error
    if used and not (options.resume or options.overwrite):
        raise InputError(
            f"{folder} already holds a run. Continue it with --resume, replace it with "
            "--overwrite, or choose another folder with -o."
        )
    if (source := case.initial.file) and _is_output(source.resolve(), folder):
        raise InputError(
            f"initial.file: {source} would be replaced by this run. Copy it elsewhere, or choose "
            "another folder with -o."
        )
    return used


def _is_output(source: Path, folder: Path) -> bool:
    """Whether it is this run's folder, or one of its snapshots or checkpoints."""
    homes = (folder / part for part in (layout.SNAPSHOTS, layout.CHECKPOINTS))
    return source == folder.resolve() or source.parent in map(Path.resolve, homes)
