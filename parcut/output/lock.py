"""One live job to a folder. The operating system drops the lock when its holder dies."""

import errno
import fcntl
import os
import socket
import time
from contextlib import suppress
from pathlib import Path

from parcut.errors import InputError
from parcut.output import files

NAME = ".parcut.lock"
PATIENCE = 2.0
"""Seconds to wait for a job that is just ending, as when a killed one is launched again."""


class FolderLock:
    """Held by one rank. Until ``sign``, releasing it leaves the folder as it was found."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._path = folder, folder / NAME
        self._descriptor: int | None = None
        self._own_file = False

    def acquire(self) -> bool:
        """False if the file system has no locks, so that nothing guards the folder."""
        try:
            deadline = time.monotonic() + PATIENCE
            while (locked := self._try()) is None:
                if time.monotonic() > deadline:
                    raise InputError(
                        f"{self._folder} is in use by another job ({self._holder()}). Wait for "
                        "it, stop it, or choose another folder with -o."
                    )
                time.sleep(0.05)
        except OSError as error:
            raise files.unusable(self._folder, error) from error
        return locked

    def is_held(self) -> bool:
        """False if the file is gone or is another's. A file server's hiccup is neither."""
        try:
            return self._descriptor is not None and os.path.samestat(
                os.fstat(self._descriptor), self._path.stat()
            )
        except OSError as error:
            return error.errno not in (errno.ENOENT, errno.ESTALE)

    def retake(self) -> bool:
        """After the file was removed. False if another job has made a new one."""
        self.release()
        with suppress(OSError):
            return not self._path.exists() and self._try() is not None
        return False

    def _try(self) -> bool | None:
        abandoned = self._path.exists()
        descriptor, locked = os.open(self._path, os.O_RDWR | os.O_CREAT, 0o666), True
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # The holder before may have removed the file between the open and the lock.
            if not os.path.samestat(os.fstat(descriptor), self._path.stat()):
                raise FileNotFoundError
        except (BlockingIOError, FileNotFoundError):
            os.close(descriptor)
            return None
        except OSError:
            locked = False
        self._descriptor = descriptor
        if not abandoned:
            self.sign()
        return locked

    def sign(self) -> None:
        """Put this job's name in the file, for the message that a second job gets."""
        if self._descriptor is not None:
            self._own_file, name = True, f"process {os.getpid()} on {socket.gethostname()}"
            with suppress(OSError):
                os.ftruncate(self._descriptor, 0)
                os.pwrite(self._descriptor, name.encode(), 0)

    def _holder(self) -> str:
        with suppress(OSError):
            return self._path.read_text(errors="replace") or "just started"
        return "just ended"

    def release(self) -> None:
        if self._descriptor is not None:
            if self._own_file and self.is_held():
                files.discard(self._path)
            os.close(self._descriptor)
            self._descriptor = None
