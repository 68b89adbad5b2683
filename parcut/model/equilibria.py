"""Whether the initial data rest on an unstable equilibrium.

Ahead of a Fisher front u is 0, and any error there grows like exp(f'(0) t). An engine that works
with products leaves such a region alone; a global transform fills it with rounding.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from parcut.model.equation import Equation
from parcut.model.reactions import Reactions
from parcut.model.sample import Sample

AT_REST = 1e-10
"""A member rests where it is this near an equilibrium, relative to its size."""
DANGEROUS = 18.0
"""Rounding that has grown by the exponential of this is 1e-8."""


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
    found = []
    with np.errstate(all="ignore"):
        reactions.rates(values, rates)
        reactions.slopes(values, slopes)
        growths = slopes / reactions.capacities(values, state.shape)
        for n, equation in enumerate(equations):
            at = equation.members
            near = AT_REST * (abs(state[at]).max() or 1)
            resting = (abs(rates[at]) <= near * slopes[at]) & (growths[at] > 0)
            if not equation.is_conserved and resting.any():
                worst = np.where(resting, growths[at], 0).argmax()
                value = float(state[at].flat[worst])
                growth = float(growths[at].flat[worst])
                found.append(Rest(growth, n, value * (abs(value) > 2 * near)))
    return max(found, default=None)
