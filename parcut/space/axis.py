"""One axis of the box: its nodes, weights and one-dimensional operator. Needs no MPI."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from parcut.case.model import AXES, Case
from parcut.space import lobatto
from parcut.space.lobatto import Array

Indices = NDArray[np.int64]


@dataclass(frozen=True)
class Axis:
    """Equal cells of one degree. A periodic axis leaves out its last node."""

    name: str
    low: float
    high: float
    cells: int
    degree: int
    periodic: bool = False
    dirichlet: tuple[bool, bool] = (False, False)
    diffusion: float = 1.0

    @property
    def size(self) -> int:
        return self.cells * self.degree + (not self.periodic)

    @property
    def width(self) -> float:
        """The width of one cell."""
        return (self.high - self.low) / self.cells

    def nodes(self, index: Indices) -> Array:
        cell, within = np.divmod(index, self.degree)
        position = cell + lobatto.rule(self.degree)[0][within]
        inside = self.low + (self.high - self.low) * position / self.cells
        return np.where(cell == self.cells, self.high, inside)

    @cached_property
    def cell_weights(self) -> Array:
        """The lumped masses of a cell's first ``degree`` nodes, far from any wall."""
        weights = lobatto.rule(self.degree)[1][:-1] * self.width
        weights[0] *= 2
        return weights

    def weights(self, index: Indices) -> Array:
        """The diagonal of the mass matrix."""
        weights = self.cell_weights[index % self.degree]
        if not self.periodic:
            weights[(index == 0) | (index == self.size - 1)] /= 2
        return weights

    @cached_property
    def element(self) -> Array:
        """One cell's share of -diffusion K."""
        return -self.diffusion / self.width * lobatto.stiffness(self.degree)

    def operator(self, start: int, stop: int) -> sparse.csr_matrix:
        """Rows ``start:stop`` of L = -diffusion M⁻¹K, zero in Dirichlet rows and columns."""
        r = self.degree
        first, last = start // r - 1, (stop - 1) // r
        if not self.periodic:
            first, last = max(first, 0), min(last, self.cells - 1)
        nodes = np.arange(first, last + 1)[:, None] * r + np.arange(r + 1)
        rows, columns, values = (
            part.ravel()
            for part in np.broadcast_arrays(nodes[:, :, None], nodes[:, None, :], self.element)
        )
        keep = (rows >= start) & (rows < stop)
        for fixed, node in zip(self.dirichlet, (0, self.size - 1), strict=True):
            if fixed:
                keep &= (rows != node) & (columns != node)
        places = rows[keep] - start, columns[keep] % self.size
        entries = values[keep] / self.weights(rows[keep]), places
        return sparse.csr_matrix(entries, shape=(stop - start, self.size))

    def bloch(self, angles: Array) -> NDArray[np.complex128]:
        """M^½ L M^-½ on waves that turn by each angle per cell: Hermitian, ``degree`` square."""
        r = self.degree
        fold = np.zeros((len(angles), r + 1, r), complex)
        fold[:, :r] = np.diag(self.cell_weights**-0.5)
        fold[:, r, 0] = np.exp(1j * angles) * fold[:, 0, 0]
        return fold.conj().transpose(0, 2, 1) @ self.element @ fold

    @cached_property
    def largest_rate(self) -> float:
        """A bound on the eigenvalues of -L, attained by a wave of period one or two cells."""
        return float(-np.linalg.eigvalsh(self.bloch(np.array([0, math.pi]))).min())

    def interpolation(self, points: Array) -> tuple[Indices, Array]:
        """The nodes and basis values that give a field at points of the axis.

        Both are shaped ``(len(points), degree + 1)``.
        """
        position = (points - self.low) / (self.high - self.low) * self.cells
        cell = np.clip(np.floor(position), 0, self.cells - 1).astype(np.int64)
        nodes = (cell[:, None] * self.degree + np.arange(self.degree + 1)) % self.size
        return nodes, lobatto.basis(self.degree, position - cell)


def largest_rate(axes: Sequence[Axis]) -> float:
    """λmax: no eigenvalue of -L is larger."""
    return sum(axis.largest_rate for axis in axes)


def axes_of(case: Case) -> tuple[Axis, ...]:
    """The case's axes, in the order x, y, z."""
    return tuple(
        Axis(
            AXES[a],
            *case.mesh.domain[a],
            case.mesh.cells[a],
            case.mesh.degree,
            periodic=low.kind == "periodic",
            dirichlet=(low.kind == "dirichlet", high.kind == "dirichlet"),
            diffusion=case.equation.diffusion[a],
        )
        for a, (low, high) in enumerate(case.boundary)
    )
