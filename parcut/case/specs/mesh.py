"""The table ``[mesh]``, validated. Per-axis tuples are in the order x, y, z."""

from dataclasses import dataclass
from typing import Literal

KEYS = ("domain", "cells", "degree", "basis")


@dataclass(frozen=True)
class MeshSpec:
    domain: tuple[tuple[float, float], ...]
    cells: tuple[int, ...]
    degree: int
    """1 for the Fourier basis, which has the nodes and weights of that degree."""
    basis: Literal["lobatto", "fourier"] = "lobatto"
    stretches: tuple[tuple[tuple[float, int], ...], ...] = ()
    """Empty for equal cells. Otherwise, for each axis, the high end and cells of each stretch.
    ``domain`` and ``cells`` are always the whole box and the totals."""
