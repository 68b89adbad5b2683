"""The table ``[initial]``, validated."""

from dataclasses import dataclass
from pathlib import Path

from parcut.case.specs.formula import Formula

KEYS = ("u", "file", "seed")


@dataclass(frozen=True)
class InitialSpec:
    """Without ``[fields]``, exactly one of ``u`` and ``file`` is set. ``file`` is absolute."""

    u: Formula | None
    file: Path | None
    seed: int
    time: float | None = None
    """If ``file`` is a run's folder, the time of its last state. ``time.begin`` defaults to it."""
