"""Where the explicit treatment of the reaction is stable. Needs no MPI.

The test problem is u' = -rate·u, with κ moved into the exponential.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from parcut.engines.phi import phi
from parcut.equations.statistics import StepStatistics
from parcut.floating_point import unwarned
from parcut.model.linear import ConservedPart, LinearPart
from parcut.model.model import Model
from parcut.schemes.exponential.polynomials import polynomial_weights
from parcut.schemes.exponential.tableaux import TABLEAUX
from parcut.schemes.method import Method
from parcut.space.grid.lobatto import Array

SHARES = np.array([0, 0.1, 0.25, 0.5, 1])
"""The rates that are tried, on the way from the least to the greatest."""
WAVES = 2.0 ** np.arange(-5, 4)
"""The eigenvalues of -L that are tried for a conserved field, over the greatest rate."""
RUNGS = 10
"""A rate below κ is rounded up to so many shares of it."""
TURN = {"etdrk4": 2.8, "etdrk2": 0.4, "adams": 0.1}
"""The angle by which a step may turn a wave that advection carries. The first is the limit of
the classical Runge-Kutta scheme. The others have no such limit of their own at some orders, but
up to these angles a wave grows by less than 1% in each radian."""


def _recurrence(scheme: str, order: int, explicit: Array, damping: Array) -> Array:
    """c, for which a step is u_(n+1) = Σ_i c[i] u_(n-i), given τ(κ - rate) and τκ."""
    if scheme in TABLEAUX:
        stages = [np.ones_like(explicit)]
        for fraction, rows in TABLEAUX[scheme]:
            values = phi(-fraction * damping, len(rows))
            stages.append(values[0] + explicit * (values[1:] * (np.array(rows) @ stages)).sum(0))
        return stages[-1][None]
    values = phi(-damping, order)
    factors = explicit * (polynomial_weights(tuple(range(0, -order, -1))).T @ values[1:])
    factors[0] += values[0]
    return factors


def _problems(rate: float, kappa: float, least: float) -> tuple[Array, Array]:
    """The rates and κ to try.

    Without κ the fastest rate is the worst. With it, a slow disturbance such as the drift of a
    front sees κu taken out exactly and put back by extrapolation, which has a limit of its own.
    A negative rate stands for growth that diffusion holds in check, and so adds to κ.
    """
    rates = least + (rate - least) * (SHARES if kappa and least < rate else SHARES[-1:])
    return np.maximum(rates, 0), kappa - np.minimum(rates, 0)


def worst_growth(
    scheme: str, order: int, dt: float, rate: float, kappa: float, least: float = 0.0
) -> float:
    """The most by which a step multiplies a disturbance with a rate from ``least`` to ``rate``."""
    if not dt * (kappa + abs(rate)) < 1e30:
        return math.inf
    rates, kappas = _problems(rate, kappa, least)
    factors = _recurrence(scheme, order, dt * (kappas - rates), dt * kappas)
    companions = np.tile(np.eye(len(factors), k=-1), (len(rates), 1, 1))
    companions[:, 0] = factors.T
    return float(abs(np.linalg.eigvals(companions)).max())


@lru_cache(256)
def drift_speed(scheme: str, order: int, damping: float) -> float:
    """The share of its true speed that a slow, steady drift keeps where τκ is ``damping``."""
    if scheme not in TABLEAUX and (order > 1 or scheme not in TURN):
        return 1.0
    nudge = 1e-6 * (1 + damping)
    explicit = damping + np.array([0, nudge])
    return float(np.diff(_recurrence(scheme, order, explicit, np.full(2, damping))[0])[0] / nudge)


def stable_step(scheme: str, order: int, rate: float, kappa: float, least: float = 0.0) -> float:
    """The step below which rates from ``least`` to ``rate`` are stable; inf if they always are."""
    return _scaled_limit(scheme, order, rate, kappa, least, None)


def field_step(
    scheme: str, order: int, part: LinearPart, rate: float, kappa: float, least: float = 0.0
) -> float:
    """``stable_step`` for any kind of field. Only schemes that treat the reaction explicitly
    have a limit.

    In a conserved field, a wave with eigenvalue -q of L has the rate mobility · q (q + rate).
    """
    if scheme not in TURN:
        return math.inf
    if not isinstance(part, ConservedPart):
        return stable_step(scheme, order, rate, kappa, least)
    return _scaled_limit(scheme, order, rate, kappa, least, part)


def parts_under(model: Model, method: Method) -> Sequence[LinearPart]:
    """The linear parts as the method's coefficients make them."""
    if not method.coefficients:
        return model.parts
    return [part.renewed(c) for part, c in zip(model.parts, method.coefficients, strict=True)]


def system_step(method: Method, model: Model, level: StepStatistics, *, slow: bool = True) -> float:
    """The least limit of all fields at a reduced level; without ``slow``, of the fastest rates."""
    limit, parts = math.inf, parts_under(model, method)
    for part, field, kappa in zip(parts, level.fields, method.kappas, strict=True):
        rate = max(field.damping, 0)
        if rate < kappa:  # In coarse rungs, since it changes with every step.
            rate = kappa * math.ceil(RUNGS * rate / kappa) / RUNGS
        least = min(max(field.least_damping, 0), rate) if slow else rate
        limit = min(limit, field_step(method.scheme, method.order, part, rate, kappa, least))
        if field.transport:
            limit = min(limit, TURN.get(method.scheme, math.inf) / field.transport)
    return limit


def _scaled_limit(
    scheme: str,
    order: int,
    rate: float,
    kappa: float,
    least: float,
    conserved: ConservedPart | None,
) -> float:
    scale = max(rate, kappa)
    if scale <= 0 or scale == math.inf:
        return math.inf if scale <= 0 else 0.0
    if not kappa and conserved is None:
        return _limit(scheme, order, 1.0, 0.0, 0.0, None) / scale
    # Rounded, so that a run asks the same few questions again and again.
    scaled = (round(value / scale, 2) for value in (max(rate, 0), kappa, least if kappa else 0))
    if conserved is None:
        return _limit(scheme, order, *scaled, None) / scale
    reach = min(max(conserved.medium.largest_rate / scale, WAVES[0] / 4), WAVES[-1])
    reach = 2 ** (math.ceil(8 * math.log2(reach)) / 8)
    return _limit(scheme, order, *scaled, reach) / scale / scale / conserved.mobility


@lru_cache(4096)
def _limit(
    scheme: str, order: int, rate: float, kappa: float, least: float, reach: float | None
) -> float:
    """``reach`` is the largest eigenvalue that the mesh has, for a conserved field."""
    rates, kappas = _problems(rate, kappa, least)
    if reach is not None:
        waves = np.unique(np.minimum(WAVES, reach))
        rates, kappas = ((waves * (waves + v[:, None])).ravel() for v in (rates, kappas))

    def first_unstable(steps: Array) -> int:
        explicit, damping = (np.outer(steps, v).ravel() for v in (kappas - rates, kappas))
        stable = _is_stable(_recurrence(scheme, order, explicit, damping))
        return int(np.argmin([*stable.reshape(len(steps), -1).all(axis=1), False]))

    steps = 0.01 * 2.0 ** np.arange(17)
    if (found := first_unstable(steps)) == len(steps):
        return math.inf
    low = width = steps[found] / 2
    for _ in range(3):
        width /= 16
        low += width * first_unstable(low + width * np.arange(1, 16))
    return float(low)


def _is_stable(factors: Array) -> Array:
    """Schur and Cohn's test that no root of the recurrence is much outside the unit circle."""
    powers = (1 + 1e-7) ** -np.arange(1.0, len(factors) + 1)
    tail, stable = -factors * powers[:, None], np.ones(factors.shape[1], bool)
    with unwarned:
        while len(tail):
            last = tail[-1]
            stable &= abs(last) < 1
            tail = (tail[:-1] - last * tail[-2::-1][: len(tail) - 1]) / (1 - last * last)
    return stable
