"""The structure factor S(k) = V |û(k)|², averaged over shells of equal |k|.

û is the Fourier coefficient of the field less its mean, and V is the volume of one period. Between
walls, a period is the box together with its mirror image, so the walls add no false short waves.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import fft

from parcut.analysis.measures.grid import SLAB_POINTS, on_even_grid, slabs
from parcut.analysis.memory import require_memory
from parcut.space.grid.axis import Axis
from parcut.space.grid.lobatto import Array

ROUNDING = 1e-14
"""A wave whose amplitude is less than this, relative to the field's mean, is rounding error."""


def structure_factor(members: Sequence[Any], axes: Sequence[Axis]) -> tuple[Array, Array]:
    """k and S(k), summed over the members. Each shell is as wide as the longest wave's k.

    A shell's k is the mean over its waves weighted by their power, so a single wave has its own.
    """
    shape = [_points(axis) for axis in reversed(axes)]
    require_memory(
        8 * (math.prod(shape) + 16 * max(SLAB_POINTS, math.prod(shape[1:]))),
        f"The structure factor, on an even grid of {' x '.join(map(str, shape[::-1]))} points,",
        "Use a machine with more, or measure a slice (output.slices).",
    )
    waves = list(map(_waves, reversed(axes), shape))
    periods = [_period(axis) for axis in axes]
    width = 2 * math.pi / max(periods)
    sums = np.sum([_shell_sums(_amplitudes(m, axes, shape), waves, width) for m in members], 0)
    count, plain, power, weighted = np.compress(sums[0] > 0, sums, axis=1)[:, 1:]
    k = np.divide(weighted, power, out=plain / count, where=power > 0)
    return k, math.prod(periods) * len(members) * power / count


def mean_length(k: Array, power: Array) -> float:
    """2π over the mean of k, weighted by S. A uniform field has none."""
    return float(2 * math.pi * power.sum() / (k @ power)) if power.any() else math.nan


def _period(axis: Axis) -> float:
    return (axis.high - axis.low) * (1 if axis.periodic else 2)


def _points(axis: Axis) -> int:
    """Enough even points to be as close together as the nodes of the finest cells are."""
    ends, below = axis.joints
    cells = (axis.high - axis.low) / (np.diff(ends) / np.diff(below)).min()
    return round(cells * axis.degree) + (not axis.periodic)


def _waves(axis: Axis, count: int) -> tuple[Array, Array]:
    """For each amplitude along an axis: its wavenumber, and how many waves it stands for."""
    index, copies = np.arange(count), np.ones(count)
    if axis.periodic:
        index = np.minimum(index, count - index)
    else:
        copies[1:-1] = 2
    return 2 * math.pi / _period(axis) * index, copies


def _amplitudes(values: Any, axes: Sequence[Axis], shape: Sequence[int]) -> Array:
    """Real amplitudes, found in place: Hartley's on a periodic axis, and cosines between walls."""
    grid = on_even_grid(values, axes, shape)
    for number, axis in enumerate(reversed(axes)):
        lines = np.atleast_2d(np.moveaxis(grid, number, -1))
        for slab in slabs(len(lines), lines[0].size):
            if axis.periodic:
                spectrum = fft.fft(lines[slab], norm="forward")
                lines[slab] = spectrum.real - spectrum.imag
            else:
                lines[slab] = fft.dct(lines[slab], type=1, norm="forward")
    return grid


def _shell_sums(amplitudes: Array, waves: Sequence[tuple[Array, Array]], width: float) -> Array:
    """In each shell, the sums over its waves of 1, k, the power, and k times the power."""
    shells = round(math.hypot(*(k.max() for k, _ in waves)) / width) + 2
    sums, noise = np.zeros((4, shells)), ROUNDING * abs(amplitudes.flat[0])
    for slab in slabs(len(amplitudes), amplitudes[0].size):
        own = [(waves[0][0][slab], waves[0][1][slab]), *waves[1:]]
        k = np.sqrt(sum(np.ix_(*(along**2 for along, _ in own))))
        copies = np.asarray(math.prod(np.ix_(*(along for _, along in own))))
        power = np.where(abs(amplitudes[slab]) <= noise, 0, copies * amplitudes[slab] ** 2)
        shell = np.rint(k / width).astype(np.intp).ravel()
        for total, weights in zip(sums, (copies, copies * k, power, power * k), strict=True):
            total += np.bincount(shell, weights.ravel(), shells)
    return sums
