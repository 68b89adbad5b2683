"""Deciding where a resumed run goes on from. Nothing in the folder changes until it is decided."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from parcut.case import Case, changed_keys, stored_case
from parcut.case.comparing import continuing
from parcut.errors import InputError
from parcut.output import files
from parcut.output import folder as layout
from parcut.output.checkpoints import Checkpoint, DamagedError
from parcut.output.claim import Claim
from parcut.output.shared_reading import open_unbuffered
from parcut.output.summary import read_summary
from parcut.parallel.team import Team
from parcut.simulation.loop import Setting, Simulation
from parcut.simulation.restart.record import restore, same_time


def finished_summary(case: Case, folder: Path) -> dict[str, Any] | None:
    """The summary, if the folder's run has already reached this case's end. Not collective."""
    summary = read_summary(folder)
    if summary is None or summary["status"] != "finished":
        return None
    _require_later_end(case, folder, summary["time"])
    if not (stored := _stored_text(folder)):
        return None
    before = stored_case(stored).time if case.time.until and summary.get("reached") else None
    arrived = before and str(getattr(before.until, "text", "")) == getattr(
        case.time.until, "text", None
    )
    if not (
        arrived
        or (case.time.steady and summary.get("steady"))
        or same_time(summary["time"], case.time.end)
    ):
        return None
    _require_same_problem(case, folder, stored)
    return summary


def case_to_resume(case: Case, team: Team, folder: Path) -> Case:
    """The case, with what it takes over from the folder's run. Collective."""
    stored = team.on_root(_checkpoint_text, folder) if case.time.unasked else None
    return continuing(stored_case(stored), case) if stored else case


def resume(setting: Setting, claim: Claim) -> tuple[Simulation, Checkpoint] | None:
    """Restore the newest whole checkpoint. None if the run died before its first. Collective."""
    case, team, folder = setting.system.case, setting.system.mesh.team, claim.path
    team.on_root(_require_same_cuts, case, folder)
    paths, damaged = team.on_root(layout.checkpoint_paths, folder), {}
    for path in reversed(paths):
        try:
            checkpoint = team.on_root(Checkpoint.open, path)
            _require_same_problem(case, folder, checkpoint.case_text)
            _require_later_end(case, folder, checkpoint.record["level"]["time"])
            simulation = restore(setting, checkpoint)
        except DamagedError as error:
            damaged[path] = claim.spoken(str(error))
            continue
        for cause in damaged.values():
            simulation.log.warn(f"{cause}. Resuming from the checkpoint before it, {path.name}.")
        team.on_root(_set_aside, list(damaged))
        return simulation, checkpoint
    known = team.on_root(layout.checkpoint_paths, folder, layout.DAMAGED)
    if causes := [*damaged.values(), *(f"{path} was set aside before" for path in known)]:
        raise InputError(
            f"Every checkpoint is damaged, so the run cannot go on. {'. '.join(causes)}. "
            "Restore one from a backup, start a new run from a snapshot with initial.file, or "
            "start over with --overwrite."
        )
    team.on_root(_require_nothing_to_lose, case, folder)
    setting.log.note(
        f"The run in {claim.name} ended before its first checkpoint, so it starts over."
    )
    return None


def _checkpoint_text(folder: Path) -> str | None:
    for path in reversed(layout.checkpoint_paths(folder)):
        with suppress(DamagedError):
            return Checkpoint.open(path).case_text
    return None


def _stored_text(folder: Path) -> str | None:
    """The case that the folder's run solved. case.toml comes last, because users edit it."""
    if text := _checkpoint_text(folder):
        return text
    with suppress(OSError):
        return (folder / layout.CASE).read_text(encoding="utf-8-sig", errors="replace")
    return None


def _require_same_problem(case: Case, folder: Path, stored: str) -> None:
    if keys := changed_keys(stored_case(stored), case):
        raise InputError(
            f"{', '.join(keys)}: changed since the run in {folder} began, and a resume cannot "
            "change the problem. Undo the change, choose another folder with -o (initial.file "
            "can start from a snapshot), or start over with --overwrite."
        )


def _require_same_cuts(case: Case, folder: Path) -> None:
    """The files of one slice must all show the same plane or line."""
    for name, cut in case.output.slices.items():
        for path in layout.frame_paths(folder, name)[-1:]:
            with suppress(OSError, KeyError), open_unbuffered(path) as file:
                if stored_case(file.attrs["case"]).output.slices[name].at != cut.at:
                    raise InputError(
                        f"output.slices.{name}: the run in {folder} has cut this slice elsewhere "
                        "so far. Undo the change, or give the new cut another name."
                    )


def _require_later_end(case: Case, folder: Path, time: float) -> None:
    if case.time.end < time and not same_time(time, case.time.end):
        raise InputError(
            f"time.end: the run in {folder} is already at t = {time:.10g}, past {case.time.end:g}. "
            "Give a later end, or start over with --overwrite."
        )


def _require_nothing_to_lose(case: Case, folder: Path) -> None:
    if stored := _stored_text(folder):
        _require_same_problem(case, folder, stored)
    summary = read_summary(folder)
    if summary and summary["status"] != "failed":
        raise InputError(
            f"The run in {folder} reached t = {summary['time']:.10g} but has no checkpoint. Start "
            "a new run from its last snapshot with initial.file, or start over with --overwrite."
        )


def _set_aside(paths: list[Path]) -> None:
    for path in paths:
        with files.writing(path):
            path.replace(path.with_name(path.name + layout.DAMAGED))
