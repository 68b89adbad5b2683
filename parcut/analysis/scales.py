"""Ranges for axes and colours, and labels for legends."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from parcut.analysis.selection import Selection
from parcut.space.grid.axis import Axis
from parcut.space.grid.lobatto import Array

FLAT = 1e-11
"""Values that agree to this fraction differ by rounding, which is not worth magnifying."""


class Subject(NamedTuple):
    """A field to draw, and the range of values that all its frames share."""

    field: Selection
    axes: Sequence[Axis]
    scale: tuple[float, float]


def value_range(arrays: Iterable[Array]) -> tuple[float, float]:
    """Of the finite values. It is never empty: a constant gets some room on both sides."""
    finite = (values[np.isfinite(values)] for values in arrays)
    ends = [(float(values.min()), float(values.max())) for values in finite if values.size]
    low, high = min((e[0] for e in ends), default=0.0), max((e[1] for e in ends), default=0.0)
    size = max(-low, high)
    if high - low > FLAT * size and size > 1e-280:
        return low, high
    room = 0.05 * size if size > 1e-280 else 1.0
    return low - room, high + room


def colour_scale(low: float, high: float) -> dict[str, Any]:
    """Options for ``imshow``. Two phases get two hues, with white at zero."""
    size = float(f"{max(-low, high):.3g}")
    if min(-low, high) > 0.3 * size:
        return {"cmap": "RdBu_r", "vmin": -size, "vmax": size}
    return {"cmap": "viridis", "vmin": low, "vmax": high}


def padded(low: float, high: float) -> tuple[float, float]:
    return low - 0.05 * (high - low), high + 0.05 * (high - low)


def legend_label(name: str) -> str:
    """matplotlib leaves a label out of the legend if it starts with an underscore."""
    return f" {name}" if name.startswith("_") else name


def printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def axis_label(axis: Axis) -> str:
    return f"{axis.name} (radius)" if axis.power else axis.name
