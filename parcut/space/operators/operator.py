"""A medium's L without a matrix, on the compiled kernel."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from parcut import kernels
from parcut.parallel.libraries import petsc
from parcut.space.grid.halo import NO_GHOSTS, Ghosts
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Mesh
from parcut.space.grid.vector import allocate
from parcut.space.operators.centre import CentreCell
from parcut.space.operators.medium import Medium
from parcut.space.operators.stencil import root_mass, stencil_of
from parcut.space.operators.tiling import WHOLE, Tiling, tiling_for

Multiply = Callable[[Array, Array], None]
LONGEST_CHAIN = 32
"""The most products that the kernel takes in one call."""


class Operator:
    """Making one is collective, and products are collective among neighbours.

    Dirichlet nodes have zero rows and columns on their own axis, unless ``free``, which makes
    every wall a no-flux one. ``symmetric`` gives S L S⁻¹, where S is ``root_mass``.

    The arrays of one call are contiguous and of one size: each a block, or a stack of blocks.
    """

    def __init__(
        self,
        mesh: Mesh,
        medium: Medium | None = None,
        *,
        symmetric: bool = False,
        free: bool = False,
        tiling: Tiling | None = None,
    ) -> None:
        self.mesh, self.medium = mesh, medium or Medium(mesh.axes)
        self.largest_rate = self.medium.rate_on(mesh)
        """No eigenvalue of -L is larger. The same on every rank and for any split."""
        self._stencil = stencil_of(mesh, self.medium, symmetric=symmetric, free=free)
        self._tile, self.depth = tiling or tiling_for(mesh.axes, mesh.shape[::-1])
        if not (tiling or self.medium.is_uniform) and len(mesh.axes) == 2:
            # Within a tile each cell hands its last flux on to the next.
            self._tile[1] = max(self._tile[1], 4)
        if not self.medium.diffuses:
            self._tile = [WHOLE] * 3
        self.exchanges = self.medium.diffuses and bool(mesh.halo.ends)
        self._has_rim = self.exchanges or any(
            axis.periodic and tile < axis.cells
            for axis, tile in zip(mesh.axes, self._tile, strict=False)
        )
        if not self._has_rim and self._tile == [WHOLE] * 3:
            self.depth = LONGEST_CHAIN
        self._unscale: Array | None = None
        self._scaled: dict[int, Array] = {}
        if symmetric and self.medium.diffuses and not self.medium.is_uniform:
            self._unscale, self.depth = 1 / root_mass(mesh, self.medium).ravel(), 1
        self._centre: CentreCell | None = None
        if mesh.axes[0].has_centre and self.medium.diffuses:
            self._centre = CentreCell(mesh, self.medium, symmetric=symmetric, free=free)
            self.depth = 1

    def apply(
        self,
        x: Array,
        out: Array,
        scale: float = 1,
        shift: float = 0,
        fields: Sequence[Array] = (),
        weights: Sequence[float] | Array = (),
        diagonal: Array | None = None,
    ) -> None:
        """out = scale (L + diagonal) x + shift x + Σ weights[i] fields[i]. ``out`` is not ``x``."""
        table = np.array([[0, 1, scale, shift, 0, 0, *weights]], float)
        self.chain([x, out, *fields], table, diagonal)

    def chain(self, fields: list[Array], table: Array, diagonal: Array | None = None) -> None:
        """Do one product for each row ``[i, o, scale, shift, *weights]`` of the table, in order:

        fields[o] = (scale (L + diagonal) + shift) fields[i] + Σ weights[n] fields[n].
        """
        if self._has_rim or self._centre or self._unscale is not None or len(table) > self.depth:
            run_chains([Chain(self, fields, table, diagonal)])
        else:  # The same in one call, which on a small mesh halves a product's time.
            kernels.sweep(self._stencil, fields, table, diagonal, None, NO_GHOSTS, self._tile)

    def _source(self, chain: "Chain", n: int, place: int) -> Array:
        """What L acts on in product n. Chains that run together each have their own ``place``."""
        source = chain.fields[int(chain.table[n, 0])]
        if self._unscale is None or not chain.table[n, 2]:
            return source
        stack = source.reshape(-1, self._unscale.size)
        if place not in self._scaled or len(self._scaled[place]) < len(stack):
            self._scaled[place] = allocate(stack.shape)
        return np.multiply(stack, self._unscale, out=self._scaled[place][: len(stack)])

    def _before_ghosts(self, chain: "Chain", n: int, source: Array) -> None:
        """What product n can do on its own. The first of each few takes the others' cores along."""
        done = n % self.depth
        if done == 0:
            self._sweep(chain, chain.table[n : n + self.depth], source, NO_GHOSTS)
        elif self._has_rim:
            self._sweep(chain, chain.table[n], source, NO_GHOSTS, 1, done + 1)

    def _with_ghosts(self, chain: "Chain", n: int, source: Array, ghosts: Ghosts) -> None:
        if self._has_rim:
            self._sweep(chain, chain.table[n], source, ghosts, 0, 1)
        if self._centre:
            self._centre.add(source, chain.fields[int(chain.table[n, 1])], chain.table[n, 2])

    def _sweep(
        self, chain: "Chain", rows: Array, source: Array, ghosts: Ghosts, *depths: int
    ) -> None:
        scaled = None if self._unscale is None else source
        kernels.sweep(
            self._stencil, chain.fields, rows, chain.diagonal, scaled, ghosts, self._tile, *depths
        )


class Chain(NamedTuple):
    """The arguments of ``Operator.chain``."""

    operator: Operator
    fields: list[Array]
    table: Array
    diagonal: Array | None = None


def run_chains(chains: Sequence[Chain]) -> None:
    """Do chains that write none of each other's arrays, on any media of one mesh.

    The nth products of all of them share one message to each neighbour.
    """
    together = []
    for chain in chains:
        operator = chain.operator
        if operator.exchanges:
            together.append(chain)
            continue
        for n in range(0, len(chain.table), 1 if operator._has_rim else operator.depth):
            source = operator._source(chain, n, 0)
            operator._before_ghosts(chain, n, source)
            operator._with_ghosts(chain, n, source, NO_GHOSTS)
    for n in range(max((len(chain.table) for chain in together), default=0)):
        halo = together[0].operator.mesh.halo
        going = [
            (chain, chain.operator._source(chain, n, place))
            for place, chain in enumerate(together)
            if n < len(chain.table)
        ]
        inputs = [source for chain, source in going if chain.table[n, 2]]
        received = iter(halo.start(inputs) if inputs else ())
        for chain, source in going:
            chain.operator._before_ghosts(chain, n, source)
        if inputs:
            halo.finish()
        for chain, source in going:
            ghosts = next(received) if chain.table[n, 2] else NO_GHOSTS
            chain.operator._with_ghosts(chain, n, source, ghosts)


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
