"""Whether the initial data rest on an unstable equilibrium.

Ahead of a Fisher front u is 0, and any error there grows like exp(f'(0) t). An engine that works
with products leaves such a region alone; a global transform fills it with rounding.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from parcut.floating_point import unwarned
from parcut.model.equation import Equation
from parcut.model.reactions import Reactions
from parcut.model.sample import Sample
from parcut.space.grid.lobatto import Array

AT_REST = 1e-10
"""A member rests where it is this near an equilibrium, relative to its size."""
NEAR_REST = 1e-3
"""One that is this near it may still damp the disturbances of those that rest."""
DANGEROUS = 18.0
"""Rounding that has grown by the exponential of this is 1e-8."""
MOST_COUPLED = 12
"""With more members the eigenvalues would cost more than a small run, and the diagonal must do."""


class Rest(NamedTuple):
    """Somewhere this field starts at a value from which a disturbance grows at this rate."""

    growth: float
    field: int
    value: float


def unstable_rest(
    equations: Sequence[Equation], reactions: Reactions, sample: Sample
) -> Rest | None:
    """The most unstable."""
    state, values = sample.state, sample.values
    rates, slopes = np.empty((2, *state.shape))
    sizes = abs(state).max(axis=1, keepdims=True)
    sizes[sizes == 0] = 1
    counts = [equation.count for equation in equations]
    fields = np.repeat(np.arange(len(equations)), counts)
    with unwarned:
        reactions.rates(values, rates)
        reactions.slopes(values, slopes)
        capacities = reactions.capacities(values, state.shape)
        resting = abs(rates) <= AT_REST * sizes * abs(slopes)
        resting &= np.repeat([not each.is_conserved for each in equations], counts)[:, None]
        growths = np.where(resting, slopes / capacities, 0)
        if reactions.coupled and 1 < len(state) <= MOST_COUPLED and resting.any():
            jacobian = reactions.jacobian(values, state.shape) / capacities[:, None]
            calm = resting | (abs(rates) <= NEAR_REST * sizes * abs(slopes))
            jacobian *= calm[:, None] * calm * sizes[None] / sizes[:, None]
            growths = resting * _growths(np.nan_to_num(jacobian, posinf=0, neginf=0))
    member, point = np.unravel_index(np.nan_to_num(growths).argmax(), growths.shape)
    if not growths[member, point] > 0:
        return None
    value = float(state[member, point])
    is_zero = abs(value) <= 2 * AT_REST * sizes[member, 0]
    return Rest(float(growths[member, point]), int(fields[member]), 0.0 if is_zero else value)


def _growths(jacobian: Array) -> Array:
    """From [row, column, point]: at each point the largest real part of an eigenvalue.

    It goes to the member whose disturbance starts that growth, which the left eigenvector shows.
    """
    rates, vectors = np.linalg.eig(jacobian.T)
    points, fastest = np.arange(len(rates)), rates.real.argmax(axis=1)
    growths = np.zeros(jacobian.shape[1:])
    growths[abs(vectors[points, :, fastest]).argmax(axis=1), points] = rates.real[points, fastest]
    return growths * (growths > AT_REST * abs(rates).max(axis=1))
