"""What a field diffuses through. Needs no MPI.

L = -(C M)⁻¹ (K + H). M is the lumped mass, C the capacity at the nodes and H the walls' transfer.
Along each line of nodes, a cell's share of K is Σ_q g_q b_q b_qᵀ: b_q gives the slope at Gauss
point q, and the conductance g_q is the diffusion there over the cell's width, times the area 2πr
or 4πr² on a radius. So the flux that leaves one cell enters the next, and no cell sees the other
side of a jump on its border.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from scipy import sparse

from parcut.case.specs.equation import Boundary
from parcut.case.specs.formula import Formula
from parcut.space.grid import lobatto
from parcut.space.grid.axis import Axis, Indices
from parcut.space.grid.layout import spread
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Mesh
from parcut.space.interfaces.sides import cell_points
from parcut.space.operators.coefficient import Coefficient

MOST_SAMPLES = 1 << 19
"""About the most nodes at which a coefficient is evaluated for a plan, and at once in a run."""

Pair = tuple[Coefficient | None, Coefficient | None]


@dataclass(frozen=True)
class Medium:
    """Defines one field's L: the mesh's axes, with that field's walls and coefficients.

    Numbers are already in the axes: ``axis.diffusion`` is diffusion over capacity, with 1 in place
    of each that varies. Arrays are in array order, with length 1 where nothing varies.
    """

    axes: tuple[Axis, ...]
    capacity: float | Coefficient = 1.0
    diffusion: tuple[Coefficient | None, ...] = (None,) * 3
    transfer: tuple[Pair, ...] = ((None, None),) * 3
    """The h of each axis's walls, through which the flux is -h · u."""

    @property
    def varies(self) -> bool:
        """Whether the diffusion or the capacity depends on the place."""
        return any(self.diffusion) or isinstance(self.capacity, Coefficient)

    @property
    def constant_capacity(self) -> float:
        """The capacity that the axes hold."""
        return _number(self.capacity)

    @property
    def is_uniform(self) -> bool:
        """Whether all cells are alike. The walls may still have a transfer."""
        return not self.varies and all(axis.is_uniform for axis in self.axes)

    @property
    def diffuses(self) -> bool:
        """False if L is zero."""
        return any(axis.diffusion for axis in self.axes) or any(map(any, self.transfer))

    @property
    def separable(self) -> bool:
        """Whether L is the Kronecker sum of the axes' own operators, which ``line`` gives."""
        if isinstance(self.capacity, Coefficient):
            return len(self.axes) == 1
        return all(
            each.formula.variables <= {axis.name}
            for a, axis in enumerate(self.axes)
            for each in (self.diffusion[a], *self.transfer[a])
            if each
        )

    def is_plain(self, a: int) -> bool:
        """Whether ``axes[a]`` alone defines L's part along it, with equal cells."""
        own = not self.axes[a].is_uniform or self.diffusion[a] or any(self.transfer[a])
        return not own and not isinstance(self.capacity, Coefficient)

    def coefficients(self) -> list[Coefficient]:
        """The diffusions and the capacity that vary, each once."""
        given = (*self.diffusion, self.capacity)
        return list(dict.fromkeys(each for each in given if isinstance(each, Coefficient)))

    @property
    def fields_held(self) -> float:
        """The memory of the coefficients' tables, in fields."""
        if self.is_uniform:
            return 0.0

        def share(each: Any, *also: Axis) -> float:
            varies = isinstance(each, Coefficient)
            others = (a for a in self.axes if a not in also and not (varies and each.depends_on(a)))
            return math.prod(1 / axis.size for axis in others)

        return 2 * share(self.capacity) + sum(map(share, self.diffusion, self.axes))

    @property
    def product_cost(self) -> float:
        """The time of a product, over that in a uniform medium."""
        return 1.0 if self.is_uniform else 1.5

    @cached_property
    def largest_rate(self) -> float:
        """λmax: no eigenvalue of -L is larger.

        It is only an estimate if a coefficient varies over more than ``MOST_SAMPLES`` nodes.
        ``rate_on`` is never one. Raises ``InputError`` for a bad coefficient.
        """
        return sum(self._rates(self.sampled_cells()))

    def rate_on(self, mesh: Mesh) -> float:
        """λmax from all nodes, at which the coefficients are also checked. Collective."""
        if self.is_uniform and not any(map(any, self.transfer)):
            return self.largest_rate

        def agree() -> float:
            with mesh.team.agreed():
                mine = list(self._rates([np.arange(*pair) for pair in mesh.cell_ranges]))
            return sum(mesh.team.reduce(mine)[0])

        return mesh.kept((self, "rate"), agree)

    def capacity_on(self, mesh: Mesh) -> float | Array:
        """C, which broadcasts to the block. Do not modify."""
        if not isinstance(self.capacity, Coefficient):
            return self.capacity
        return mesh.kept((self, "capacity"), lambda: self.capacity_at(mesh.indices))

    def capacity_at(self, index: Sequence[Indices]) -> Array:
        """C on a grid of nodes, or 1 if it is a number, which the axes hold."""
        if isinstance(self.capacity, Coefficient):
            return self.capacity.on(self.axes, index)
        return np.ones((1,) * len(self.axes))

    def conductance(self, a: int, cells: Indices, index: Sequence[Indices]) -> Array:
        """g at the ``degree`` Gauss points of these cells of an axis, on the lines ``index``."""
        axis = self.axes[a]
        factors = axis.gauss_rules(cells)[1] * (axis.diffusion / axis.widths(cells))[:, None]
        return spread(len(self.axes), a, factors) * self._varying_diffusion(a, cells, index)

    def _varying_diffusion(self, a: int, cells: Indices, index: Sequence[Indices]) -> Array:
        """At the same points, or 1 if it is a number, which the axis holds."""
        if (varying := self.diffusion[a]) is None:
            return np.ones((1,) * len(self.axes))
        return varying.on(self.axes, index, {a: self.axes[a].gauss_rules(cells)[0].ravel()})

    def transfer_rate(self, a: int, high: bool, index: Sequence[Indices]) -> Array | None:
        """M⁻¹H on a wall's nodes, also over the capacity if that is a number."""
        axis, transfer = self.axes[a], self.transfer[a][high]
        if transfer is None:
            return None
        node = np.array([(axis.size - 1) * high])
        mass = self.constant_capacity * axis.weights(node) / axis.wall_area(high)
        return transfer.on(self.axes, index, {a: axis.nodes(node)}) / mass

    def couplings(
        self, a: int, start: int, stop: int, index: Sequence[Indices], *, free: bool = False
    ) -> tuple[Indices, Indices, Array]:
        """Rows ``start:stop`` of K's part along an axis, on the lines ``index``.

        Returns rows, columns, and values that run along that axis. Entries that repeat add up.
        Dirichlet rows and columns are left out, unless ``free``.
        """
        axis, r = self.axes[a], self.axes[a].degree
        first, last = (start - 1) // r, (stop - 1) // r
        if not axis.periodic:
            first, last = max(first, 0), min(last, axis.cells - 1)
        cells = np.arange(first, last + 1)
        g = np.moveaxis(self.conductance(a, cells % axis.cells, index), -1 - a, -1)
        g = g.reshape(*g.shape[:-1], -1, r)
        values = g @ _outer_slopes(r, 0)
        if axis.has_centre and first == 0:
            values[..., 0, :] = g[..., 0, :] @ _outer_slopes(r, axis.power)
        values = values.reshape(*g.shape[:-2], -1)
        nodes = cells[:, None] * r + np.arange(r + 1)
        rows, columns = (at.ravel() for at in np.broadcast_arrays(nodes[..., None], nodes[:, None]))
        keep = (rows >= start) & (rows < stop)
        for fixed, node in zip(axis.dirichlet, (0, axis.size - 1), strict=True):
            if fixed and not free:
                keep &= (rows != node) & (columns != node)
        return rows[keep], columns[keep] % axis.size, np.moveaxis(values[..., keep], -1, -1 - a)

    def line(self, a: int) -> tuple[sparse.csr_matrix, Array]:
        """For a separable medium: K + H and the masses m of one axis, whose L is -(K + H) / m."""
        axis = self.axes[a]
        index = [np.arange(axis.size if b == a else 1) for b in range(len(self.axes))]
        rows, columns, values = self.couplings(a, 0, axis.size, index)
        weights, lost = axis.weights(index[a]), np.zeros(axis.size)
        for node, high in ((0, False), (-1, True)):
            if (rate := self.transfer_rate(a, high, index)) is not None:
                lost[node] = rate.item() * weights[node]
        matrix = sparse.csr_matrix((values.ravel(), (rows, columns)), shape=(axis.size,) * 2)
        return matrix + sparse.diags(lost), weights * self.capacity_at(index).ravel()

    def sampled_cells(self) -> list[Indices]:
        """All cells, or on a large mesh some from all over it and the ends of every stretch."""
        given = [*self.coefficients(), *(each for pair in self.transfer for each in pair if each)]
        counts = [axis.cells if any(c.depends_on(axis) for c in given) else 1 for axis in self.axes]
        while math.prod(n * self.axes[0].degree for n in counts if n > 1) > MOST_SAMPLES:
            counts[np.argmax(counts)] = max(counts) * 3 // 4
        return [
            np.unique([*np.linspace(0, axis.cells - 1, n).round(), *at[:-1], *at[1:] - 1]).astype(
                int
            )
            if n < axis.cells
            else np.arange(n)
            for axis, n in zip(self.axes, counts, strict=True)
            for at in [axis.joints[1]]
        ]

    def _rates(self, cells: Sequence[Indices]) -> Iterator[float]:
        """Bounds within these cells on the rates of each axis's K and H, which add up to λmax."""
        index = [axis.nodes_of(each) for axis, each in zip(self.axes, cells, strict=True)]
        for each in self.coefficients():
            # K may never need it at a node, where it must be in range all the same.
            each.on(self.axes, index, {a: axis.nodes(index[a]) for a, axis in enumerate(self.axes)})
        for a, axis in enumerate(self.axes):
            if self.diffusion[a] or isinstance(self.capacity, Coefficient):
                parts = min(math.prod(map(len, index)) // MOST_SAMPLES + 1, len(cells[a]), 64)
                yield max(
                    self._cell_rate(a, some, index) for some in np.array_split(cells[a], parts)
                )
            else:
                yield axis.largest_rate
            most = 0.0
            for high in (False, True):
                if (rate := self.transfer_rate(a, high, index)) is not None:
                    wall = [*index[:a], np.array([(axis.size - 1) * high]), *index[a + 1 :]]
                    most = max(most, float((rate / self.capacity_at(wall)).max()))
            yield most

    def _cell_rate(self, a: int, cells: Indices, index: Sequence[Indices]) -> float:
        """A line's rate is at most that of its stiffest cell, with its worst diffusion and C."""
        axis, r = self.axes[a], self.axes[a].degree

        def by_cell(values: Array, points: int) -> Array:
            values = np.moveaxis(values, -1 - a, -1)
            return values.reshape(*values.shape[:-1], -1, min(points, values.shape[-1]))

        worst = by_cell(self._varying_diffusion(a, cells, index), r).max(axis=-1)
        if isinstance(self.capacity, Coefficient):
            own = cell_points(axis, cells).ravel()
            worst = worst / by_cell(self.capacity.on(self.axes, index, {a: own}), r + 1).min(
                axis=-1
            )
        return axis.diffusion * float((worst * axis.cell_rates(cells)).max())


def _outer_slopes(degree: int, power: int) -> Array:
    """b_q b_qᵀ, flattened, for each Gauss point q."""
    slopes = lobatto.weighted_slopes(degree, power)
    return (slopes[:, :, None] * slopes[:, None, :]).reshape(degree, -1)


def make_medium(
    axes: Sequence[Axis],
    diffusion: Sequence[float | Formula],
    capacity: float | Formula,
    boundary: Boundary,
    key: str,
    wall_keys: Sequence[tuple[str, str]],
) -> Medium:
    """The medium with these coefficients, which depend on the place alone, on the mesh's axes.

    Messages name ``key`` for the coefficients (``equation``), and ``wall_keys`` for the low and the
    high wall of each axis (``boundary.x.low``).
    """

    def read(value: float | Formula, role: Literal["capacity", "diffusion"]) -> float | Coefficient:
        if isinstance(value, int | float):
            return float(value)
        return Coefficient(value, f"{key}.{role}", role)

    def transfer(a: int, high: int) -> Coefficient | None:
        given = boundary[a][high].transfer
        return Coefficient(given, f"{wall_keys[a][high]}.flux", "transfer") if given else None

    stored = read(capacity, "capacity")
    conducted = [read(value, "diffusion") for value in diffusion]
    own_axes = tuple(
        replace(
            axis,
            dirichlet=(low.kind == "dirichlet", high.kind == "dirichlet"),
            diffusion=_number(value) / _number(stored),
        )
        for axis, (low, high), value in zip(axes, boundary, conducted, strict=True)
    )
    return Medium(
        own_axes,
        stored,
        tuple(value if isinstance(value, Coefficient) else None for value in conducted),
        tuple((transfer(a, 0), transfer(a, 1)) for a in range(len(axes))),
    )


def _number(value: float | Coefficient) -> float:
    return 1.0 if isinstance(value, Coefficient) else value
