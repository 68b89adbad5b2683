"""Where the explicit treatment of the reaction is stable. Needs no MPI.

The test problem is u' = -rate·u, with κ moved into the exponential.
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
    companion = np.eye(order, k=-1)
    companion[0] = explicit * values[1:] @ polynomial_weights(tuple(range(0, -order, -1)))
    companion[0, 0] += values[0]
    return float(abs(np.linalg.eigvals(companion)).max())


def worst_growth(
    scheme: str, order: int, dt: float, rate: float, kappa: float, least: float = 0.0
) -> float:
    """The largest ``growth`` for rates from ``least`` to ``rate``.

    Without κ the fastest rate is the worst. With it, a slow disturbance such as the drift of a
    front sees κu taken out exactly and put back by extrapolation, which has a limit of its own.
    A negative rate stands for growth that diffusion holds in check, and so adds to κ.
    """
    shares = (0, 0.1, 0.25, 0.5, 1) if kappa and least < rate else (1,)
    rates = (least + (rate - least) * share for share in shares)
    return max(growth(scheme, order, dt, max(r, 0), kappa - min(r, 0)) for r in rates)


def stable_step(scheme: str, order: int, rate: float, kappa: float, least: float = 0.0) -> float:
    """The step below which rates from ``least`` to ``rate`` are stable; inf if they always are."""
    scale = max(rate, kappa)
    if scale <= 0 or scale == math.inf:
        return math.inf if scale <= 0 else 0.0
    # Rounded, so that a run asks the same few questions again and again.
    scaled = (round(value / scale, 2) for value in (max(rate, 0), kappa, least if kappa else 0))
    return _limit(scheme, order, *scaled) / scale


@lru_cache(4096)
def _limit(scheme: str, order: int, rate: float, kappa: float, least: float) -> float:
    def stable(dt: float) -> bool:
        return worst_growth(scheme, order, dt, rate, kappa, least) <= 1 + 1e-9

    high = 0.01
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
