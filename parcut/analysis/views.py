"""The little of a snapshot that a picture shows, in a single strided read."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from parcut.output.snapshot_file import SnapshotFile
from parcut.space.axis import Axis, Indices
from parcut.space.lobatto import Array

PIXELS = 600
"""Along each side of a plane. No more than twice as many nodes are read along it."""
PROFILE_NODES = 4000


@dataclass(frozen=True)
class Plane:
    """A 2D box, or a cut through a 3D one."""

    across: Axis
    up: Axis
    cut: tuple[Axis, int] | None = None
    """The third axis, and the node on it."""

    def nodal_values(self, snapshot: SnapshotFile) -> Array:
        """Indexed ``[up, across]``. On a fine mesh, only every so many."""
        index: dict[str, int | slice] = {
            axis.name: slice(None, None, _stride(axis, 2 * PIXELS))
            for axis in (self.across, self.up)
        }
        if self.cut:
            index[self.cut[0].name] = self.cut[1]
        with snapshot.dataset() as dataset:
            return dataset[tuple(index[name] for name in sorted(index, reverse=True))]

    def pixels(self, values: Array) -> Array:
        """From ``nodal_values``, the field at the centres of equal pixels."""
        for axis in (self.up, self.across):
            rows, weights = _to_pixels(axis)
            values = np.einsum("pi,pin->np", weights, values[rows])
        return values


@dataclass(frozen=True)
class View:
    time: float
    values: list[Array]
    """At the ``profile_nodes`` in 1D, and otherwise the nodal values of each plane."""


def view_of(snapshot: SnapshotFile) -> View:
    if planes := planes_of(snapshot.axes):
        return View(snapshot.time, [plane.nodal_values(snapshot) for plane in planes])
    (axis,) = snapshot.axes
    nodes = profile_nodes(axis)
    with snapshot.dataset() as dataset:
        values = np.append(dataset[: nodes[-1] : nodes[1]], dataset[nodes[-1] % axis.size])
    return View(snapshot.time, [values])


def planes_of(axes: Sequence[Axis]) -> list[Plane]:
    """In 3D, the three through the node nearest the centre."""
    if len(axes) < 3:
        return [Plane(axes[0], axes[1])] if len(axes) == 2 else []
    x, y, z = axes
    return [
        Plane(across, up, (normal, normal.cells * normal.degree // 2))
        for across, up, normal in ((x, y, z), (x, z, y), (y, z, x))
    ]


def profile_nodes(axis: Axis) -> Indices:
    """From one end of the box to the other, even if that is a periodic axis's first node again."""
    last = axis.cells * axis.degree
    return np.append(np.arange(0, last, _stride(axis, PROFILE_NODES)), last)


def _stride(axis: Axis, most: int) -> int:
    return -(-axis.size // most)


def _to_pixels(axis: Axis) -> tuple[Indices, Array]:
    """For each pixel, which of the nodes read give its value, and with what weights."""
    centres = axis.low + (axis.high - axis.low) * (np.arange(PIXELS) + 0.5) / PIXELS
    if (stride := _stride(axis, 2 * PIXELS)) == 1:
        return axis.interpolation(centres)
    nodes = axis.nodes(np.arange(0, axis.size, stride))
    place = np.interp(centres, nodes, np.arange(len(nodes)))
    left = np.minimum(place.astype(np.int64), len(nodes) - 2)
    return np.stack([left, left + 1], 1), np.stack([left + 1 - place, place - left], 1)
