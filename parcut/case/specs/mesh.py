"""The table ``[mesh]``, validated. Per-axis tuples are in the order x, y, z."""

from dataclasses import dataclass
from typing import Literal

KEYS = ("domain", "cells", "degree", "basis", "geometry")
Geometry = Literal["cartesian", "cylindrical", "spherical"]
GEOMETRIES: tuple[Geometry, ...] = ("cartesian", "cylindrical", "spherical")
"""In the order of the power of x in their integrals."""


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
    geometry: Geometry = "cartesian"
    """In a round one x is the radius, and y, if there is one, runs along the cylinder."""
