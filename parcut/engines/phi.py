"""The functions φ_0 = exp and φ_{j+1}(z) = (φ_j(z) - 1/j!) / z, for real z ≤ 0."""

from math import factorial

import numpy as np

from parcut.space.lobatto import Array


def phi(z: Array, highest: int) -> Array:
    """φ_0 to φ_highest, stacked along a new first axis.

    The recurrence loses digits upward near zero and downward far from it, so each value comes
    from the side that is safe.
    """
    values = np.empty((highest + 1, *z.shape))
    radius = 0.5 + highest / 2
    near = z > -radius
    far = np.where(near, -radius, z)
    values[0] = np.exp(z)
    for j in range(highest):
        values[j + 1] = (values[j] - 1 / factorial(j)) / far
    if near.any():
        small = z[near]
        series = np.zeros_like(small)
        for j in range(16 + 3 * highest, 0, -1):
            series *= small
            series += 1 / factorial(j)
            if j <= highest:
                values[j][near] = series
    return values
