"""A problem without units: x, y and t run from 0 to 1, and the fields are of order 1.

Formulas are text that both parcut and Python can read, once ^ is taken for **.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

AXES = "xy"


class Wall(NamedTuple):
    kind: str
    """Either "dirichlet" or "flux"."""
    formula: str


class Table(NamedTuple):
    """A function that is linear between its points, and constant beyond them."""

    argument: str
    """The name of a field, or t."""
    points: list[tuple[float, float]]


@dataclass
class Field:
    """The names are those of a field's table in a case file."""

    name: str
    initial: str | None
    diffusion: str | None = None
    reaction: str | None = None
    source: str | None = None
    capacity: str = "1"
    enthalpy: str | None = None
    flux: list[str] | None = None
    dynamics: str | None = None
    mobility: str = "1"
    gradient_energy: float = 0.0
    count: int | None = None
    bounds: tuple[float, float] | None = None
    walls: dict[tuple[int, int], Wall] = field(default_factory=dict)
    """By axis and end, 0 for low and 1 for high. The other walls let nothing through."""
    has_origin: bool = False
    """Whether 0 means something, as for a population. Such a field is never given an offset."""

    @property
    def in_equilibrium(self) -> bool:
        return self.capacity == "0"

    @property
    def members(self) -> list[str]:
        return [f"{self.name}_{i + 1}" for i in range(self.count)] if self.count else [self.name]


@dataclass
class Problem:
    dimension: int = 1
    geometry: str = "cartesian"
    inner_radius: float = 0.0
    periodic: tuple[bool, ...] = (False,)
    fields: list[Field] = field(default_factory=list)
    energy_density: str | None = None
    tables: dict[str, Table] = field(default_factory=dict)
    border: float = 0.5
    """The one x at which a formula may jump. It is a multiple of a quarter."""
    breaks: list[float] = field(default_factory=list)
    """The times at which a formula jumps or has a kink."""
    steady: bool = False
    nodes: int = 24
    """About as many along an axis as resolve the solution to a percent."""
    rate: float = 0.0
    """About the fastest rate at which the reaction damps a disturbance."""
    features: set[str] = field(default_factory=set)
    """What went into it, for reports and for choosing settings that parcut accepts."""
