"""A file of data, which is read only once."""

import hashlib
import os
import re
import stat
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any, TypeVar

from parcut.case import limits

_Parsed = TypeVar("_Parsed")


class DataError(Exception):
    """A flaw in a file of data. Whoever knows the key turns it into an ``InputError``."""


class DataFile:
    """It keeps what it has read, so a case and those derived from it outlive the file."""

    def __init__(self, path: Path, content: bytes | None = None) -> None:
        self.path, self._content = path, content
        self.known_digest: str | None = None
        self.known_constants: dict[str, float] = {}
        """A stored case records these two, and so opens without the file."""
        self._parsed: dict[Hashable, Any] = {}

    def __repr__(self) -> str:
        return f"DataFile({str(self.path)!r})"

    @property
    def content(self) -> bytes:
        if self._content is None:
            content = _read(self.path)
            if self.known_digest not in (None, _digest(content)):
                raise DataError("the file has changed since the run; put the old one back")
            self._content = content
        return self._content

    @property
    def digest(self) -> str:
        self.known_digest = self.known_digest or _digest(self.content)
        return self.known_digest

    def or_copy(self, run: Path, table: str) -> "DataFile":
        """If the file is gone, the copy in that run's folder."""
        copy = Path(os.path.expanduser(run), copy_name(table, self.path)).absolute()  # noqa: PTH111
        # Unlike Path's methods, these answer False for a name that may not be searched.
        return DataFile(copy) if os.path.isfile(copy) and not os.path.exists(self.path) else self  # noqa: PTH110, PTH113

    def parsed(self, parse: Callable[..., _Parsed], *settings: Hashable) -> _Parsed:
        """``parse(content, *settings)``, computed once."""
        key = parse, settings
        if key not in self._parsed:
            self._parsed[key] = parse(self.content, *settings)
        found: _Parsed = self._parsed[key]
        return found


def copy_name(table: str, path: Path) -> str:
    """Where in a run's folder the copy of a table's file is."""
    return f"data/{table}/" + re.sub(r"[^\w.-]", "_", path.name)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _read(path: Path) -> bytes:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise DataError("this is a folder, a pipe or a device; name a regular file")
        if status.st_size > limits.DATA_BYTES:
            raise DataError(
                f"the file is larger than the limit of {limits.DATA_BYTES >> 30} GiB; "
                "cut out the part that the run needs, or thin it out"
            )
        return path.read_bytes()
    except FileNotFoundError:
        raise DataError(
            f"there is no such file in {path.parent}; correct the name (in a case file it starts "
            "from that file's folder), or use the case.toml in a run's folder, which has a copy"
        ) from None
    except OSError as error:
        raise DataError(f"{error.strerror}; name a file that you can read") from None
