"""Chebyshev series of the φ functions, cut where they meet a tolerance for any data.

A series has a row for each degree and a column for each of φ_0, φ_1, ... Its variable is
x = cos θ = 1 - 2s, where s = sin²(θ/2) runs from 0 at the slow end of the spectrum to 1.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import fft, special

from parcut.engines.chebyshev.folding import safe_folds
from parcut.engines.phi import phi
from parcut.space.grid.lobatto import Array

RUNGS = 64
"""An interval is widened by about one part in so many, so that similar steps share a series."""
NOISE = 2e-16
"""Of a computed coefficient, over the function's largest value."""
GAUSSIAN_FROM = 1e7
"""From this x on, e^-x I_n(x) is a Gaussian in n to 2e-4. SciPy's ``ive`` is nan above 1.07e9."""


def widened(low: float, high: float) -> tuple[float, float]:
    """(top, width) of an interval with round ends that holds [low, high]."""
    rung = 2.0 ** math.floor(math.log2(max(high - low, 1e-9 * abs(high), 1e-20) / RUNGS))
    # Above zero, each unit that the top gains multiplies the error by e.
    upper_rung = min(rung, 0.25) if high > 0 else rung
    top = math.ceil(high / upper_rung) * upper_rung
    return top, max(math.ceil((top - low) / rung), 1) * rung


@lru_cache(1024)
def expansion(top: float, width: float, terms: int, tolerance: float) -> tuple[int, int]:
    """The folds q, and the least degree that meets the tolerance on [top - width, top].

    With h = width/2, coefficient n of exp is 2 e^top e^-h I_n(h), and those of every φ_j fall as
    the top does. The tail of φ_q's multiplies ‖w_q‖, which is at most (1 + ‖A‖)^q times the
    largest of u and the b_j, in the mass norm.
    """
    norm, half = max(top, width - top), width / 2
    # Any term left unfolded is carried through every product, so it is all or one.
    folds = terms if safe_folds(norm, terms, tolerance) == terms else 1
    degrees = np.arange(40.0 + int(14 * math.sqrt(half)))
    bound = 2 * math.exp(max(top, 0)) * _scaled_bessel(degrees, half)
    for _ in range(folds):
        # φ_(j+1)(z) = (φ_j(z) - φ_j(0)) / z, where z = h (x - 1).
        bound = (1 + norm) / half * _divided(bound)
    # Counted so that a bound which is not a number asks for every degree, and not for none.
    return folds, max(1, np.count_nonzero(~(_tails(bound)[1:] <= tolerance / 2)))


def _scaled_bessel(degrees: Array, x: float) -> Array:
    """e^-x I_n(x), for n up to about 14 √x."""
    if x < GAUSSIAN_FROM:
        return np.asarray(special.ive(degrees, x))
    return np.exp(-(degrees**2) / (2 * x)) / math.sqrt(2 * math.pi * x)


@lru_cache(256)
def phi_series(top: float, width: float, degree: int, highest: int) -> Array:
    """Of φ_j(top - width·s)."""
    s = _points(2 * degree + 16)
    return _series_through(phi(top - width * s, highest))[: degree + 1]


@lru_cache(16)
def conserved_series(a: float, b: float, highest: int, tolerance: float) -> Array:
    """Of φ_j(-a s² - b s), for use before a last product with L.

    That product multiplies by s, so it is s φ_j that is cut where its tail is small, and then
    divided by s. The result's error is that tail times ‖A‖ ‖u‖ at most.
    """
    allowed = tolerance / (2 * (1 + a + b))
    count = 48 + int(28 * a**0.25 + 8 * math.sqrt(abs(b)))
    while True:
        s = _points(count)
        values = s * phi(-(a * s + b) * s, highest)
        series = _series_through(values)
        sizes = np.abs(series[:, 1:]).max(axis=1)
        sizes[sizes < NOISE * values[1].max()] = 0
        kept = max(3, np.count_nonzero(_tails(sizes) > allowed))
        if kept < 0.9 * len(s) or count > 1e7:
            break
        count *= 2
    quotient = -2 * _divided(series[:kept])  # s = -(x - 1) / 2
    quotient[0] /= 2
    return quotient


def _points(least: int) -> Array:
    """Chebyshev points, as values of s."""
    count = fft.next_fast_len(least)
    return np.sin((np.arange(count) + 0.5) * math.pi / (2 * count)) ** 2


def _series_through(values: Array) -> Array:
    """From a row of values at ``_points`` for each function."""
    series = fft.dct(values).T / values.shape[1]
    series[0] /= 2
    return series


def _divided(series: Array) -> Array:
    """(p(x) - p(1)) / (x - 1) has coefficients 2 Σ_(m>n) (m - n) c_m, or half that for n = 0."""
    return 2 * _tails(_tails(series))[1:]


def _tails(values: Array) -> Array:
    return np.cumsum(values[::-1], axis=0)[::-1]
