"""The table ``[output]``, validated."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from parcut.case.specs.formula import Formula

KEYS = ("every", "history_every", "checkpoint_every", "exact", "integrals")


@dataclass(frozen=True)
class OutputSpec:
    every: float | Literal["never"] | None
    """None writes only the first and the last state."""
    history_every: int
    checkpoint_steps: int | None
    checkpoint_seconds: float | None
    """At most one of the two is set; with neither, only a stop writes a checkpoint."""
    exact: Formula | None
    integrals: Mapping[str, Formula] = field(default_factory=dict)
