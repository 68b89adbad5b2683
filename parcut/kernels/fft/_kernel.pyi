"""Compiled transforms that put a line in each lane of a vector."""

import numpy as np

def plan(cells: int, periodic: bool, forward: bool) -> object | None:
    """For FFTPACK's real FFT, or else for the cosine transform of type 1 on ``cells + 1`` values.

    Only the way back is scaled. None for over 16,384 cells, or for a prime factor above 11.
    """

def transform(plan: object, source: np.ndarray, target: np.ndarray) -> bool:
    """Along the last axis of float64 arrays shaped (members, lines, values).

    In each, the lines or the values must be neighbours in memory, and in periodic modes the lines.
    If not, it does nothing and returns False.
    """
