"""Waves, cosines and sines on the equally spaced nodes of one axis. Needs no MPI.

With n cells, mode k is a sine or cosine of π j m_k / n at node j, where m_k is

    periodic                   0, 2, 2, 4, 4, ...
    two insulated walls        0, 1, ..., n
    two Dirichlet walls        1, 2, ..., n - 1
    one wall of each kind      1/2, 3/2, ..., n - 1/2

They are the eigenvectors of elements of degree 1, and with their exact rates the Fourier basis.
Lengths are in cells.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from parcut import kernels
from parcut.space.grid.lobatto import Array
from parcut.space.transforms import fourier

FEWEST_LINES = 8
"""Fewer would leave most of the kernel's vectors empty."""


@dataclass(frozen=True)
class Waves:
    """There are as many modes as nodes, because a Dirichlet node passes through as its own."""

    cells: int
    periodic: bool
    dirichlet: tuple[bool, bool]

    @property
    def size(self) -> int:
        return self.cells + (not self.periodic)

    @cached_property
    def free(self) -> slice:
        """The nodes that no wall holds, and likewise the true modes."""
        return slice(int(self.dirichlet[0]), self.size - self.dirichlet[1])

    @cached_property
    def angles(self) -> Array:
        """How far each mode turns from one node to the next: π m_k / n."""
        k, (low, high) = np.arange(self.size), self.dirichlet
        if self.periodic:
            return (k + 1) // 2 * (2 * math.pi / self.cells)
        angles = np.zeros(self.size)
        angles[self.free] = (k[self.free] + (high - low) / 2) * (math.pi / self.cells)
        return angles

    @cached_property
    def norms(self) -> Array:
        """The lumped integral of u² is Σ norms · modes², if u is 0 on the Dirichlet walls."""
        norms = np.full(self.size, (2 if self.periodic else 0.5) / self.cells)
        if not any(self.dirichlet):
            norms[0] /= 2
            if not (self.periodic and self.cells % 2):
                norms[-1] /= 2
        return norms

    @cached_property
    def _plans(self) -> list[object | None]:
        """The kernel's, backward and forward. It leaves sines and large primes to the library."""
        if any(self.dirichlet):
            return [None, None]
        return [kernels.plan(self.cells, self.periodic, forward) for forward in (False, True)]

    @property
    def is_compiled(self) -> bool:
        """Whether the kernel takes its lines, where there are enough of them."""
        return self._plans[True] is not None

    def transform(self, source: Array, target: Array, forward: bool = True) -> None:
        """From values to modes, or back, along the last axis of arrays with any strides."""
        plan = self._plans[forward]
        many = source.ndim == 3 and source.shape[1] >= FEWEST_LINES
        if plan and many and kernels.transform(plan, source, target):
            return
        low, high = self.dirichlet
        if low or high:
            for end in (0,) * low + (-1,) * high:
                target[..., end] = source[..., end]
            source, target = source[..., self.free], target[..., self.free]
        if not source.size:
            return
        if self.periodic:
            fourier.halfcomplex(source, target, forward)
        else:
            fourier.symmetric("dst" if low else "dct", low != high, source, target, forward)

    def lift(self, high: bool, positions: Array) -> Array:
        """The steady state that is 1 on this Dirichlet wall and 0 on any other."""
        if not all(self.dirichlet):
            return np.ones(len(positions))
        return positions / self.cells if high else 1 - positions / self.cells

    def wall_column(self, high: bool) -> Array:
        """How a Dirichlet wall's value g drives the free nodes: Δu = Δ(u - g lift)."""
        values, modes = self.lift(high, np.arange(self.size, dtype=float)), np.empty(self.size)
        self.transform(values, modes)
        self.transform(self.angles**2 * modes, values, forward=False)
        return values[self.free]

    def interpolation(self, positions: Array) -> Array:
        """The matrix from the values at all nodes to those at these positions."""
        nodes, (low, high) = np.arange(self.size, dtype=float), self.dirichlet
        apart = positions[:, None] - nodes
        if self.periodic:
            return _cardinal(apart, self.cells)
        # Mirror images in the walls, odd in a Dirichlet one, continue u with period 2n or 4n.
        period = self.cells * (2 if low == high else 4)
        images = apart, positions[:, None] + nodes
        waves = [_cardinal(offsets, period) for offsets in images]
        if low != high:
            waves = [w - _cardinal(a - period / 2, period) for w, a in zip(waves, images)]  # noqa: B905
        matrix = waves[0] - waves[1] if low else waves[0] + waves[1]
        matrix[:, [0, -1]] *= np.where(self.dirichlet, 0, 0.5)
        walls = [side for side in (False, True) if self.dirichlet[side]]
        columns = [self.lift(side, positions) - matrix @ self.lift(side, nodes) for side in walls]
        for side, column in zip(walls, columns, strict=True):
            matrix[:, -1 if side else 0] = column
        return matrix


def _cardinal(offsets: Array, period: int) -> Array:
    """The sum of the lowest waves of this period that is 1 at 0, and 0 at the other nodes."""
    offsets = offsets - period * np.round(offsets / period)
    values = np.sinc(offsets) / np.sinc(offsets / period)
    return values if period % 2 else values * np.cos(math.pi / period * offsets)
