"""The tables ``[time]`` and ``[solver]``, validated."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from parcut.case.specs.formula import Formula

STEP_KEYS = ("steps", "dt", "tolerance")
METHOD_KEYS = ("order", "start", "stabilization")
"""What ``time.scheme = "auto"`` chooses by itself."""
KEYS = ("end", "begin", *STEP_KEYS, "max_step", "scheme", *METHOD_KEYS, "steady", "until")
SOLVER_KEYS = ("engine", "tolerance", "operator")
ENGINES = ("mfn", "chebyshev", "spectral", "auto")


class SchemeEntry(NamedTuple):
    home: str
    """The module and name of its subclass of ``Scheme``, which is imported when it is needed."""
    usual: int
    """Its order, unless ``time.order`` gives another."""
    choices: range | None = None
    """None if ``time.order`` does not apply."""


SCHEMES = {
    "adams": SchemeEntry("parcut.schemes.adams:Adams", 3, range(1, 9)),
    "etdrk2": SchemeEntry("parcut.schemes.runge_kutta:RungeKutta", 2),
    "etdrk4": SchemeEntry("parcut.schemes.runge_kutta:RungeKutta", 4),
    "linearized": SchemeEntry("parcut.schemes.linearized:Linearized", 4, range(2, 7)),
    "implicit": SchemeEntry("parcut.schemes.implicit.rosenbrock:Rosenbrock", 3),
    "auto": SchemeEntry("parcut.schemes.automatic.scheme:Automatic", 3),
}
"""The registry of schemes."""
NO_END = 1e60
"""The end of a search for a steady state that is given none."""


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
    steady: bool = False
    until: Formula | None = None
    """A condition on the history's columns."""

    @property
    def span(self) -> float:
        return self.end - self.begin

    @property
    def is_endless(self) -> bool:
        return self.end == NO_END

    @property
    def longest_step(self) -> float:
        """Of adaptive ones."""
        return self.max_step or self.span / (1 if self.steady else 20)

    @property
    def unsaid(self) -> tuple[str, ...]:
        """The keys that a saved case leaves out, because they would bind what is now free."""
        chosen = METHOD_KEYS if self.scheme in ("auto", "implicit") else ()
        return chosen + ("end",) * (self.end == NO_END)


@dataclass(frozen=True)
class SolverSpec:
    engine: str | None
    """None if the case leaves it out."""
    tolerance: float
    operator: Literal["matrix-free", "assembled"]

    @property
    def names_engine(self) -> bool:
        """If so, ``time.scheme = "auto"`` keeps to the exponential schemes."""
        return self.engine not in (None, "auto")
