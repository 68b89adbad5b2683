"""One axis of the box: its nodes, weights and one-dimensional operator. Needs no MPI."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from parcut.case.specs.case import Case
from parcut.case.specs.equation import FieldSpec
from parcut.case.specs.formula import AXES
from parcut.space.grid import lobatto
from parcut.space.grid.lobatto import Array
from parcut.space.transforms.waves import Waves

Indices = NDArray[np.int64]


@dataclass(frozen=True)
class Axis:
    """Cells of one degree, equal within each stretch. A periodic axis leaves out its last node."""

    name: str
    low: float
    high: float
    cells: int
    degree: int
    periodic: bool = False
    dirichlet: tuple[bool, bool] = (False, False)
    diffusion: float = 1.0
    stretches: tuple[tuple[float, int], ...] = ()
    """The high end and the cells of each, or nothing if all cells are equal."""
    basis: ClassVar[str] = "lobatto"

    @property
    def size(self) -> int:
        return self.cells * self.degree + (not self.periodic)

    @property
    def is_graded(self) -> bool:
        return bool(self.stretches)

    @property
    def width(self) -> float:
        """The width of one cell: on a graded axis, the mean."""
        return (self.high - self.low) / self.cells

    @cached_property
    def joints(self) -> tuple[Array, Indices]:
        """The ends of all stretches, from low to high, and how many cells lie below each."""
        ends, counts = zip(*self.stretches or [(self.high, self.cells)], strict=True)
        return np.array([self.low, *ends], float), np.cumsum([0, *counts])

    def widths(self, cells: Indices) -> Array:
        ends, below = self.joints
        return (np.diff(ends) / np.diff(below))[self._stretch(cells)]

    def places(self, cells: Indices, fractions: Array | float) -> Array:
        """The points that lie so far through these cells. The end of a stretch is exact."""
        (ends, below), s = self.joints, self._stretch(cells)
        position, count = cells - below[s] + fractions, below[s + 1] - below[s]
        inside = ends[s] + (ends[s + 1] - ends[s]) * position / count
        return np.where(position == count, ends[s + 1], inside)

    def borders(self, cells: Indices) -> Array:
        """The low ends of these cells. Cell ``self.cells`` stands for the axis's high end."""
        return self.places(cells, 0.0)

    def locate(self, points: Array) -> tuple[Indices, Array]:
        """The cell that holds each point, and how far through it the point lies."""
        ends, below = self.joints
        s = np.searchsorted(ends[1:-1], points, side="right")
        count = below[s + 1] - below[s]
        position = (points - ends[s]) / (ends[s + 1] - ends[s]) * count
        cell = np.clip(np.floor(position), 0, count - 1).astype(np.int64)
        return below[s] + cell, position - cell

    def nodes(self, index: Indices) -> Array:
        cell, within = np.divmod(index, self.degree)
        return self.places(cell, lobatto.rule(self.degree)[0][within])

    def nodes_of(self, cells: Indices) -> Indices:
        """All nodes of these cells, in order and each once."""
        return np.unique((cells[:, None] * self.degree + np.arange(self.degree + 1)) % self.size)

    def beside(self, index: Indices) -> tuple[Indices, Indices]:
        """The cells below and above these nodes: the same one, except where two cells meet."""
        cells = (index - 1) // self.degree, index // self.degree
        if self.periodic:
            return cells[0] % self.cells, cells[1] % self.cells
        return np.maximum(cells[0], 0), np.minimum(cells[1], self.cells - 1)

    def _stretch(self, cells: Indices) -> Indices:
        return np.searchsorted(self.joints[1][1:-1], cells, side="right")

    @cached_property
    def cell_weights(self) -> Array:
        """The lumped masses of a cell's first ``degree`` nodes, far from any wall."""
        weights = lobatto.rule(self.degree)[1][:-1] * self.width
        weights[0] *= 2
        return weights

    def weights(self, index: Indices) -> Array:
        """The diagonal of the mass matrix."""
        weights = self.cell_weights[index % self.degree]
        if self.is_graded:
            weights *= sum(map(self.widths, self.beside(index))) / (2 * self.width)
        if not self.periodic:
            weights[(index == 0) | (index == self.size - 1)] /= 2
        return weights

    def cell_rules(self, cells: Indices) -> tuple[Array, Array, Array]:
        """Each cell's own quadrature: its points [cell, q], their weights, and slopes [cell, q, j].

        The points are the cell's nodes, and the weights of all cells add up to ``weights``. The
        slopes are those of the cell's basis function j at point q.
        """
        fractions, weights = lobatto.rule(self.degree)
        widths = self.widths(cells)[:, None]
        slopes = lobatto.nodal_slopes(self.degree) / widths[..., None]
        return self.places(cells[:, None], fractions), weights * widths, slopes

    def wall_area(self, high: bool) -> float:
        """What a wall's area is, for each unit of the other axes' weights."""
        return 1.0

    @cached_property
    def element(self) -> Array:
        """One cell's share of -diffusion K."""
        return -self.diffusion / self.width * lobatto.stiffness(self.degree)

    def dirichlet_column(self, high: bool) -> tuple[Indices, Array]:
        """The nodes that feel a wall's node, in order, and L's entries from it to them."""
        cell = (self.cells - 1) * high
        nodes = np.arange(self.degree) + (cell * self.degree if high else 1)
        element = self.element * (self.width / self.widths(np.array([cell])))
        return nodes, (element[:-1, -1] if high else element[1:, 0]) / self.weights(nodes)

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
        rate = float(-np.linalg.eigvalsh(self.bloch(np.array([0, math.pi]))).min())
        return rate * float(self.width / self.widths(self.joints[1][:-1]).min()) ** 2

    def interpolation(self, points: Array) -> tuple[Indices, Array]:
        """The nodes and basis values that give a field at points of the axis.

        Both are shaped ``(len(points), degree + 1)``.
        """
        cell, fraction = self.locate(points)
        nodes = (cell[:, None] * self.degree + np.arange(self.degree + 1)) % self.size
        return nodes, lobatto.basis(self.degree, fraction)


class WaveAxis(Axis):
    """The Fourier basis: the nodes and weights of degree 1, with the waves' exact rates.

    Its L is dense, so only the spectral engine applies it.
    """

    basis = "fourier"

    @cached_property
    def waves(self) -> Waves:
        return Waves(self.cells, self.periodic, self.dirichlet)

    @cached_property
    def largest_rate(self) -> float:
        return self.diffusion * (math.pi / self.width) ** 2

    def dirichlet_column(self, high: bool) -> tuple[Indices, Array]:
        column = self.diffusion / self.width**2 * self.waves.wall_column(high)
        return np.arange(self.size)[self.waves.free], column

    def interpolation(self, points: Array) -> tuple[Indices, Array]:
        """Every node bears on every point."""
        matrix = self.waves.interpolation((points - self.low) / self.width)
        return np.broadcast_to(np.arange(self.size), matrix.shape), matrix


def largest_rate(axes: Sequence[Axis]) -> float:
    """λmax: no eigenvalue of -L is larger."""
    return sum(axis.largest_rate for axis in axes)


def axes_of(case: Case, field: FieldSpec | None = None) -> tuple[Axis, ...]:
    """The case's axes, in the order x, y, z, with the walls of this field or of the first."""
    stretches = case.mesh.stretches
    return tuple(
        (WaveAxis if case.mesh.basis == "fourier" else Axis)(
            AXES[a],
            *case.mesh.domain[a],
            case.mesh.cells[a],
            case.mesh.degree,
            periodic=low.kind == "periodic",
            dirichlet=(low.kind == "dirichlet", high.kind == "dirichlet"),
            stretches=stretches[a] if stretches and len(stretches[a]) > 1 else (),
        )
        for a, (low, high) in enumerate((field or case.fields[0]).boundary)
    )
