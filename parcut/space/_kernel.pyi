"""The compiled kernel. Arrays are contiguous float64, and triples are in the order x, y, z."""

from collections.abc import Sequence

from parcut.space.lobatto import Array

instruction_set: str
WALL: int
WRAP: int
GHOST: int

End = tuple[int, float, float, Array | None]

def stencil(degree: int, lines: tuple[tuple[int, Array, End, End], ...]) -> object:
    """A block's operator, from each axis's nodes, band and ends. kernel.h describes them."""

def sweep(
    stencil: object,
    fields: list[Array],
    table: Array,
    tile: Sequence[int],
    outer: int = 0,
    inner: int = 0,
) -> None:
    """A chain of products on the core or, given depths, one product on the rim. See sweep.c."""

def clip(
    u: Array, weights: Sequence[Array], low: float, high: float
) -> tuple[float, float, float, float]:
    """Clip in place. Returns the minimum, the maximum, the largest change and the integral."""

def weigh(out: Array, factors: list[Array], fields: list[Array], weights: Array) -> None:
    """out = Σ_j factors[j] · Σ_i weights[j, i] fields[i], node by node. No factors means 1."""

def checksum(u: Array, nodes: Sequence[int], strides: Sequence[int], first: int) -> int:
    """A block's share of a field's checksum, from the global y and z strides and first index."""
