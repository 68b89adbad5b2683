"""A Chebyshev expansion over the known spectrum, summed by one Clenshaw recurrence.

It solves for the increment: out - u = φ_1(A) (A u + b_1) + Σ_{j>1} φ_j(A) b_j. Steady states
therefore hold to rounding. There is no reduction, so the bits do not depend on the ranks.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import fft, special

from parcut.case.model import SolverSpec
from parcut.engines.base import Cost, Workload
from parcut.engines.phi import phi
from parcut.errors import InputError
from parcut.space.axis import largest_rate
from parcut.space.field import Field, allocate
from parcut.space.lobatto import Array
from parcut.space.mesh import Mesh
from parcut.space.operator import Operator, product_seconds

MOST_STIFFNESS = 1e10
U, OUT, EVEN, ODD = range(4)


@lru_cache(256)
def degree_for(stiffness: float, damping: float, tolerance: float) -> int:
    """The least degree whose error is within tolerance for any data, in the mass norm.

    With h = τλmax/2, coefficient n of φ_1 is at most (4/h) Σ_{m>n} (m - n) e^-h I_m(h), and those
    of the higher φ_j are smaller. Their tail multiplies ‖A u + b_1‖ ≤ (1 + ‖A‖) max(‖u‖, ‖b_1‖).
    """
    if stiffness > MOST_STIFFNESS:
        raise InputError(
            f"solver.engine: τ·λmax = {stiffness:.3g} is beyond {MOST_STIFFNESS:g}, the limit of "
            "the chebyshev engine. Take smaller steps, or use --engine spectral."
        )
    half = max(stiffness / 2, 1e-300)
    tail = special.ive(np.arange(40 + int(14 * math.sqrt(half))), half)[2:]
    for _ in range(3):
        tail = np.cumsum(tail[::-1])[::-1]
    error = 4 * tail / half * (1 + stiffness + damping)
    return max(1, int(np.argmax(error <= tolerance)))


@lru_cache(64)
def coefficients(stiffness: float, damping: float, degree: int, highest: int) -> Array:
    """Of φ_1 to φ_highest on [-stiffness - damping, -damping], shaped (degree + 1, highest)."""
    count = fft.next_fast_len(2 * degree + 16)
    angles = (np.arange(count) + 0.5) * math.pi / count
    values = phi(-damping - stiffness * np.sin(angles / 2) ** 2, highest)[1:]
    series = fft.dct(values)[:, : degree + 1].T / count
    series[0] /= 2
    return series


class Chebyshev:
    def __init__(self, mesh: Mesh, kappa: float, solver: SolverSpec) -> None:
        self._operator = Operator(mesh)
        self._kappa, self._tolerance = kappa, solver.tolerance
        self._rate = largest_rate(mesh.axes)
        self._work = [allocate(mesh.shape) for _ in (EVEN, ODD)]

    @staticmethod
    def predict(work: Workload) -> Cost:
        products = degree_for(work.stiffness, 0, work.solver.tolerance) + 2
        each = product_seconds(work.axes, work.grid, work.terms + 2)
        seconds = work.actions * (products * each + 2e-5)
        return Cost(seconds, 2, f"{products} products an action")

    def advance(
        self, u: Field, tau: float, fields: Sequence[Field], weights: Array, out: Field
    ) -> None:
        arrays = [u.array, out.array, *self._work, *(field.array for field in fields)]
        self._operator.chain(arrays, self._table(tau, weights))
        out.touch()

    def _table(self, tau: float, weights: Array) -> Array:
        """The recurrence as rows for ``Operator.chain``. ``out`` holds A u + b_1 until the last."""
        stiffness, damping = tau * self._rate, tau * self._kappa
        degree = degree_for(stiffness, damping, self._tolerance)
        series = coefficients(stiffness, damping, degree, len(weights))[::-1]
        table = np.zeros((degree + 2, 8 + weights.shape[1]))
        table[0, :4] = U, OUT, tau, -damping
        table[0, 8:] = weights[0]
        # c_n + 2 X s_{n+1} - s_{n+2} overwrites s_{n+2}, where X = 2 L / λmax + 1.
        steps, factors = table[1:], table[1:, 4:]
        steps[0::2, :4] = ODD, EVEN, 4 / self._rate, 2
        steps[1::2, :4] = EVEN, ODD, 4 / self._rate, 2
        steps[0, 2:4] = 0
        factors[2::2, EVEN] = factors[3::2, ODD] = -1
        factors[:, OUT] = series[:, 0]
        factors[:, 4:] = series[:, 1:] @ weights[1:]
        steps[-1, 1:4] = OUT, 2 / self._rate, 1
        factors[-1, U] = 1
        return table
