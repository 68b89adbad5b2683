"""A whole family in one picture: a map of grains, or the direction of a plane vector."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize, hsv_to_rgb
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from parcut.case.specs.equation import Ball, FieldSpec
from parcut.space.grid.lobatto import Array

DARKEST = 0.1
"""The brightness of a boundary between grains, or of a vortex's core."""


def member_colours(count: int) -> Array:
    """Red, green and blue of each member. Beyond a few, irrational strides spread them evenly."""
    if count <= 9:
        slots = np.delete(np.arange(10), 7)  # Grey is for boundaries.
        return colormaps["tab10"](slots[:count])[:, :3]
    hue, tint, light = np.outer([0.6180340, 0.7548777, 0.5698403], np.arange(count)) % 1
    return hsv_to_rgb(np.stack([hue, 0.8 - 0.55 * tint, 1 - 0.3 * light], axis=1))


def family_map(spec: FieldSpec, members: Iterable[Array]) -> NDArray[Any]:
    """Bytes of red, green and blue for each pixel. Only one member is held at a time."""
    colours, clarity = _directions(*members) if _is_plane_vector(spec) else _grains(members)
    shade = DARKEST + (1 - DARKEST) * np.clip(np.nan_to_num(clarity), 0, 1)
    return (255 * colours * shade[..., None]).round().astype(np.uint8)


def family_key(spec: FieldSpec) -> tuple[ScalarMappable, dict[str, Any]]:
    """What a colour bar for the map shows, and its options."""
    if _is_plane_vector(spec):
        wheel = ListedColormap(_wheel(np.linspace(-np.pi, np.pi, 256)))
        ticks = {"ticks": [-180, -90, 0, 90, 180], "label": "direction in degrees"}
        return ScalarMappable(Normalize(-180, 180), wheel), ticks
    count = len(spec.members)
    key = ScalarMappable(Normalize(0.5, count + 0.5), ListedColormap(member_colours(count)))
    return key, {"ticks": MaxNLocator(9, integer=True), "label": "largest member"}


def _is_plane_vector(spec: FieldSpec) -> bool:
    return spec.count == 2 and isinstance(spec.bounds, Ball)


def _grains(members: Iterable[Array]) -> tuple[Array, Array]:
    """A boundary is where the largest member has no lead over the next."""
    sizes = map(abs, members)
    top = next(sizes)
    second, winner, count = np.zeros_like(top), np.zeros(top.shape, int), 1
    for size in sizes:
        winner[size > top] = count
        np.maximum(second, np.minimum(size, top), out=second)
        np.maximum(top, size, out=top)
        count += 1
    return member_colours(count)[winner], ((top - second) / (top.max() or 1)) ** 0.6


def _directions(first: Array, second: Array) -> tuple[Array, Array]:
    length = np.hypot(first, second)
    return _wheel(np.arctan2(second, first)), (length / (length.max() or 1)) ** 2


def _wheel(angles: Array) -> Array:
    """Hues of nearly one brightness, so that only the vector's length darkens them."""
    return 0.62 + 0.33 * np.cos(angles[..., None] - 2 * np.pi / 3 * np.arange(3))
