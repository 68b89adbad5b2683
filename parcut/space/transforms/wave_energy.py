"""The energy's gradient term in the Fourier basis, by Parseval's sum along each line of nodes."""

import math
from collections.abc import Iterator
from functools import reduce

import numpy as np

from parcut.space.grid.axis import Axis
from parcut.space.grid.layout import even_cuts
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Mesh
from parcut.space.operators.medium import Medium
from parcut.space.transforms.exchange import Exchange, line_communicator, shared_product
from parcut.space.transforms.waves import Waves

AT_ONCE = 1 << 17
"""Nodes. Lines are traded and transformed a few at a time, so that no second field is needed."""


class WaveEnergy:
    """Making and calling one are collective."""

    def __init__(self, mesh: Mesh, medium: Medium) -> None:
        assert isinstance(medium.capacity, float)
        self._capacity = medium.capacity
        self._axes = [
            _Along(mesh, a, axis) for a, axis in enumerate(medium.axes) if axis.diffusion > 0
        ]

    def __call__(self, block: Array) -> float:
        """The rank's share of ∫ Σ_a diffusion_a (∂_a u)²."""
        return self._capacity * sum(along(block) for along in self._axes)


class _Along:
    """One axis's term."""

    def __init__(self, mesh: Mesh, a: int, axis: Axis) -> None:
        self._mesh, self._a = mesh, a
        waves = self._waves = Waves(axis.cells, axis.periodic, axis.dirichlet)
        self._rates = waves.norms * waves.angles**2
        if all(axis.dirichlet):
            self._rates[0] = 1 / axis.cells  # of the straight line, whose rise _modes puts there
        self._rates *= axis.diffusion / axis.width
        # The weights of the lines, in an array [outer, inner] of the axes on either side. Along x
        # nothing lies inside, and the outer axes take that place.
        outer, inner = (
            reduce(np.multiply.outer, reversed(some), np.ones(1)).ravel()
            for some in (mesh.weights[a + 1 :], mesh.weights[:a])
        )
        self._weights = np.multiply.outer(outer, inner) if a else outer[None]
        self._comm = line_communicator(mesh, a) if mesh.grid[a] > 1 else None
        self._trades: dict[int, Exchange] = {}
        self._columns = None
        if self._comm and len(mesh.axes) == 1:
            self._columns = self._modes(np.eye(mesh.shape[0], axis.size, mesh.box[0].start)[None])[
                0
            ].T

    def __call__(self, block: Array) -> float:
        if self._columns is not None:
            mine = np.empty_like(block)
            shared_product(self._mesh, self._columns, block, mine)
            return float(mine**2 @ self._rates[self._mesh.box])
        total = 0.0
        for lines, weights in self._lines(block):
            modes = self._modes(lines)
            squares = np.square(modes, out=modes).transpose(0, 2, 1)
            total += float(np.vdot(self._rates @ squares, weights))
        return total

    def _modes(self, lines: Array) -> Array:
        """Of what is left beside the steady state between each line's own wall values."""
        waves, modes = self._waves, np.empty((len(lines), *lines.shape[:0:-1])).transpose(0, 2, 1)
        nodes, rest = np.arange(waves.size, dtype=float), lines
        for high in (False, True):
            if waves.dirichlet[high]:
                rest = rest - lines[..., -1 if high else 0, None] * waves.lift(high, nodes)
        waves.transform(rest, modes)
        if all(waves.dirichlet):
            modes[..., 0] = lines[..., -1] - lines[..., 0]
        return modes

    def _lines(self, block: Array) -> Iterator[tuple[Array, Array]]:
        """Whole lines along the last of three axes, and their weights."""
        outer, inner = self._weights.shape
        pieces = block.reshape(outer, -1, inner).transpose(0, 2, 1)
        pieces = pieces if self._a else block.reshape(1, inner, -1)
        count = max(AT_ONCE * self._mesh.grid[self._a] // self._waves.size, 1)
        rows = max(count // inner, 1)
        for i in range(0, outer, rows):
            for j in range(0, inner, count):
                some = slice(i, i + rows), slice(j, j + count)
                lines, weights = pieces[some], self._weights[some]
                yield (lines, weights) if self._comm is None else self._traded(lines, weights)

    def _traded(self, pieces: Array, weights: Array) -> tuple[Array, Array]:
        comm, count = self._comm, weights.size
        assert comm is not None
        cuts = even_cuts(count, comm.size)
        if count not in self._trades:
            self._trades[count] = Exchange(self._mesh, comm, 1, cuts, self._mesh.cuts[self._a])
        trade = self._trades[count]
        lines = np.empty(math.prod(trade.wide))
        trade.forward(np.ascontiguousarray(pieces), lines)
        return lines.reshape(trade.wide), weights.ravel()[cuts[comm.rank] : cuts[comm.rank + 1]]
