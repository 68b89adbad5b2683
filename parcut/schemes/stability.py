"""Where the explicit treatment of the reaction is stable. Needs no MPI.

The test problem is the bulk of a phase: u' = -rate·u, with κ moved into the exponential.
"""

import math
from functools import lru_cache

import numpy as np

from parcut.engines.phi import phi
from parcut.schemes.base import polynomial_weights
from parcut.schemes.runge_kutta import TABLEAUX


def growth(scheme: str, order: int, dt: float, rate: float, kappa: float) -> float:
    """The factor by which a step multiplies a disturbance. Above 1 is unstable."""
    explicit = dt * (kappa - rate)
    if not abs(explicit) < 1e30:
        return math.inf
    if scheme in TABLEAUX:
        stages = [1.0]
        for fraction, rows in TABLEAUX[scheme]:
            values = _phi(fraction * dt * kappa, len(rows))
            stages.append(values[0] + explicit * values[1:] @ rows @ stages)
        return abs(stages[-1])
    values = _phi(dt * kappa, order)
    recurrence = explicit * values[1:] @ polynomial_weights(tuple(range(0, -order, -1)))
    recurrence[0] += values[0]
    return float(abs(np.roots([1, *-recurrence])).max(initial=0))


def stable_step(scheme: str, order: int, rate: float, kappa: float) -> float:
    """The step below which the scheme is stable; inf if it always is."""
    if rate <= 0:
        return math.inf
    return _limit(scheme, order, float(f"{kappa / rate:.3g}")) / rate


@lru_cache(1024)
def _limit(scheme: str, order: int, kappa: float) -> float:
    def stable(dt: float) -> bool:
        return growth(scheme, order, dt, 1, kappa) <= 1 + 1e-9

    high = 0.01 / max(kappa, 1)
    while stable(high):
        high *= 2
        if high > 1e3:
            return math.inf
    low = high / 2
    for _ in range(12):
        middle = (low + high) / 2
        low, high = (middle, high) if stable(middle) else (low, middle)
    return low


@lru_cache(64)
def _phi(damping: float, highest: int) -> np.ndarray:
    return phi(np.array([-damping]), highest)[:, 0]
