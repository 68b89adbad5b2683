"""How long things take, for the predictions that choose an engine. Needs no MPI.

All are seconds. They were fitted to timings on one core of an AMD EPYC with AVX-512, except
those marked as assumed. Only their ratios decide a choice, and no timing enters a run, so a case
and a number of ranks always give the same engine.
"""

import math
from collections.abc import Sequence

from parcut.space.grid.axis import Axis
from parcut.space.grid.layout import largest_block

NANO = 1e-9

# An action on a part with no diffusion.
POINTWISE_CALL = 5e-5
POINTWISE_VALUE = 0.3 * NANO
POINTWISE_VALUE_WITH_SLOPE = 15 * NANO

# A product with L.
PRODUCT_CALL = 3e-7
HALO_EXCHANGE = 1.5e-5
STENCIL_ENTRY, FUSED_STENCIL_ENTRY = 0.0364 * NANO, 0.0234 * NANO
STENCIL_LINES = (2, 4, 13)
"""A node costs as much as so many times degree + 3 entries, in 1D, 2D and 3D."""
FUSED_DEGREES = (1, 2, 4, 8)
ADDED_VALUE = 0.104 * NANO
ROW_START = 32.5 * NANO

# chebyshev
CHEBYSHEV_CALL = 5e-5

# mfn
MFN_CALL = 2e-5
KRYLOV_SOLVE, KRYLOV_SOLVE_NODE = 3e-4, 8 * NANO
GRAM_SCHMIDT_CALL, GRAM_SCHMIDT_NODE, GRAM_SCHMIDT_VALUE = 1e-5, 1 * NANO, 0.2 * NANO
RESTART = 3e-5
DENSE_FUNCTION = 0.2 * NANO
"""Times n⁴ / ncv, for the functions of the small matrices of a solve with n products."""

# spectral
AXIS_CALL = 8e-5
MODE, MODE_TERM = 1 * NANO, 0.8 * NANO
EIGENBASIS = 0.15 * NANO
"""Times the cube of a dense axis's nodes."""
DENSE_VALUE, DENSE_ENTRY, DENSE_ENTRY_IN_1D = 1 * NANO, 0.05 * NANO, 0.3 * NANO
COMPILED_FFT, COMPILED_COSINE = 0.8 * NANO, 1.0 * NANO
LIBRARY_FFT, LIBRARY_COSINE = 1.3 * NANO, 2.5 * NANO
BLOCH_VALUE, BLOCH_ENTRY = 2.4 * NANO, 0.06 * NANO
DOUBLING_PRIME, WORST_PRIME_COST = 40, 5
"""A prime factor p above 11 slows an FFT by 1 + p / DOUBLING_PRIME, up to WORST_PRIME_COST."""
MESSAGE = 2e-6
SHARED_MEMORY_VALUE = 1.5 * NANO
NETWORK_VALUE, ONE_HOST = 8 * NANO, 64
"""Assumed: more ranks than ONE_HOST exchange over a network, at 1 GB/s each."""


def product_seconds(axes: Sequence[Axis], grid: Sequence[int], fields: int) -> float:
    """Of one product in a chain, with this many fields added."""
    block = largest_block(axes, grid)
    dimension, degree = len(axes), axes[0].degree
    entry = FUSED_STENCIL_ENTRY if dimension > 1 and degree in FUSED_DEGREES else STENCIL_ENTRY
    stencil = entry * (degree + 3) * STENCIL_LINES[dimension - 1]
    per_node = stencil + ADDED_VALUE * fields + ROW_START * (dimension - 1) / block[0]
    return math.prod(block) * per_node + (HALO_EXCHANGE if math.prod(grid) > 1 else PRODUCT_CALL)
