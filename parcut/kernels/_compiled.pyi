"""The compiled code. Arrays are contiguous float64 unless said, and triples are x, y, z."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

instruction_set: str
WALL: int
WRAP: int
GHOST: int
LANES: int
"""Doubles in the widest vector of any instruction set."""
OPERATIONS: str
"""The names of a formula's instructions, in the order of their numbers."""

End = tuple[int, float, float, Array | None]
Table = tuple[Array, tuple[int, int, int]]

def stencil(
    degree: int,
    lines: tuple[tuple[int, Array, End, End], ...],
    varying: tuple[Array, tuple[tuple[Table, Array, bool], ...], Table | None] = ...,
) -> object:
    """A block's operator, from each axis's nodes, band and ends. operator.h describes them.

    ``varying`` has the slopes, each axis's conductances, inverse masses and whether they are
    flat, and the factor.
    """

def nothing(nodes: int) -> object:
    """The stencil of L = 0."""

def sweep(
    stencil: object,
    fields: list[Array],
    table: Array,
    diagonal: Array | None,
    source: Array | None,
    ghosts: Sequence[Array | None],
    tile: Sequence[int],
    outer: int = 0,
    inner: int = 0,
) -> None:
    """A chain of products on the core or, given depths, one product on the rim. See sweep.c."""

def clip(
    u: Array, weights: Sequence[Array], low: float, high: float
) -> tuple[float, float, float, float]:
    """Clip in place. Returns the minimum, the maximum, the largest change and the integral."""

def weigh(out: Array, fields: list[Array], weights: Array) -> None:
    """out = Σ weights[i] fields[i]. ``out`` may be one of the fields."""

def largest(fields: list[Array], weights: Array) -> float:
    """max |Σ weights[i] fields[i]|, ignoring nan."""

def checksum(u: Array, nodes: Sequence[int], strides: Sequence[int], first: int) -> int:
    """A block's share of a field's checksum, from the global y and z strides and first index."""

def roughest(
    block: Array,
    ghost: Array,
    starts: NDArray[np.int32],
    kinds: NDArray[np.int32],
    stencils: Array,
    nodes: int,
    inner: int,
    width: int,
    /,
) -> tuple[float, int]:
    """The largest |Σ_j stencils[kinds[w], j] · block[o, starts[w] + j, i]|, and its place.

    ``block`` is read as ``[outer, nodes, inner]``, and ``ghost`` goes on from it along the middle
    axis. The value has 12 bits after the first. The place is the last with that value, counted in
    ``[outer, window, inner]``, or -1 if there is none. ``starts`` must not fall.
    """

def mix(
    matrices: Array, shape: Sequence[int], waves: Array, modes: Array, first: int, forward: bool
) -> None:
    """modes[k, :, first + l] = waves[l, k] @ matrices[k], or from the modes to the waves.

    ``shape`` is the number of waves, their size, and ``cells``. If that is not 0, a line has so
    many half waves, and wave k is halves k and -k. The matrices' rows are padded to whole LANES.
    """

def act(
    out: Array,
    fields: list[Array],
    weights: Array,
    members: tuple[int, int],
    eigenvalues: tuple[Array, Array],
    tau: float,
    kappa: float,
    mobility: float,
    adding: bool = False,
) -> None:
    """out = exp(z) fields[0] + Σ_j φ_j(z) P Σ_i weights[j - 1, i] fields[1 + i], mode by mode.

    z = tau P (λ - kappa), where λ is the outer sum of the two ``eigenvalues``. P is 1, or with a
    mobility -mobility λ, and ``out`` is then the change of fields[0]. The arrays are stacks, of
    which only the range ``members`` is used. ``out`` may be one of the fields. With ``adding``,
    fields[0] is an earlier result and is taken as it is.
    """

def plan(cells: int, periodic: bool, forward: bool) -> object | None:
    """For FFTPACK's real FFT, or else for the cosine transform of type 1 on ``cells + 1`` values.

    Only the way back is scaled. None for over 16,384 cells, or for a prime factor above 11.
    """

def transform(plan: object, source: np.ndarray, target: np.ndarray) -> bool:
    """Along the last axis of float64 arrays shaped (members, lines, values).

    In each, the lines or the values must be neighbours in memory, and in periodic modes the lines.
    If not, it does nothing and returns False.
    """

def run(
    code: tuple[bytes, bytes, bytes, int, int], shape: tuple[int, ...], arrays: list[Any]
) -> bool:
    """Run an ``bytecode.Code`` on the nodes of ``shape``. Returns whether all results are finite.

    ``arrays`` are the inputs, which broadcast to ``[member, *shape]``, and then the results.
    """

Box = tuple[int, list[tuple[int, int, int, Array, Array]]]
"""The degree, and for each axis the block's nodes and a ``CellLine`` of cells.h: its first node,
its cells, its table and its inverse masses. A table LANES wide serves all cells."""
Closed = tuple[Array, list[Array | None]]
"""A stack of blocks, and its face beyond the high end of each axis."""

def to_points(box: Box, closed: Closed, values: Array, gradient: list[Array | None]) -> None:
    """Fill in the values at the box's points, and those components that are not None."""

def from_points(box: Box, closed: Closed, value: Array | None, flux: list[Array | None]) -> None:
    """Add ∫ value·φ + flux·∇φ over ∫ φ to the node of each φ. The inputs are spent."""
