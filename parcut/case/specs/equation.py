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
    *("source", "flux", "enthalpy", "bounds", "conserve_mass"),
)
FIELD_KEYS = (
    *("count", "dynamics", "mobility", "gradient_energy", "diffusion", "capacity", "reaction"),
    *("source", "flux", "enthalpy", "boundary", "bounds", "initial", "exact"),
)


@dataclass(frozen=True)
class Side:
    """One end of an axis. Only ``dirichlet`` and ``flux`` have data."""

    kind: Literal["neumann", "periodic", "dirichlet", "flux"]
    data: Formula | None = None
    """A flux may use the fields. Once the model has split it, this is what ``transfer`` leaves."""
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
    coefficients: Mapping[str, float | Formula]
    """Only ``theta`` may be a formula, of t."""
    """The potential's ``epsilon`` and required keys; empty without a potential."""
    reaction: Formula | None
    energy_density: Formula | None
    source: Formula | None
    bounds: tuple[Formula, Formula] | Literal["none"] | None
    """None stands for what the maximum principle guarantees."""
    conserve_mass: bool
    capacity: float | Formula = 1.0
    flux: tuple[Formula, ...] | None = None
    enthalpy: Formula | None = None


@dataclass(frozen=True)
class Ball:
    radius: float


@dataclass(frozen=True)
class FieldSpec:
    """One field or family, as its table gives it. ``model/`` derives its equation."""

    name: str
    key: str
    """The table that messages name: ``fields.NAME``, or ``equation`` for the one ``u``."""
    diffusion: tuple[float | Formula, ...]
    reaction: Formula | None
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
    mobility: float | Formula = 1.0
    gradient_energy: float | None = None
    flux: tuple[Formula, ...] | None = None
    enthalpy: Formula | None = None

    @property
    def members(self) -> tuple[str, ...]:
        """The names of its datasets and columns."""
        if self.count is None:
            return (self.name,)
        return tuple(f"{self.name}_{i}" for i in range(1, self.count + 1))

    @property
    def has_source(self) -> bool:
        """A source that is the constant 0 is none."""
        return self.source is not None and getattr(self.source, "constant", None) != 0

    def is_quasilinear(self, density: Formula | None) -> bool:
        """Whether the coefficient of its highest derivative can change during a run."""
        own_gradient = {f"{self.name}.d{axis}" for axis in AXES}
        fluxes = [*(self.flux or ()), *([density] if density and self.dynamics else [])]
        return (
            self.enthalpy is not None
            or not isinstance(self.mobility, float)
            or not all(map(is_steady, (*self.diffusion, self.capacity)))
            or any(own_gradient & flux.variables for flux in fluxes)
        )

    def is_semilinear(self, density: Formula | None) -> bool:
        """Whether its equation is a steady diffusion, and otherwise has no derivatives."""
        local = density if self.dynamics else self.reaction
        derivatives = local is not None and uses_derivatives(local)
        return not (derivatives or self.flux or self.capacity == 0 or self.is_quasilinear(density))

    def side_key(self, axis: int, high: int, shared: Boundary) -> str:
        """The whole key of one side, such as ``boundary.x.low``."""
        return f"{self.wall_key(axis, self.boundary[axis][high], shared)}.{('low', 'high')[high]}"

    def wall_key(self, axis: int, side: Side, shared: Boundary) -> str:
        """The key under which one of its sides was given. ``shared`` is ``Case.boundary``."""
        inherited = any((side.kind, side.given) == (s.kind, s.given) for s in shared[axis])
        return f"boundary.{AXES[axis]}" if inherited else f"{self.key}.boundary.{AXES[axis]}"


def is_steady(coefficient: float | Formula) -> bool:
    """Whether it depends on the place alone."""
    return isinstance(coefficient, float) or coefficient.variables <= set(AXES)


def uses_derivatives(formula: Formula) -> bool:
    """Whether it uses a gradient or a rate."""
    return any(name.endswith((".dx", ".dy", ".dz", ".dt")) for name in formula.variables)
