"""L = -diffusion M⁻¹K without a matrix, on the compiled kernel."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from parcut.parallel.libraries import petsc
from parcut.space import _kernel
from parcut.space.axis import Axis, largest_rate
from parcut.space.halo import Halo
from parcut.space.lobatto import Array
from parcut.space.mesh import Mesh
from parcut.space.tiling import Tiling, tiling_for

Multiply = Callable[[Array, Array], None]


class Operator:
    """The Kronecker sum of the axes' operators. Products are collective among neighbours.

    Dirichlet nodes have zero rows and columns on their own axis, unless ``free``, which makes
    every wall a no-flux one. ``symmetric`` gives M^½ L M^-½.
    """

    def __init__(
        self,
        mesh: Mesh,
        *,
        symmetric: bool = False,
        free: bool = False,
        tiling: Tiling | None = None,
    ) -> None:
        self.mesh, self._halo = mesh, Halo(mesh)

        def end(a: int, side: int) -> tuple[int, float, float, Array | None]:
            axis, ghost = mesh.axes[a], self._halo.ghosts.get((a, side))
            if axis.periodic:
                return (_kernel.WRAP if ghost is None else _kernel.GHOST), 1, 1, ghost
            # A wall node has half the mass of the other nodes at which cells meet.
            column, row = (math.sqrt(2), math.sqrt(0.5)) if symmetric else (1, 1)
            if axis.dirichlet[side] and not free:
                column = row = 0
            if ghost is None:
                return _kernel.WALL, column, row, None
            starts_at_wall = side == 0 and mesh.ranges[a][0] == axis.degree
            return _kernel.GHOST, column if starts_at_wall else 1, 1, ghost

        lines = tuple(
            (mesh.shape[-1 - a], _band(axis, symmetric), end(a, 0), end(a, 1))
            for a, axis in enumerate(mesh.axes)
        )
        self._stencil = _kernel.stencil(mesh.axes[0].degree, lines)
        self._tile, self._depth = tiling or tiling_for(mesh.axes, mesh.shape[::-1])

    def apply(
        self,
        x: Array,
        out: Array,
        scale: float = 1,
        shift: float = 0,
        fields: Sequence[Array] = (),
        weights: Sequence[float] | Array = (),
    ) -> None:
        """out = scale L x + shift x + Σ weights[i] fields[i]. ``x`` and ``out`` differ."""
        table = np.array([[0, 1, scale, shift, 0, 0, *weights]], float)
        self.chain([x.reshape(self.mesh.shape), out, *fields], table)

    def chain(self, fields: list[Array], table: Array) -> None:
        """Do one product for each row ``[i, o, scale, shift, *weights]`` of the table, in order:

        fields[o] = (scale L + shift) fields[i] + Σ weights[n] fields[n].
        """
        stencil, tile, halo = self._stencil, self._tile, self._halo
        for first in range(0, len(table), self._depth):
            rows = table[first : first + self._depth]
            for depth, row in enumerate(rows):
                exchange = halo.ghosts and row[2] != 0
                if exchange:
                    halo.start(fields[int(row[0])])
                if depth == 0:
                    _kernel.sweep(stencil, fields, rows, tile)
                else:
                    _kernel.sweep(stencil, fields, row, tile, 1, depth + 1)
                if exchange:
                    halo.finish()
                _kernel.sweep(stencil, fields, row, tile, 0, 1)

    def matrix(self) -> Any:
        """The operator as a PETSc shell Mat."""
        size = math.prod(self.mesh.shape)
        return shell_matrix(self.mesh, size, self.apply, lambda: largest_rate(self.mesh.axes))


class _Shell:
    def __init__(self, multiply: Multiply, norm: Callable[[], float]) -> None:
        self._multiply, self._norm = multiply, norm

    def mult(self, matrix: Any, x: Any, y: Any) -> None:
        self._multiply(x.getArray(readonly=True), y.getArray())

    def norm(self, matrix: Any, kind: Any) -> float:
        return self._norm()


def shell_matrix(mesh: Mesh, size: int, multiply: Multiply, norm: Callable[[], float]) -> Any:
    """A Mat with ``size`` local rows, whose product is ``multiply(x, out)`` on local arrays.

    ``norm`` bounds it, for the solvers that ask.
    """
    matrix = petsc().Mat().createPython(((size, None),) * 2, _Shell(multiply, norm), mesh.team.comm)
    matrix.setUp()
    return matrix


def _band(axis: Axis, symmetric: bool) -> Array:
    """The rows of one cell's nodes, over the nodes of that cell and the one before."""
    r, element, mass = axis.degree, axis.element, axis.cell_weights
    band = np.zeros((r, 2 * r + 1))
    band[:, r:] = element[:-1]
    band[0, : r + 1] += element[-1]
    if symmetric:
        return band / np.sqrt(np.outer(mass, mass[np.arange(2 * r + 1) % r]))
    return band / mass[:, None]
