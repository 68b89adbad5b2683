"""What an observer sees."""

from dataclasses import dataclass

from parcut.space.lobatto import Array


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
