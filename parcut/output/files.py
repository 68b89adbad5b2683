"""Files that appear whole or not at all."""

import ctypes
import errno
import os
import secrets
import shutil
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from parcut.errors import InputError, RunError

PARTIAL = f".*.{'[0-9a-f]' * 8}.partial*"
"""Matches unfinished files, and any that MPI-IO makes beside them."""
_releases: list[threading.Thread] = []


def write_failure(path: Path, error: BaseException) -> str:
    code = getattr(error, "errno", None)
    # MPI-IO gives no code.
    if code in (errno.ENOENT, errno.ESTALE) or not (code or os.access(path.parent, os.F_OK)):
        return (
            f"Cannot write {path}: its folder was removed during the run. Run again, with "
            "--resume if a checkpoint is left."
        )
    return (
        f"Cannot write {path}: {os.strerror(code) if code else error}. Free some space or mend "
        "the folder's permissions, then run again with --resume."
    )


def unusable(folder: Path, error: Exception) -> InputError:
    return InputError(
        f"Cannot write to the folder {folder}: {getattr(error, 'strerror', error)}. Mend that, or "
        "choose another folder with -o."
    )


def unshared(path: Path, rank: int) -> RunError:
    return RunError(
        f"Cannot write {path}: rank {rank} does not see the folder that rank 0 sees. Choose one "
        "with -o on a file system that all nodes share."
    )


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the file system's refusal into a ``RunError``. h5py reports some as RuntimeError."""
    try:
        yield
    except (OSError, RuntimeError) as error:
        raise RunError(write_failure(path, error)) from error


def partial_name(path: Path) -> Path:
    # Open MPI names a semaphore after the file, and a killed job can leave it locked.
    return path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")


def discard(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def discard_without_waiting(path: Path) -> None:
    """The name goes now. Freeing a large file's space takes long, so a thread's close does it."""
    try:
        descriptor = os.open(path, os.O_RDONLY)
    except OSError:
        discard(path)
        return
    discard(path)
    _releases.append(threading.Thread(target=os.close, args=[descriptor]))
    _releases[-1].start()


def await_space() -> None:
    while _releases:
        _releases.pop().join()


def sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):
            raise
    finally:
        os.close(descriptor)


def publish(partial: Path, path: Path) -> None:
    with writing(path):
        sync(partial)
        partial.replace(path)
        sync(path.parent)


def write_text(path: Path, text: str) -> None:
    write_lines(path, [text.encode(errors="backslashreplace")])


def write_lines(path: Path, lines: Iterable[bytes]) -> None:
    partial = partial_name(path)
    try:
        with writing(path), partial.open("wb") as file:
            file.writelines(lines)
        publish(partial, path)
    finally:
        discard(partial)


def reserve(path: Path, size: int) -> bool:
    """Claim the space now, so that a full disk shows here and not inside a collective write.

    False if the file system takes no claims, and the space only seems to be there.
    """
    await_space()
    # Not posix_fallocate: where the file system cannot do it, that writes every block.
    fallocate = getattr(ctypes.CDLL(None, use_errno=True), "fallocate", None)
    with path.open("ab") as file:
        if fallocate and not fallocate(file.fileno(), 0, ctypes.c_int64(0), ctypes.c_int64(size)):
            return True
    code = ctypes.get_errno() if fallocate else errno.ENOTSUP
    if code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        raise OSError(code, os.strerror(code))
    usage = shutil.disk_usage(path)
    if usage.total and usage.free < size:  # Some file systems give no sizes at all.
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    return False
