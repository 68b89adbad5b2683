"""Which files in a run's folder are parcut's own. Nothing here is collective."""

import errno
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from parcut.case import Case, stored_case
from parcut.case.writing import saved_case
from parcut.errors import InputError
from parcut.output import files
from parcut.output.history import ANY_HEADER

CASE, HISTORY, SUMMARY, XDMF, STOP = (
    "case.toml",
    "history.csv",
    "summary.json",
    "solution.xdmf",
    "STOP",
)
SNAPSHOTS, CHECKPOINTS, SLICES = "snapshots", "checkpoints", "slices"
HISTORY_PICTURE = "history.png"
DERIVED = (HISTORY_PICTURE, "measures.png", "measures.csv", "particles.csv")
"""What ``plot`` and ``measure`` make from a run, beside the pictures of its fields and slices."""
CASE_HEADING = "# The case as parcut ran it.\n"
DAMAGED = ".damaged"


def picture_names(field: str) -> tuple[str, str]:
    """The still picture and the animation of one field, or of all if none is named."""
    ending = f"-{field}" if field else ""
    return f"field{ending}.png", f"animation{ending}.gif"


def series_folder(folder: Path, name: str) -> Path:
    """That of the named slice, or of the snapshots if the name is empty."""
    return folder / SLICES / name if name else folder / SNAPSHOTS


def xdmf_path(folder: Path, name: str) -> Path:
    return folder / SLICES / f"{name}.xdmf" if name else folder / XDMF


def frame_path(folder: Path, frame: int, name: str = "") -> Path:
    return series_folder(folder, name) / f"{frame:06d}.h5"


def frame_paths(folder: Path, name: str = "") -> list[Path]:
    return _numbered(series_folder(folder, name), r"\d{6,}\.h5")


snapshot_path, snapshot_paths = frame_path, frame_paths


def slice_names(folder: Path) -> list[str]:
    """Of the slices that have a file."""
    return sorted(name for name in _slice_folders(folder) if frame_paths(folder, name))


def _slice_folders(folder: Path) -> list[str]:
    return [path.name for path in _numbered(folder / SLICES, r"\w+") if path.is_dir()]


def checkpoint_path(folder: Path, step: int) -> Path:
    return folder / CHECKPOINTS / f"{step:013d}.h5"


def checkpoint_paths(folder: Path, suffix: str = "") -> list[Path]:
    return _numbered(folder / CHECKPOINTS, r"\d{13}\.h5" + re.escape(suffix))


def _numbered(folder: Path, pattern: str) -> list[Path]:
    try:
        found = [path for path in folder.iterdir() if re.fullmatch(pattern, path.name)]
    except (FileNotFoundError, NotADirectoryError):
        return []
    except OSError as error:
        # A folder that cannot be listed must not pass for empty, or a resume would start over.
        raise InputError(
            f"Cannot list {folder}: {error.strerror}. Mend that, then run again."
        ) from error
    return sorted(found, key=lambda path: (len(path.name), path.name))


def holds_run(folder: Path) -> bool:
    """Refuses a folder in which a run would replace someone else's file."""
    if (
        checkpoint_paths(folder)
        or _first_line(folder / CASE) == CASE_HEADING.strip().encode()
        or ANY_HEADER.fullmatch(_first_line(folder / HISTORY))
    ):
        return True
    taken = [folder / name for name in (CASE, HISTORY, SUMMARY, XDMF)] + frame_paths(folder)
    taken += [path for name in _slice_folders(folder) for path in frame_paths(folder, name)]
    for path in filter(Path.exists, taken):
        raise InputError(
            f"{path} is not from a parcut run, and a run here would replace it. Move it, or "
            "choose another folder with -o."
        )
    return False


def _first_line(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.readline(1 << 22).strip()
    except OSError:
        return b""


def require_writable(folder: Path) -> None:
    """Refuse before anything is removed, rather than fail halfway through."""
    parts = [folder / name for name in ("", SNAPSHOTS, CHECKPOINTS, SLICES)]
    for part in parts + [series_folder(folder, name) for name in _slice_folders(folder)]:
        if part.is_dir() and not os.access(part, os.W_OK | os.X_OK):
            raise files.unusable(part, PermissionError(errno.EACCES, "it is read-only"))


def clear(folder: Path) -> None:
    """Remove what a resume would trust; ``rewind`` then removes the rest.

    The newest checkpoint goes last, so a kill leaves the old run fit to resume or wholly gone.
    """
    fields = [""]
    with suppress(OSError, ValueError, InputError):
        case = stored_case((folder / CASE).read_text("utf-8").removeprefix(CASE_HEADING))
        fields += [*case.members, *(spec.name for spec in case.fields)]
    pictures = {name for field in fields for name in picture_names(field)}
    doomed = [folder / name for name in (SUMMARY, *DERIVED)]
    for name in slice_names(folder):
        doomed += _numbered(folder, rf"slice-{name}(-\w+)?\.(png|gif)")
    doomed += [path for path in folder.iterdir() if path.name in pictures]
    doomed += [*checkpoint_paths(folder, DAMAGED), *checkpoint_paths(folder)]
    with files.writing(folder):
        for path in doomed:
            path.unlink(missing_ok=True)
        if (folder / CHECKPOINTS).is_dir():
            files.sync(folder / CHECKPOINTS)


def rewind(folder: Path, case: Case, frames: Mapping[str, int]) -> None:
    """Make ready to go on: drop what is unfinished, and of each series all but so many frames.

    The case is saved, with its copies of the files of data.
    """
    text, copies = saved_case(case)
    names = {"", *frames, *_slice_folders(folder)}
    doomed = [folder / SUMMARY]
    for name in names:
        paths = frame_paths(folder, name)
        doomed += [xdmf_path(folder, name)] * bool(paths or name in frames)
        doomed += [path for path in paths if int(path.stem) >= frames.get(name, 0)]
    with files.writing(folder):
        for path in doomed:
            path.unlink(missing_ok=True)
        parts = [series_folder(folder, name) for name in names]
        for name, content in copies.items():
            parts.append((folder / name).parent)
            parts[-1].mkdir(parents=True, exist_ok=True)
            files.write_lines(folder / name, [content])
        files.write_text(folder / CASE, CASE_HEADING + text)
        for part in (*parts, folder, folder / CHECKPOINTS, folder / SLICES):
            for path in part.glob(files.PARTIAL):
                files.discard(path)
        for part in (*(series_folder(folder, name) for name in names - {*frames}), folder / SLICES):
            with suppress(OSError):
                part.rmdir()
        for part in (folder / CHECKPOINTS, *(series_folder(folder, name) for name in frames)):
            part.mkdir(parents=True, exist_ok=True)
