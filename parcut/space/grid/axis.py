"""One axis of the box: its nodes, weights and one-dimensional operator. Needs no MPI."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from parcut.case.specs.case import Case
from parcut.case.specs.equation import FieldSpec
from parcut.case.specs.formula import AXES
from parcut.case.specs.mesh import GEOMETRIES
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
    """Each stretch's high end and number of cells. Empty if all cells are equal."""
    power: int = 0
    """1 for the radius of a cylinder and 2 for that of a sphere, whose integrals have r^power."""
    basis: ClassVar[str] = "lobatto"

    @property
    def size(self) -> int:
        return self.cells * self.degree + (not self.periodic)

    @property
    def is_graded(self) -> bool:
        return bool(self.stretches)

    @property
    def has_centre(self) -> bool:
        """Whether it is a radius from 0. Its first cell then has nodes and a rule of its own."""
        return self.power > 0 and self.low == 0

    @property
    def is_uniform(self) -> bool:
        """Whether all cells have the same masses and stiffness."""
        return not self.is_graded and not self.power

    @property
    def width(self) -> float:
        """The width of one cell: on a graded axis, the mean."""
        return (self.high - self.low) / self.cells

    @cached_property
    def joints(self) -> tuple[Array, Indices]:
        """The ends of all stretches, from low to high, and the number of cells below each."""
        ends, counts = zip(*self.stretches or [(self.high, self.cells)], strict=True)
        return np.array([self.low, *ends], float), np.cumsum([0, *counts])

    def widths(self, cells: Indices) -> Array:
        ends, below = self.joints
        return (np.diff(ends) / np.diff(below))[self._stretch(cells)]

    def places(self, cells: Indices, fractions: Array | float) -> Array:
        """The points at these fractions of these cells. A stretch's end has no rounding error."""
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
        fractions = lobatto.rule(self.degree)[0][within]
        if self.has_centre:
            fractions = np.where(cell, fractions, lobatto.rule(self.degree, self.power)[0][within])
        return self.places(cell, fractions)

    def is_free(self, index: Indices) -> NDArray[np.bool_]:
        """False for the nodes on a Dirichlet wall."""
        low, high = self.dirichlet
        return ~((low & (index == 0)) | (high & (index == self.size - 1)))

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
        if self.power:
            below, above = self.beside(index)
            lower, upper = (
                self._quadrature(cells)[1][np.arange(len(cells)), index - cells * self.degree]
                for cells in (below, above)
            )
            return np.where(below == above, lower, lower + upper)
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
        slopes = self.by_cell(lobatto.nodal_slopes, cells) / self.widths(cells)[:, None, None]
        return *self._quadrature(cells), slopes

    def gauss_rules(self, cells: Indices) -> tuple[Array, Array]:
        """The Gauss points [cell, q] at which the stiffness takes the diffusion, and the area of a
        round body at each. Gauss's weights themselves are in ``lobatto.weighted_slopes``."""
        fractions = self.by_cell(lambda *kind: lobatto.gauss_rule(*kind)[0], cells)
        points = self.places(cells[:, None], fractions)
        return points, self._factors(cells, points)

    def by_cell(self, table: Callable[[int, int], Array], cells: Indices) -> Array:
        """``table(degree, power)``, a function of ``lobatto``, for each of these cells in turn."""
        tables = np.array([table(self.degree, 0), table(self.degree, self.power * self.has_centre)])
        return tables[(cells == 0).astype(int)]

    def _quadrature(self, cells: Indices) -> tuple[Array, Array]:
        fractions, weights = self.by_cell(
            lambda *kind: np.array(lobatto.rule(*kind)), cells
        ).swapaxes(0, 1)
        points = self.places(cells[:, None], fractions)
        weights = weights * self.widths(cells)[:, None] * self._factors(cells, points)
        if self.power == 2 and self.degree == 1:
            # The trapezoidal rule misses a shell's volume, and so the mass of a field at 300 K.
            a, b = points.T[..., None]
            share = 2 * (a * a + a * b + b * b) / (3 * (a * a + b * b))
            weights *= np.where(self.has_centre & (cells == 0)[:, None], 1, share)
        return points, weights

    def _factors(self, cells: Indices, points: Array) -> Array:
        """``measure`` at the points. The centre cell's weights hold (r/width)^power already."""
        central = (self.has_centre & (cells == 0))[:, None]
        return self.measure(np.where(central, self.widths(cells)[:, None], points))

    def measure(self, points: Array) -> Array:
        """The volume for each unit of length at these points: 1, 2πr or 4πr²."""
        return (1, 2 * math.pi, 4 * math.pi)[self.power] * points**self.power

    def wall_area(self, high: bool) -> float:
        """A wall's area, for each unit of the other axes' weights."""
        return float(self.measure(np.array(self.high if high else self.low, float)))

    @cached_property
    def volume(self) -> float:
        """The sum of all weights: a length, a cylinder's cross-section or a sphere's volume."""
        ends = self.joints[0]
        swept = np.diff(ends * self.measure(ends)).sum() / (self.power + 1)
        return float(swept) if self.power else self.high - self.low

    def cell_rates(self, cells: Indices) -> Array:
        """The largest eigenvalue of each cell's stiffness over its masses, at unit diffusion."""
        widths = self.widths(cells)
        if not self.power:
            return lobatto.largest_rate(self.degree) / widths**2
        slopes = self.by_cell(lobatto.weighted_slopes, cells)
        slopes *= np.sqrt(
            self.gauss_rules(cells)[1][..., None] / self._quadrature(cells)[1][:, None]
        )
        return np.linalg.eigvalsh(slopes @ slopes.swapaxes(1, 2))[:, -1] / widths

    @cached_property
    def element(self) -> Array:
        """One cell's share of -diffusion K."""
        return -self.diffusion / self.width * lobatto.stiffness(self.degree)

    def dirichlet_column(self, high: bool) -> tuple[Indices, Array]:
        """The nodes that are coupled to a wall's node, in order, and their entries in L.

        On a radius, or where the diffusion varies, ``Medium.couplings`` has the entries.
        """
        cell = (self.cells - 1) * high
        nodes = np.arange(self.degree) + (cell * self.degree if high else 1)
        element = self.element * (self.width / self.widths(np.array([cell])))
        return nodes, (element[:-1, -1] if high else element[1:, 0]) / self.weights(nodes)

    def bloch(self, angles: Array) -> NDArray[np.complex128]:
        """The Bloch matrices: M^½ L M^-½ on waves whose phase advances by each angle per cell.

        Each is Hermitian, with ``degree`` rows.
        """
        r = self.degree
        fold = np.zeros((len(angles), r + 1, r), complex)
        fold[:, :r] = np.diag(self.cell_weights**-0.5)
        fold[:, r, 0] = np.exp(1j * angles) * fold[:, 0, 0]
        return fold.conj().transpose(0, 2, 1) @ self.element @ fold

    @cached_property
    def largest_rate(self) -> float:
        """A bound on the eigenvalues of -L, attained by a wave of period one or two cells."""
        if self.power:
            # In each stretch, the cells nearest the centre are the stiffest.
            first = self.joints[1][:-1]
            cells = np.minimum([*first, *first + 1], self.cells - 1)
            return self.diffusion * float(self.cell_rates(cells).max())
        rate = float(-np.linalg.eigvalsh(self.bloch(np.array([0, math.pi]))).min())
        return rate * float(self.width / self.widths(self.joints[1][:-1]).min()) ** 2

    def interpolation(self, points: Array) -> tuple[Indices, Array]:
        """The nodes and basis values that give a field at points of the axis.

        Both are shaped ``(len(points), degree + 1)``.
        """
        cell, fraction = self.locate(points)
        nodes = (cell[:, None] * self.degree + np.arange(self.degree + 1)) % self.size
        values = lobatto.basis(self.degree, fraction)
        if self.has_centre:
            values[cell == 0] = lobatto.basis(self.degree, fraction[cell == 0], self.power)
        return nodes, values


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
        """In this basis the value at any point depends on all nodes."""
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
            power=0 if a else GEOMETRIES.index(case.mesh.geometry),
        )
        for a, (low, high) in enumerate((field or case.fields[0]).boundary)
    )
