"""The box that a random microstructure fills."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class RandomBox:
    """Tuples are in the order x, y, z."""

    domain: tuple[tuple[float, float], ...]
    periodic: tuple[bool, ...]
    seed: int

    @property
    def lows(self) -> Array:
        return np.array([low for low, _ in self.domain], float)

    @property
    def sides(self) -> Array:
        return np.array([high - low for low, high in self.domain], float)
