"""The compiled kernel. Arrays are contiguous float64, and triples are in the order x, y, z."""

from collections.abc import Sequence

from parcut.space.lobatto import Array

instruction_set: str
WALL: int
WRAP: int
GHOST: int

End = tuple[int, float, float, Array | None]
Table = tuple[Array, tuple[int, int, int]]

def stencil(
    degree: int,
    lines: tuple[tuple[int, Array, End, End], ...],
    varying: tuple[Array, tuple[tuple[Table, Array, bool], ...], Table | None] = ...,
) -> object:
    """A block's operator, from each axis's nodes, band and ends. kernel.h describes them.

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
