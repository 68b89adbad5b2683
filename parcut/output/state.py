"""What an observer sees."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from parcut.space.grid.lobatto import Array


class Range(NamedTuple):
    min: float
    max: float
    mass: float


@dataclass(frozen=True)
class State:
    """The solution after a step, on one rank. Numbers are global; arrays are the rank's own."""

    step: int
    time: float
    dt: float
    """The step that led here; 0 for the initial state."""
    u: Array
    """Read-only, indexed ``[z, y, x]``. Later steps reuse its memory, so copy it to keep it."""
    coordinates: tuple[Array, ...]
    """The positions of the block's nodes along x, y and z."""
    block: tuple[slice, ...]
    """Where ``u`` lies in the global array."""
    min: float
    max: float
    mass: float
    energy: float
    """nan on steps with no history row, and for a reaction with no ``energy_density``."""
    cutoff: float
    """The largest change that the cut-off made in this step."""
    final: bool
    fields: Mapping[str, Array] = field(default_factory=dict)
    """Like ``u``, for each member by name. A family's own name gives ``[member, z, y, x]``."""
    ranges: Mapping[str, Range] = field(default_factory=dict)
    """For each member, in the order of the stack. ``u``, ``min``, ``max`` and ``mass`` are the
    first member's."""
    integrals: Mapping[str, float] = field(default_factory=dict)
    """Those of ``output.integrals``; nan on steps with no history row."""
    probes: Mapping[str, float] = field(default_factory=dict)
    """Those of ``output.probes``; nan on steps with no history row."""
    flows: Mapping[str, float] = field(default_factory=dict)
    """Those of ``output.flows``; nan on steps with no history row."""
