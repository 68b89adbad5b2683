"""The functions φ_0 = exp and φ_{j+1}(z) = (φ_j(z) - 1/j!) / z, for real z."""

from functools import cache
from math import factorial

import numpy as np

from parcut.space.grid.lobatto import Array


def phi(z: Array, highest: int) -> Array:
    """φ_0 to φ_highest, stacked along a new first axis.

    The recurrence loses digits upward near zero and downward far from it, so each value comes
    from the side that is safe.
    """
    values = np.empty((highest + 1, *z.shape))
    radius = 0.5 + highest / 2
    near = np.abs(z) < radius
    far = np.where(near, -radius, z)
    values[0] = np.exp(z)
    for j in range(highest):
        values[j + 1] = (values[j] - 1 / factorial(j)) / far
    if near.any():
        series = _series(highest)
        values[1:, near] = series @ np.vander(z[near], series.shape[1]).T
    return values


@cache
def _series(highest: int) -> Array:
    """The Taylor coefficients of φ_1 to φ_highest, highest power first."""
    orders, powers = np.arange(1, highest + 1), np.arange(16 + 3 * highest)[::-1]
    return np.asarray(np.vectorize(lambda n: 1 / factorial(n), "d")(np.add.outer(orders, powers)))
