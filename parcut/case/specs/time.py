"""The tables ``[time]`` and ``[solver]``, validated."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

STEP_KEYS = ("steps", "dt", "tolerance")
METHOD_KEYS = ("order", "start", "stabilization")
"""What ``time.scheme = "auto"`` chooses by itself."""
KEYS = ("end", "begin", *STEP_KEYS, "max_step", "scheme", *METHOD_KEYS)
SOLVER_KEYS = ("engine", "tolerance", "operator")
ENGINES = ("mfn", "chebyshev", "spectral", "auto")


class Orders(NamedTuple):
    usual: int
    choices: range | None = None
    """None if ``time.order`` does not apply."""


SCHEMES = {
    "adams": Orders(3, range(1, 9)),
    "etdrk2": Orders(2),
    "etdrk4": Orders(4),
    "linearized": Orders(4, range(2, 7)),
    "auto": Orders(3),
}


@dataclass(frozen=True)
class TimeSpec:
    """Exactly one of ``steps``, ``dt`` and ``tolerance`` is set."""

    end: float
    steps: int | None
    dt: float | None
    tolerance: float | None
    scheme: str
    order: int
    """k for ``adams`` and ``linearized``, 2 for ``etdrk2``, 4 for ``etdrk4``. With ``auto``,
    this and the next two are the defaults of ``adams`` and bind nothing."""
    start: str
    stabilization: float | Literal["auto"]
    begin: float = 0.0
    max_step: float | None = None
    """None stands for a twentieth of the run."""
    unasked: bool = field(default=False, compare=False)
    """Whether the scheme is ``auto`` only because the case names no method."""

    @property
    def span(self) -> float:
        return self.end - self.begin

    @property
    def unsaid(self) -> tuple[str, ...]:
        """The keys that a saved case leaves out, because they would bind what is now free."""
        return METHOD_KEYS if self.scheme == "auto" else ()


@dataclass(frozen=True)
class SolverSpec:
    engine: str
    tolerance: float
    operator: Literal["matrix-free", "assembled"]
