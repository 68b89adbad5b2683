"""What a run says. Every rank keeps the texts, and only the first prints."""

import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import TextIO

from parcut.parallel.environment import launcher


class Log:
    def __init__(self, *, speaks: bool, quiet: bool) -> None:
        self._speaks, self.chatty = speaks, speaks and not quiet
        self._line_open = False
        self.interactive = self.chatty and _on_terminal()
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def say(self, text: str) -> None:
        if self.chatty:
            self._write(sys.stdout, text)

    def note(self, text: str) -> None:
        """Something the user should know that casts no doubt on the result."""
        self.notes.append(text)
        self.say(f"note: {text}")

    def alert(self, text: str) -> None:
        """A note that even a quiet run prints, because the run cannot go well without action."""
        self.notes.append(text)
        if self._speaks:
            self._write(sys.stderr, f"warning: {text}")

    def warn(self, text: str) -> None:
        self.warnings.append(text)
        if self._speaks:
            self._write(sys.stderr, f"warning: {text}")

    def redraw(self, text: str) -> None:
        """Replace the terminal's last line."""
        # Open MPI 5 passes on only whole lines, so there the line ends and the cursor goes back up.
        end = "\n\x1b[A" if "PRTE_LAUNCHED" in os.environ else ""
        with suppress(OSError):
            print(f"\r\x1b[K{text}", end=end, flush=True)
        self._line_open = bool(text)

    def _write(self, stream: TextIO, text: str) -> None:
        if self._line_open:
            self.redraw("")
        # A closed pipe or a full log is no reason to lose the run.
        with suppress(OSError):
            encoding = stream.encoding or "utf-8"
            print(text.encode(encoding, "replace").decode(encoding), file=stream, flush=True)


def _on_terminal() -> bool:
    if not sys.stdout.isatty() or os.environ.get("TERM") == "dumb":
        return False
    if launcher() is None:
        return True
    # Open MPI gives every rank a terminal, even when its own output goes to a file.
    try:
        target = Path(f"/proc/{os.getppid()}/fd/1").readlink()
    except OSError:
        return False
    return str(target).startswith(("/dev/pts/", "/dev/tty"))
