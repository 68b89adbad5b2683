"""The little of a snapshot that a picture shows, in strided reads of one member at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from parcut.analysis.families import family_map
from parcut.analysis.selection import Selection
from parcut.output.snapshot_file import Snapshot
from parcut.space.grid.axis import Axis, Indices
from parcut.space.grid.lobatto import Array

PIXELS = 600
"""Along each side of a plane. No more than twice as many nodes are read along it."""
PROFILE_NODES = 4000
THIN = 0.05
"""A finest stretch that takes up less of its axis than this gets a closer look."""

Span = tuple[float, float]


@dataclass(frozen=True)
class Plane:
    """A 2D box, a part of one, or a cut through a 3D one."""

    across: Axis
    up: Axis
    box: tuple[Span, Span]
    """What is shown, across and up."""
    cut: tuple[Axis, int] | None = None
    """The third axis, and the node on it."""

    def nodal_values(self, dataset: Any) -> Array:
        """Indexed ``[up, across]``. On a fine mesh, only every so many."""
        index: dict[str, int | slice] = {
            axis.name: slice(None, None, _stride(axis, 2 * PIXELS))
            for axis in (self.across, self.up)
        }
        if self.cut:
            index[self.cut[0].name] = self.cut[1]
        return dataset[tuple(index[name] for name in sorted(index, reverse=True))]

    def pixels(self, values: Array) -> Array:
        """From ``nodal_values``, the field at the centres of equal pixels."""
        across, up = self._to_pixels
        return up @ (across @ values.T).T

    @cached_property
    def _to_pixels(self) -> list[sparse.csr_matrix]:
        return list(map(_to_pixels, (self.across, self.up), self.box))


@dataclass(frozen=True)
class View:
    """One field at one time."""

    time: float
    values: list[Array]
    """In 1D, each member at the ``profile_nodes``. Otherwise one array for each plane: its nodal
    values, or for a family the colours of its pixels."""


def view_of(snapshot: Snapshot, field: Selection) -> View:
    axes = snapshot.axes_for(field.members[0])
    planes = planes_of(axes)
    with snapshot.datasets(field.members) as datasets:
        if not planes:
            values = [_profile(axes[0], dataset) for dataset in datasets]
        elif len(datasets) == 1:
            values = [plane.nodal_values(datasets[0]) for plane in planes]
        else:
            values = [
                family_map(field.spec, (plane.pixels(plane.nodal_values(d)) for d in datasets))
                for plane in planes
            ]
    return View(snapshot.time, values)


def time_labels(frames: Sequence[View]) -> list[str]:
    """With as many digits as tell the times apart."""
    for digits in range(5, 18):
        labels = [f"t = {frame.time:.{digits}g}" for frame in frames]
        if len(set(labels)) == len(labels):
            break
    return labels


def planes_of(axes: Sequence[Axis]) -> list[Plane]:
    """In 2D, the box and any close-up. In 3D, three that meet at one node."""
    if len(axes) < 3:
        looks = windows(axes) if len(axes) == 2 else []
        return [Plane(axes[0], axes[1], (across, up)) for across, up in looks]
    x, y, z = axes
    return [
        Plane(across, up, (_whole(across), _whole(up)), (normal, _cut_node(normal)))
        for across, up, normal in ((x, y, z), (x, z, y), (y, z, x))
    ]


def windows(axes: Sequence[Axis]) -> list[list[Span]]:
    """The whole box, and the surroundings of its finest cells if they would not show in that."""
    whole, close = [_whole(axis) for axis in axes], [_close_up(axis) for axis in axes]
    return [whole] if close == whole else [whole, close]


def _whole(axis: Axis) -> Span:
    return axis.low, axis.high


def _finest(axis: Axis) -> int:
    """The stretch with the narrowest cells, which is where the user expects most to happen."""
    ends, below = axis.joints
    return int(np.argmin(np.diff(ends) / np.diff(below)))


def _close_up(axis: Axis) -> Span:
    low, high = axis.joints[0][_finest(axis) :][:2].tolist()
    if high - low >= THIN * (axis.high - axis.low):
        return _whole(axis)
    return max(2 * low - high, axis.low), min(2 * high - low, axis.high)


def _cut_node(axis: Axis) -> int:
    """In the middle of the finest stretch, or on the wall if the mesh is graded towards one."""
    first, last = (axis.joints[1][_finest(axis) :][:2] * axis.degree).tolist()
    at_low, at_high = first == 0, last == axis.cells * axis.degree
    if at_low == at_high or axis.periodic:
        return (first + last) // 2
    return first if at_low else last


def profile_nodes(axis: Axis) -> Indices:
    """From one end of the box to the other, even if that is a periodic axis's first node again."""
    last = axis.cells * axis.degree
    return np.append(np.arange(0, last, _stride(axis, PROFILE_NODES)), last)


def _profile(axis: Axis, dataset: Any) -> Array:
    nodes = profile_nodes(axis)
    return np.append(dataset[: nodes[-1] : nodes[1]], dataset[nodes[-1] % axis.size])


def _stride(axis: Axis, most: int) -> int:
    return -(-axis.size // most)


def _to_pixels(axis: Axis, span: Span) -> sparse.csr_matrix:
    """From the nodes that are read along an axis to the pixels that cover a span of it."""
    centres = span[0] + (span[1] - span[0]) * (np.arange(PIXELS) + 0.5) / PIXELS
    read = np.arange(0, axis.size, _stride(axis, 2 * PIXELS))
    if len(read) == axis.size:
        columns, weights = axis.interpolation(centres)
    else:
        place = np.interp(centres, axis.nodes(read), np.arange(len(read)))
        left = np.minimum(place.astype(np.int64), len(read) - 2)
        columns = np.stack([left, left + 1], 1)
        weights = np.stack([left + 1 - place, place - left], 1)
    rows = np.repeat(np.arange(PIXELS), weights.shape[1])
    return sparse.csr_matrix((weights.ravel(), (rows, columns.ravel())), (PIXELS, len(read)))
