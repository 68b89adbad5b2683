"""What is known about the field at one time."""

import math
from dataclasses import dataclass

from parcut.equations.bounds import Bounds


@dataclass(frozen=True)
class Level:
    """A scheme returns one for the rank's block; the time loop reduces it over the ranks."""

    time: float
    bounds: Bounds
    min: float
    max: float
    mass: float
    cutoff: float
    """The largest change that the cut-off made."""
    error: float = 0.0
    """The step's estimated error, from an adaptive scheme."""
    energy: float = math.nan
    """Measured only when it is wanted."""
    stiffness: float = 0.0
    """max(-f') over the values that the field has."""

    @property
    def size(self) -> float:
        return max(-self.min, self.max)
