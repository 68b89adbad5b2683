"""From a file on disk to text with plain line ends, however an editor saved it."""

import stat
from pathlib import Path

from parcut.case import limits
from parcut.errors import InputError

# The little-endian mark of UTF-32 starts with that of UTF-16, so it is tried first.
_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")


def read_text(path: Path) -> str:
    """Bytes that are not UTF-8 come back as lone surrogates, since a comment may hold any."""
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise InputError(f"{path}: this is a pipe or a device; save the case as a regular file")
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; name a case file that you can read") from None
    if data.startswith(b"\x89HDF"):
        raise InputError(f"{path}: this is an HDF5 file; name a TOML case, such as case.toml")
    if len(data) > limits.FILE_BYTES:
        raise InputError(
            f"{path}: a case file may hold at most {limits.FILE_BYTES // 1024} KiB; "
            "keep nodal values in a file of their own, named in initial.file"
        )
    encoding = encoding_of(data)
    text = data.decode(encoding, "surrogateescape" if encoding == "utf-8" else "replace")
    text = text.removeprefix("\ufeff")
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file; save the case as UTF-8 text")
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def encoding_of(data: bytes) -> str:
    """UTF-16 or UTF-32 if the first bytes show that, and otherwise UTF-8."""
    for encoding in _ENCODINGS:
        marked = data.startswith("\ufeff".encode(encoding))
        # Without a mark, the zero bytes of the first character, which is ASCII, tell the encoding.
        zeros = [byte == 0 for byte in "#".encode(encoding)]
        if marked or [byte == 0 for byte in data[: len(zeros)]] == zeros:
            return encoding
    return "utf-8"
