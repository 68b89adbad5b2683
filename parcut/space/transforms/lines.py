"""The eigenbasis of one axis's operator, as a transform of many lines at once.

``forward`` takes ``(members, lines, nodes)`` to ``(members, modes, lines)``, and ``backward``
undoes it. The transposition brings the next axis to the end, where its lines are contiguous.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np
from scipy import fft

from parcut import kernels
from parcut.floating_point import unwarned
from parcut.parallel.team import Team
from parcut.space.grid.axis import Axis
from parcut.space.grid.lobatto import Array
from parcut.space.grid.vector import allocate
from parcut.space.operators.medium import Medium
from parcut.space.transforms.decomposition import (
    decompose,
    decompose_mirrored,
    make_constant_a_mode,
)
from parcut.space.transforms.fourier import from_waves, to_waves
from parcut.space.transforms.waves import Waves

MIRRORED_SIZES = range(128, 2050)
"""Measured: on a shorter axis the passes that fold the lines cost what they save. On a longer one
the copies of the matrices on their way to the ranks would take over 100 MB."""
MIRRORED_LINES = 256
"""So many are folded at once, which is enough for BLAS and stays in the cache."""


class Transform(Protocol):
    eigenvalues: Array

    def forward(self, lines: Array, modes: Array) -> None: ...

    def backward(self, modes: Array, lines: Array) -> None: ...


@dataclass(frozen=True)
class Line:
    """One axis's operator. Equal ones share a transform."""

    axis: Axis
    medium: Medium | None = field(default=None, compare=False)
    """Only where the axis alone does not define the operator."""
    place: tuple[int, int] = (0, 0)
    """The identity of that medium, and the axis's number in it."""

    @property
    def is_dense(self) -> bool:
        return self.medium is not None or (self.axis.degree > 1 and not self.axis.periodic)

    @property
    def modes(self) -> int:
        """``Bloch`` has a few to spare."""
        if self.is_dense or self.axis.degree == 1:
            return self.axis.size
        return (self.axis.cells // 2 + 1) * 2 * self.axis.degree

    def transform(self, team: Team, dimension: int) -> Transform:
        """Collective. In 1D, several ranks need as many modes as nodes."""
        axis, square = self.axis, dimension == 1 and team.size > 1
        is_mirrored = self.medium is None and axis.dirichlet[0] == axis.dirichlet[1]
        if self.is_dense and is_mirrored and axis.size in MIRRORED_SIZES and dimension > 1:
            return Mirrored(axis, team)
        if self.is_dense or (square and self.axis.degree > 1):
            return Dense(self, team)
        return Plain(self.axis) if self.axis.degree == 1 else Bloch(self.axis, team)


def lines_of(medium: Medium) -> tuple[tuple[Line, ...], tuple[float, ...]]:
    """L as a sum over the axes of a number times a line's operator. Nothing if L is 0."""
    lines, scales = [], []
    for a, axis in enumerate(medium.axes):
        plain = medium.is_plain(a)
        unit = replace(axis, name="", diffusion=1.0)
        lines.append(Line(unit) if plain else Line(axis, medium, (id(medium), a)))
        scales.append(axis.diffusion if plain else 1.0)
    return (tuple(lines), tuple(scales)) if medium.diffuses else ((), ())


class Plain:
    """Equal cells of degree 1, or the Fourier basis: one real transform."""

    def __init__(self, axis: Axis) -> None:
        self._waves = Waves(axis.cells, axis.periodic, axis.dirichlet)
        angles = self._waves.angles
        slopes = angles if axis.basis == "fourier" else 2 * np.sin(angles / 2)
        self.eigenvalues: Array = -axis.diffusion * (slopes / axis.width) ** 2

    def forward(self, lines: Array, modes: Array) -> None:
        self._waves.transform(lines, modes.transpose(0, 2, 1))

    def backward(self, modes: Array, lines: Array) -> None:
        self._waves.transform(modes.transpose(0, 2, 1), lines, forward=False)


def _batch_size(nodes: int) -> int:
    """Enough lines to be worth a call, few enough to stay in cache."""
    return max(16, (1 << 15) // nodes // 8 * 8)


def _batches(lines: Array) -> Iterator[slice]:
    count = _batch_size(lines.shape[1])
    return (slice(start, start + count) for start in range(0, len(lines), count))


class Bloch:
    """Periodic, any degree: an FFT across the cells, then a small eigenbasis for each wave.

    The real and imaginary parts of a mode count as two real modes with one eigenvalue. At an
    even degree, two neighbouring nodes go through the FFT as one complex number, which is faster.
    The matrices then also part them again.
    """

    def __init__(self, axis: Axis, team: Team) -> None:
        self._cells, self._degree = axis.cells, axis.degree
        angles = 2 * math.pi * fft.rfftfreq(axis.cells)
        values, vectors = team.on_root(lambda: np.linalg.eigh(axis.bloch(angles)))
        root = np.sqrt(axis.cell_weights)
        values[0, make_constant_a_mode(vectors[0], root)] = 0
        self.eigenvalues: Array = np.repeat(np.minimum(values, 0).ravel(), 2)
        to_modes = _as_real(vectors.conj() * root[:, None])
        from_modes = _as_real(vectors.transpose(0, 2, 1) / root)
        self._paired = axis.degree % 2 == 0
        if self._paired:
            parting = _parting(axis.degree)
            to_modes, from_modes = parting @ to_modes / 2, from_modes @ parting.T
        self._to_modes, self._from_modes = _padded(to_modes), _padded(from_modes)
        self._shape = len(angles), 2 * axis.degree, axis.cells * self._paired
        self._room: np.ndarray = np.zeros(0, complex)

    def forward(self, lines: Array, modes: Array) -> None:
        for block, its_modes in zip(lines, modes, strict=True):
            for first, values, waves in self._parts(block):
                to_waves(values, waves)
                kernels.mix(self._to_modes, self._shape, waves.view(float), its_modes, first, True)

    def backward(self, modes: Array, lines: Array) -> None:
        matrices = self._from_modes
        for block, its_modes in zip(lines, modes, strict=True):
            for first, values, waves in self._parts(block):
                kernels.mix(matrices, self._shape, waves.view(float), its_modes, first, False)
                from_waves(waves, values)

    def _parts(self, lines: Array) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """Each batch's first line, its values by line, cell and node, and room for its waves."""
        cells = lines.reshape(len(lines), self._cells, self._degree)
        values: np.ndarray = cells.view(complex) if self._paired else cells
        count = min(len(lines), _batch_size(lines.shape[1]))
        if len(self._room) < count:
            waves = self._cells if self._paired else self._shape[0]
            self._room = allocate((count, waves, 2 * values.shape[2])).view(complex)
        for batch in _batches(lines):
            part = values[batch]
            yield batch.start, part, self._room[: len(part)]


def _as_real(matrices: np.ndarray) -> Array:
    """The matrices that act alike on rows of interleaved real and imaginary parts."""
    turn = np.array([[0.0, 1.0], [-1.0, 0.0]])
    return np.asarray(np.kron(matrices.real, np.eye(2)) + np.kron(matrices.imag, turn))


def _parting(degree: int) -> Array:
    """From the waves Z(k) and Z(-k) of a + ib to twice the waves k of a and of b.

    Those are Z(k) + conj Z(-k) and (Z(k) - conj Z(-k)) / i.
    """
    halves = [[1, 0, 0, -1], [0, 1, 1, 0]], [[1, 0, 0, 1], [0, -1, 1, 0]]
    return np.vstack([np.kron(np.eye(degree // 2), half) for half in halves])


def _padded(matrices: Array) -> Array:
    padding = (0, 0), (0, 0), (0, -matrices.shape[2] % kernels.LANES)
    return np.ascontiguousarray(np.pad(matrices, padding), float)


class Dense:
    """Any axis: the eigenvectors as a matrix, applied by BLAS. Dirichlet nodes pass through."""

    def __init__(self, line: Line, team: Team) -> None:
        axis = line.axis
        self.eigenvalues: Array = np.empty(axis.size)
        vectors, root = np.empty((axis.size, axis.size)), np.empty(axis.size)

        def fill() -> None:
            found = decompose(line.medium or Medium((axis,)), line.place[1])
            self.eigenvalues[...], vectors[...], root[...] = found

        # One rank decides, because eigenvectors are not unique.
        team.on_root(fill)
        for array in (self.eigenvalues, vectors, root):
            team.comm.Bcast(array)
        self._to_modes = vectors.T * root
        vectors /= root[:, None]
        self._from_modes = vectors

    def forward(self, lines: Array, modes: Array) -> None:
        with unwarned:
            np.matmul(self._to_modes, lines.transpose(0, 2, 1), out=modes)

    def backward(self, modes: Array, lines: Array) -> None:
        with unwarned:
            np.matmul(modes.transpose(0, 2, 1), self._from_modes.T, out=lines)


class Mirrored:
    """Equal cells between walls of one kind. Each mode is even or odd about the middle, so two
    matrices of half the size do the work of ``Dense`` in half the operations."""

    def __init__(self, axis: Axis, team: Team) -> None:
        halves = team.on_root(decompose_mirrored, axis)
        self.eigenvalues: Array = np.concatenate([values for values, _, _ in halves])
        self._to_modes = [vectors.T * root / 2 for _, vectors, root in halves]
        self._from_modes = [(vectors / root[:, None]).T.copy() for _, vectors, root in halves]
        self._even, self._odd = (len(values) for values, _, _ in halves)
        self._room = allocate((0,))

    def forward(self, lines: Array, modes: Array) -> None:
        even, odd = self._even, self._odd
        with unwarned:
            for some, their, sums, differences in self._parts(lines, modes):
                sums[...] = some[:, : -even - 1 : -1]
                np.subtract(some[:, :odd], sums[:, :odd], out=differences)
                sums += some[:, :even]
                np.matmul(self._to_modes[0], sums.T, out=their[:even])
                np.matmul(self._to_modes[1], differences.T, out=their[even:])

    def backward(self, modes: Array, lines: Array) -> None:
        even, odd = self._even, self._odd
        with unwarned:
            for some, their, sums, differences in self._parts(lines, modes):
                np.matmul(their[:even].T, self._from_modes[0], out=sums)
                np.matmul(their[even:].T, self._from_modes[1], out=differences)
                some[:, odd:even] = sums[:, odd:]
                np.add(sums[:, :odd], differences, out=some[:, :odd])
                some[:, : even - 1 : -1] = np.subtract(sums[:, :odd], differences, out=differences)

    def _parts(self, lines: Array, modes: Array) -> Iterator[tuple[Array, Array, Array, Array]]:
        """Each batch's lines and modes, and room for its even and its odd part."""
        if len(self._room) < lines[0, :MIRRORED_LINES].size:
            self._room = allocate((lines[0, :MIRRORED_LINES].size,))
        for block, its_modes in zip(lines, modes, strict=True):
            for first in range(0, len(block), MIRRORED_LINES):
                some = block[batch := slice(first, first + MIRRORED_LINES)]
                middle = len(some) * self._even
                sums, differences = self._room[:middle], self._room[middle : some.size]
                shape = len(some), -1
                yield some, its_modes[:, batch], sums.reshape(shape), differences.reshape(shape)
