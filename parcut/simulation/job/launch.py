"""One launch of a run: claim the folder, start or resume, and hand over to a job."""

import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from parcut.case import Case
from parcut.errors import InputError
from parcut.output import folder as layout
from parcut.output import mpi_io
from parcut.output.lock import FolderLock
from parcut.parallel.log import Log
from parcut.parallel.stop import catching_signals
from parcut.simulation.beginning import start
from parcut.simulation.job.job import Job, Options
from parcut.simulation.resources import allocated, joined
from parcut.simulation.restart.resume import case_to_resume, finished_summary, resume


def launch(case: Case, comm: Any, options: Options) -> dict[str, Any]:
    """Returns the summary. Collective."""
    began, folder = time.monotonic(), options.folder
    with joined(comm) as team, ExitStack() as cleanup:
        log, used = Log(speaks=team.is_root, quiet=options.quiet), False
        lock = None
        if folder is not None:
            cleanup.enter_context(catching_signals())
            with team.agreed():
                mpi_io.hints()
            lock = FolderLock(folder)
            cleanup.callback(lock.release)
            if not team.on_root(lock.acquire):
                log.note(f"{folder} is on a file system without locks. Start no second job on it.")
            used = team.on_root(_may_use, case, folder, options)
            if used and options.resume and (done := team.on_root(finished_summary, case, folder)):
                log.say(f"The run in {folder} is already finished.")
                return done
        if folder and used and options.resume:
            case = case_to_resume(case, team, folder)
        setting = cleanup.enter_context(allocated(case, team, log))
        found = resume(setting, folder) if folder and used and options.resume else None
        simulation, checkpoint = found or (start(setting), None)
        job = Job(simulation, options, used, checkpoint)
        if lock:
            lock.sign()
        job.seconds["setup"] += time.monotonic() - began
        return job.run()


def _may_use(case: Case, folder: Path, options: Options) -> bool:
    """Whether the folder holds a run. Refuses to touch one unless told to."""
    used = layout.holds_run(folder)
    if used and not (options.resume or options.overwrite):
        raise InputError(
            f"{folder} already holds a run. Continue it with --resume, replace it with "
            "--overwrite, or choose another folder with -o."
        )
    source = case.initial.file
    if source and source.resolve().parent == (folder / layout.SNAPSHOTS).resolve():
        raise InputError(
            f"initial.file: {source} would be replaced by this run. Copy it elsewhere, or choose "
            "another folder with -o."
        )
    return used
