"""The tables ``[boundary]``, ``[equation]`` and ``[fields]``, validated."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from parcut.case.specs.formula import AXES, Formula

POTENTIALS = {"ginzburg-landau": (), "flory-huggins": ("theta", "theta_c")}
"""Each potential's required keys, beside the optional ``epsilon``."""


COEFFICIENTS = ("epsilon", *dict.fromkeys(key for keys in POTENTIALS.values() for key in keys))
KEYS = (
    *("diffusion", "capacity", "potential", *COEFFICIENTS, "reaction", "energy_density"),
    *("source", "bounds", "conserve_mass"),
)
FIELD_KEYS = (
    *("count", "dynamics", "mobility", "gradient_energy", "diffusion", "capacity", "reaction"),
    *("source", "boundary", "bounds", "initial", "exact"),
)


@dataclass(frozen=True)
class Side:
    """One end of an axis. Only ``dirichlet`` and ``flux`` have data."""

    kind: Literal["neumann", "periodic", "dirichlet", "flux"]
    data: Formula | None = None
    """For a flux, what remains of it beside ``transfer``. It may use the fields."""
    transfer: Formula | None = None
    """A steady h ≥ 0 of x, y and z, which belongs in L: the whole flux is data - h · u."""
    whole: Formula | None = None
    """The flux before it was split, if it was."""

    @property
    def given(self) -> Formula | None:
        """The formula that the case has for this side."""
        return self.whole or self.data


Boundary = tuple[tuple[Side, Side], ...]
"""The low and the high side of each axis."""


@dataclass(frozen=True)
class EquationSpec:
    """With ``[fields]``, only ``energy_density`` is set."""

    diffusion: tuple[float | Formula, ...]
    potential: str | None
    coefficients: Mapping[str, float]
    """The potential's ``epsilon`` and required keys; empty without a potential."""
    reaction: Formula | None
    energy_density: Formula | None
    source: Formula | None
    bounds: tuple[Formula, Formula] | Literal["none"] | None
    """None stands for what the maximum principle guarantees."""
    conserve_mass: bool
    capacity: float | Formula = 1.0


@dataclass(frozen=True)
class Ball:
    radius: float


@dataclass(frozen=True)
class FieldSpec:
    """One field or family: capacity · u_t = div(diffusion grad u) + reaction + source.

    For Cahn-Hilliard the first two terms are -μ, and u_t = mobility · Δμ + source.
    """

    name: str
    key: str
    """The table that messages name: ``fields.NAME``, or ``equation`` for the one ``u``."""
    diffusion: tuple[float | Formula, ...]
    """mobility · gradient_energy for Allen-Cahn, and gradient_energy for Cahn-Hilliard."""
    reaction: Formula | None
    """-mobility · ∂f/∂u for Allen-Cahn, and -∂f/∂u for Cahn-Hilliard. None with a potential."""
    source: Formula | None
    boundary: Boundary
    bounds: tuple[Formula, Formula] | Ball | Literal["none", "simplex"] | None
    """None, for the one ``u`` only, stands for what the maximum principle guarantees."""
    initial: Formula | None
    """None if it comes from ``initial.file``."""
    exact: Formula | None
    capacity: float | Formula = 1.0
    count: int | None = None
    dynamics: Literal["allen-cahn", "cahn-hilliard"] | None = None
    mobility: float = 1.0
    gradient_energy: float | None = None

    @property
    def members(self) -> tuple[str, ...]:
        """The names of its datasets and columns."""
        if self.count is None:
            return (self.name,)
        return tuple(f"{self.name}_{i}" for i in range(1, self.count + 1))

    @property
    def is_fed_directly(self) -> bool:
        """Whether it is a Cahn-Hilliard field with a source, which adds to u_t and not to -μ."""
        return self.dynamics == "cahn-hilliard" and self.source is not None

    def wall_key(self, axis: int, side: Side, shared: Boundary) -> str:
        """The key under which one of its sides was given. ``shared`` is ``Case.boundary``."""
        inherited = any((side.kind, side.given) == (s.kind, s.given) for s in shared[axis])
        return f"boundary.{AXES[axis]}" if inherited else f"{self.key}.boundary.{AXES[axis]}"
