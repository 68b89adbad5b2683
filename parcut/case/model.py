"""A validated case. Per-axis tuples are in the order x, y, z."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Protocol

AXES = ("x", "y", "z")
ENGINES = ("mfn", "chebyshev", "spectral", "auto")
SCHEMES = ("adams", "etdrk2", "etdrk4")
POTENTIALS = {"ginzburg-landau": (), "flory-huggins": ("theta", "theta_c")}
"""Each potential's required keys, beside the optional ``epsilon``."""


class Formula(Protocol):
    """An expression from a case file, or a NumPy callable given in code."""

    @property
    def text(self) -> str:
        """The formula as the user gave it."""

    @property
    def variables(self) -> frozenset[str]:
        """Which of ``u x y z t alpha initial_min initial_max random`` it depends on."""

    def __call__(self, values: Mapping[str, Any]) -> Any:
        """Evaluate on floats and arrays that broadcast together, without changing them.

        ``values["random"]`` maps the place of a ``random()`` call, counted from 0, to its array.
        The result is a float, or a float array that may be one of the inputs. Where the formula
        is undefined it is nan or inf, with no warning and no exception.
        """


@dataclass(frozen=True)
class MeshSpec:
    domain: tuple[tuple[float, float], ...]
    cells: tuple[int, ...]
    degree: int


@dataclass(frozen=True)
class Side:
    """One end of an axis. Only ``dirichlet`` and ``flux`` have data."""

    kind: Literal["neumann", "periodic", "dirichlet", "flux"]
    data: Formula | None = None


@dataclass(frozen=True)
class EquationSpec:
    diffusion: tuple[float, ...]
    potential: str | None
    coefficients: Mapping[str, float]
    """The potential's ``epsilon`` and required keys; empty without a potential."""
    reaction: Formula | None
    energy_density: Formula | None
    source: Formula | None
    bounds: tuple[Formula, Formula] | Literal["none"] | None
    """None stands for what the maximum principle guarantees."""
    conserve_mass: bool


@dataclass(frozen=True)
class InitialSpec:
    """Exactly one of ``u`` and ``file`` is set. ``file`` is absolute."""

    u: Formula | None
    file: Path | None
    seed: int


@dataclass(frozen=True)
class TimeSpec:
    """Exactly one of ``steps``, ``dt`` and ``tolerance`` is set."""

    end: float
    steps: int | None
    dt: float | None
    tolerance: float | None
    scheme: str
    order: int
    """The scheme's order: k for ``adams``, 2 for ``etdrk2``, 4 for ``etdrk4``."""
    start: str
    stabilization: float | Literal["auto"]


@dataclass(frozen=True)
class SolverSpec:
    engine: str
    tolerance: float
    operator: Literal["matrix-free", "assembled"]


@dataclass(frozen=True)
class OutputSpec:
    every: float | Literal["never"] | None
    """None writes only the first and the last state."""
    history_every: int
    checkpoint_steps: int | None
    checkpoint_seconds: float | None
    """At most one of the two is set; with neither, only a stop writes a checkpoint."""
    exact: Formula | None


@dataclass(frozen=True)
class Case:
    """A problem and how to solve it. Make one with ``load_case`` or ``make_case``."""

    name: str
    mesh: MeshSpec
    boundary: tuple[tuple[Side, Side], ...]
    equation: EquationSpec
    initial: InitialSpec
    time: TimeSpec
    solver: SolverSpec
    output: OutputSpec
    tables: Mapping[str, Mapping[str, Any]]
    """The case as TOML tables, with defaults and overrides filled in."""

    @property
    def dimension(self) -> int:
        return len(self.mesh.cells)
