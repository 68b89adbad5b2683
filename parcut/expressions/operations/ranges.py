"""Interval arithmetic: bounds on each operation's result, from bounds on its operands.

Nothing is rounded outwards. Rounding keeps order, so these bound what floats would give. Where an
operation is undefined in part of an interval, they bound the rest.
"""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from parcut.expressions.operations.record import Interval

ANYTHING: Interval = (-math.inf, math.inf)


def magnitude(a: Interval) -> Any:
    return np.maximum(-a[0], a[1])


def truth(a: Interval) -> Interval:
    """Of a != 0."""
    return 1.0 * ((a[0] > 0) | (a[1] < 0)), 1.0 * ((a[0] != 0) | (a[1] != 0))


def hull(*values: Any) -> Interval:
    return reduce(np.fmin, values), reduce(np.fmax, values)


def unless(condition: Any, a: Interval, instead: Interval = ANYTHING) -> Interval:
    return np.where(condition, instead[0], a[0]), np.where(condition, instead[1], a[1])


def rising(function: Callable[..., Any], *operands: Interval) -> Interval:
    return function(*(a[0] for a in operands)), function(*(a[1] for a in operands))


def monotone(function: Callable[..., Any], low: float, high: float, a: Interval) -> Interval:
    """A function that rises or falls, and is defined from low to high."""
    return hull(*rising(function, (np.maximum(a[0], low), np.minimum(a[1], high))))


def negate(a: Interval) -> Interval:
    return -a[1], -a[0]


def subtract(a: Interval, b: Interval) -> Interval:
    return a[0] - b[1], a[1] - b[0]


def absolute(a: Interval) -> Interval:
    return np.maximum(np.maximum(a[0], -a[1]), 0.0), magnitude(a)


def _corners(function: np.ufunc, a: Interval, b: Interval) -> Interval:
    left, right = (ends[:1] if ends[0] is ends[1] else ends for ends in (a, b))
    return hull(*(function(x, y) for x in left for y in right))


def multiply(a: Interval, b: Interval) -> Interval:
    if a is b:
        low, high = absolute(a)
        return low * low, high * high
    product = _corners(np.multiply, a, b)
    undefined = np.isnan(product[0])  # 0 · inf
    return unless(undefined, product, (0.0, 0.0)) if undefined.any() else product


def divide(a: Interval, b: Interval) -> Interval:
    if b[0] is b[1]:
        return _corners(np.divide, a, b)
    # A divisor that only touches zero keeps its sign.
    signed = np.where(b[0] == 0, 0.0, b[0]), np.where(b[1] == 0, -0.0, b[1])
    return unless((b[0] < 0) & (b[1] > 0), _corners(np.divide, a, signed))


def power(a: Interval, b: Interval) -> Interval:
    """Only a whole exponent takes a negative base."""
    whole = (b[0] == b[1]) & (np.floor(b[0]) == b[0])
    odd = whole & (np.mod(b[0], 2) == 1)
    base = unless(odd, unless(whole, (np.maximum(a[0], 0.0), a[1]), absolute(a)), a)
    pole = odd & (b[0] < 0) & (a[0] <= 0) & (a[1] >= 0)
    return unless(pole | ((a[0] < 0) & (b[0] < b[1])), _corners(np.power, base, b))


def _meets(a: Interval, phase: float, period: float) -> Any:
    return np.floor((a[1] - phase) / period) >= np.ceil((a[0] - phase) / period)


def wave(function: np.ufunc, crest: float, a: Interval) -> Interval:
    low, high = hull(*rising(function, a))
    trough, peak = _meets(a, crest + math.pi, math.tau), _meets(a, crest, math.tau)
    return np.where(trough, -1.0, low), np.where(peak, 1.0, high)


def tan(a: Interval) -> Interval:
    return unless(_meets(a, math.pi / 2, math.pi), rising(np.tan, a))


def cosh(a: Interval) -> Interval:
    return rising(np.cosh, absolute(a))


def reciprocal(bounds: Callable[..., Interval], a: Interval) -> Interval:
    return divide((1.0, 1.0), bounds(a))


def atan2(y: Interval, x: Interval) -> Interval:
    crosses_cut = (x[0] <= 0) & (y[0] < 0) & (y[1] >= 0)
    return unless(crosses_cut, _corners(np.arctan2, y, x), (-math.pi, math.pi))


def periods(a: Interval, b: Interval) -> Interval:
    """Of the whole number n in mod(a, b) = a - n b, which jumps at the very float that mod does."""
    return unless((b[0] <= 0) & (b[1] >= 0), _corners(np.floor_divide, a, b))


def mod(a: Interval, b: Interval) -> Interval:
    first, last = periods(a, b)
    return unless(first != last, _corners(np.mod, a, b), hull(0.0, *b))


def less(a: Interval, b: Interval) -> Interval:
    return 1.0 * np.less(a[1], b[0]), 1.0 * np.less(a[0], b[1])


def at_most(a: Interval, b: Interval) -> Interval:
    return 1.0 * np.less_equal(a[1], b[0]), 1.0 * np.less_equal(a[0], b[1])


def is_negative(a: Interval, *others: Interval) -> Interval:
    return less(a, (0.0, 0.0))


def logical(combine: np.ufunc, a: Interval, b: Interval) -> Interval:
    return rising(combine, truth(a), truth(b))


def untrue(a: Interval) -> Interval:
    return subtract((1.0, 1.0), truth(a))


def where(condition: Interval, a: Interval, b: Interval) -> Interval:
    surely, maybe = truth(condition)
    either = np.fmin(a[0], b[0]), np.fmax(a[1], b[1])
    return unless(surely == 1, unless(maybe == 0, either, b), a)
