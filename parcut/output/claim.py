"""A job's hold on its folder, which outlasts a renaming and a change of working directory.

Each rank opens the folder once, and reaches its files as /proc/self/fd/N/NAME. Such a path always
leads into the folder that was locked. It is also short and plain, whatever the folder is called:
MPI-IO libraries overflow on long paths, and take a colon for the name of a file system.
"""

import fcntl
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from parcut.errors import ParcutError, RunError
from parcut.output.files import unshared, unusable
from parcut.output.folder import CASE
from parcut.output.lock import FolderLock
from parcut.parallel.team import Team

DESCRIPTORS = Path("/proc/self/fd")


class Claim:
    """Made by ``claimed``. Only the first rank holds the lock."""

    def __init__(self, given: Path, path: Path, lock: FolderLock) -> None:
        self._given, self._lock = given, lock
        self._loss: RunError | None = None
        self.path = path
        """For the file system, and the same on every rank. ``spoken`` makes it fit to read."""
        self.guarded = False
        """False if the file system has no locks."""

    @property
    def name(self) -> str:
        """As the user gave it, or where it is now if that no longer leads to it."""
        with suppress(OSError):
            if self._given.samefile(self.path):
                return str(self._given)
        with suppress(OSError):
            if (moved := self.path.readlink()).samefile(self.path):
                return str(moved)
        return str(self._given)

    def spoken(self, text: str) -> str:
        """A message with the folder's name in place of ``path``."""
        return text.replace(str(self.path), self.name) if self.path.parent == DESCRIPTORS else text

    def sign(self) -> None:
        self._lock.sign()

    def require_held(self) -> None:
        """Raise ``RunError`` if the job may no longer write here. On the first rank only."""
        if self._loss is None and not self._lock.is_held():
            # Scratch file systems purge old files, so a lock that went alone is taken again.
            if not os.access(self.path / CASE, os.F_OK):
                self._loss = RunError(
                    f"The folder {self.name} was deleted, or moved to another file system, while "
                    "the run was writing to it. Run again, with --resume if you have a copy."
                )
            elif not self._lock.retake():
                self._loss = RunError(
                    f"This job's lock on {self.name} was removed, and another job has taken the "
                    "folder. This one has stopped writing. Let the other finish."
                )
        if self._loss:
            raise self._loss


@contextmanager
def claimed(given: Path, team: Team) -> Iterator[Claim]:
    """Make the folder if need be, and lock it. Collective."""
    with ExitStack() as cleanup:
        made = team.on_root(_make, given)
        with team.agreed():
            descriptor = _open(given, team.rank)
            cleanup.callback(os.close, descriptor)
        path = given.absolute()
        if team.lowest((DESCRIPTORS / str(descriptor)).is_dir()):
            cleanup.callback(os.close, descriptor := _shared_number(descriptor, team))
            path = DESCRIPTORS / str(descriptor)
        claim = Claim(given, path, lock := FolderLock(path))
        if made and team.is_root:
            cleanup.callback(lambda: _remove_if_empty(Path(claim.name), path))
        cleanup.callback(lock.release)
        try:
            claim.guarded = team.on_root(lock.acquire)
            yield claim
        except ParcutError as error:
            error.args = (claim.spoken(str(error)),)
            raise


def _make(folder: Path) -> bool:
    """Whether it had to be made."""
    try:
        if folder.is_dir():
            return False
        for part in (*reversed(folder.parents), folder):
            if not part.is_dir():
                part.mkdir(exist_ok=True)
    except (OSError, ValueError) as error:
        raise unusable(folder, error) from error
    return True


def _open(folder: Path, rank: int) -> int:
    try:
        return os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    except OSError as error:
        if rank:
            raise unshared(folder, rank) from error
        raise unusable(folder, error) from error


def _shared_number(descriptor: int, team: Team) -> int:
    """A copy of the descriptor with the same number on every rank, so that paths can be sent."""
    least = descriptor
    while True:
        copy = fcntl.fcntl(descriptor, fcntl.F_DUPFD_CLOEXEC, least)
        (highest, negated_lowest), _ = team.reduce([copy, -copy])
        if highest == -negated_lowest:
            return copy
        os.close(copy)
        least = int(highest)


def _remove_if_empty(named: Path, path: Path) -> None:
    with suppress(OSError):
        if named.samefile(path):
            named.rmdir()
