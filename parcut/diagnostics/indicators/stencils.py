"""Sums over a few nodes of an axis that show what the mesh cannot hold. Needs no MPI.

| basis | the sum |
| --- | --- |
| degree 2 and up | the cell's top Legendre coefficient, and from degree 3 a share of the next |
| degree 1 | an eighth of the second difference: the error of interpolation at mid-cell |
| Fourier | the twelfth difference over 2¹², which is the amplitude of the shortest wave |
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray
from scipy import special

from parcut.space.grid import lobatto
from parcut.space.grid.axis import Axis, Indices
from parcut.space.grid.lobatto import Array

FOURIER_REACH = 6
SECOND = 0.12
"""The weight of the coefficient below the top. It is all there is to see of a front or a peak that
is centred in a cell, if that has the other parity."""


class Windows(NamedTuple):
    """Window w weighs the nodes from ``starts[w]`` on with ``stencils[kinds[w]]``."""

    starts: NDArray[np.int32]
    """Counted from the start of the block."""
    kinds: NDArray[np.int32]
    stencils: Array
    centres: Indices
    """The node of the axis that stands for each window."""


def windows_of(axis: Axis, span: tuple[int, int], fourier: bool, kinks: Collection[int]) -> Windows:
    """Those that start in a span of nodes. At the nodes ``kinks`` the slope may rightly jump."""
    if fourier:
        starts, kinds, stencils, centres = _differences(axis, span)
    elif axis.degree == 1:
        starts, kinds, stencils, centres = _bends(axis, span, kinks)
    else:
        starts = np.arange(span[0], min(span[1], axis.cells * axis.degree), axis.degree)
        points = 2 * lobatto.rule(axis.degree)[0] - 1
        weights = np.array([[1], [SECOND]])[: 1 + (axis.degree > 2)]
        stencils = (
            weights * np.linalg.inv(legendre.legvander(points, axis.degree))[::-1][: len(weights)]
        )
        kinds, starts = np.tile(range(len(weights)), len(starts)), starts.repeat(len(weights))
        centres = starts + axis.degree // 2
    local = (starts - span[0]).astype(np.int32)
    return Windows(local, kinds.astype(np.int32), stencils.copy(), centres % axis.size)


def _bends(
    axis: Axis, span: tuple[int, int], kinks: Collection[int]
) -> tuple[Indices, Indices, Array, Indices]:
    """h²u''/8, with h the wider of two cells."""
    starts = np.arange(span[0], min(span[1], axis.size - 2 * (not axis.periodic)))
    starts = starts[~np.isin((starts + 1) % axis.size, list(kinks))]
    ratios = axis.widths((starts + 1) % axis.cells) / axis.widths(starts)
    ratio, kinds = np.unique(ratios, return_inverse=True)
    divided = np.stack([1 + 0 * ratio, -1 - 1 / ratio, 1 / ratio], axis=1)
    return (
        starts,
        kinds,
        divided * (np.maximum(ratio, 1) ** 2 / (4 + 4 * ratio))[:, None],
        starts + 1,
    )


def _differences(axis: Axis, span: tuple[int, int]) -> tuple[Indices, Indices, Array, Indices]:
    """Past a wall the field goes on as its mirror image, which is upside down at a held wall."""
    reach = FOURIER_REACH if axis.periodic else min(FOURIER_REACH, axis.cells // 2)
    taps = np.arange(2 * reach + 1)
    plain = special.comb(2 * reach, taps) * (-1.0) ** taps / 4**reach * bool(reach)
    if axis.periodic:
        starts = np.arange(*span)
        return starts, 0 * starts, plain[None], starts + reach

    def folded(centre: int, held: bool) -> Array:
        nodes, row = centre - reach + taps, np.zeros(len(taps))
        np.add.at(row, abs(nodes), np.where(held & (nodes < 0), -plain, plain))
        row[0] += 2 * held * plain[nodes < 0].sum()
        return row

    low = [folded(centre, axis.dirichlet[0]) for centre in range(reach)]
    high = [folded(centre, axis.dirichlet[1])[::-1] for centre in reversed(range(reach))]
    centres = np.arange(span[0], min(span[1] + 2 * reach, axis.size))
    starts = np.clip(centres - reach, 0, axis.size - len(taps))
    mine = (starts >= span[0]) & (starts < span[1])
    return starts[mine], (centres - starts)[mine], np.array([*low, plain, *high]), centres[mine]
