"""The connected regions in which a stored field is above a level.

The nodes, and in 1D and 2D further points between them, are the corners of small boxes. SciPy
labels the corners a slab at a time. In a box that the level cuts, the field is replaced by the
linear function with the same mean and mean slopes, and the part under that plane is exact. Because
the mean is kept, the errors of curvature cancel along a surface, and volumes are of fourth order.
"""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import ndimage

from parcut.analysis.measures.grid import SLAB_POINTS, node_points, slabs, subdivided
from parcut.analysis.measures.regions import Regions
from parcut.analysis.memory import require_memory
from parcut.space.grid.axis import Axis, Indices
from parcut.space.grid.lobatto import Array
from parcut.space.sampling.elements import sample

BOXES = {1: 16, 2: 2, 3: 1}
"""Along an axis, in each gap between nodes, by dimension. A lower dimension needs more, because
its surfaces cross fewer boxes for the errors to cancel in."""
FLATTEST = 1e-4
"""A slope is raised to this fraction of the largest, as the formula of a cut box divides by it."""
LEAST_SHARE = 1e-9
"""Of a box with a corner above the level, so that every region has a volume and a centre."""
BALL = {1: 2.0, 2: math.pi, 3: 4 * math.pi / 3}
"""The volume of a ball of radius 1, by dimension."""


def particles(members: Sequence[Any], axes: Sequence[Axis], level: float) -> dict[str, Array]:
    """The volume, radius and centre of the regions of all members, from the largest down."""
    corners = [subdivided(node_points(axis), BOXES[len(axes)]) for axis in axes]
    require_memory(
        8 * 24 * math.prod(2 * len(along) for along in corners[:-1]),
        "One layer of the search for particles",
        "Use a machine with more, or measure a slice (output.slices).",
    )
    found = [_regions(values, axes, corners, level).joined() for values in members]
    volume, centre = (np.concatenate(parts) for parts in zip(*found, strict=True))
    dimension = len(axes) + axes[0].power
    if axes[0].power:
        centre[:, 0] = 0  # That of the whole body, which is symmetric about the axis.
    order = np.argsort(-volume, kind="stable")
    radius = (volume / BALL[dimension]) ** (1 / dimension)
    return {"volume": volume[order], "radius": radius[order], "centre": centre[order]}


def _regions(values: Any, axes: Sequence[Axis], corners: Sequence[Array], level: float) -> Regions:
    regions, at_corners = Regions(axes), (slice(None, None, 2),) * len(axes)
    *inner, outer = corners
    layer = 2 * math.prod(2 * len(along) for along in inner)
    for slab in slabs(len(outer) - 1, layer, 3 * SLAB_POINTS):
        own = [*inner, outer[slab.start : slab.stop + 1]]
        heights = sample(values, axes, [subdivided(along, 2) for along in own])[0]
        heights -= level
        # On a plateau at the level, the interpolation's rounding would pass for many regions.
        labels, count = ndimage.label(heights[at_corners] > 64 * np.spacing(abs(level)))
        regions.add(labels, _moments(heights, labels, count, axes, own))
    return regions


def _moments(
    heights: Array, labels: Indices, count: int, axes: Sequence[Axis], corners: Sequence[Array]
) -> Array:
    """For each label, the volume and then its first moments along x, y and z."""
    highest, lowest = labels, labels
    for along in range(labels.ndim):
        highest = np.maximum(*_neighbours(highest, along))
        lowest = np.minimum(*_neighbours(lowest, along))
    boxes = np.nonzero(highest)
    cut = lowest[boxes] == 0
    volume, places = np.ones(len(cut)), np.full((len(axes), len(cut)), 0.5)
    if cut.any():
        mean, slopes = _linear_fit(heights, tuple(index[cut] for index in boxes))
        volume[cut] = share = _share_above(mean, slopes)
        # A cut box's centroid lies up the slope. This is exact for a cut square to an axis.
        steepest = np.maximum(np.linalg.norm(slopes, axis=0), np.finfo(float).tiny)
        places[:, cut] += (1 - share) / 2 * slopes / steepest
    for axis, ends, index, place in zip(axes, corners, boxes[::-1], places, strict=True):
        width = np.diff(ends)[index]
        place[:] = ends[index] + width * place
        volume *= width * axis.measure(place)
    owners = highest[boxes] - 1
    sums = [np.bincount(owners, volume * factor, count) for factor in (1, *places)]
    return np.array(sums, float).T


def _neighbours(array: Any, along: int, step: int = 1) -> list[Any]:
    """The values at the ``step + 1`` points that each box has along one axis."""
    last = array.shape[along] - step
    return [array[(slice(None),) * along + (slice(n, last + n, step),)] for n in range(step + 1)]


def _linear_fit(heights: Array, boxes: tuple[Indices, ...]) -> tuple[Array, Array]:
    """The mean in each box, and the mean rise across it along x, y and z, by Simpson's rule."""
    mean = heights
    rises: list[Array] = []
    for along in range(heights.ndim):
        low, _, high = _neighbours(mean, along, 2)
        rises = [high - low, *(_simpson(rise, along) for rise in rises)]
        mean = _simpson(mean, along)
    return mean[boxes], np.array([rise[boxes] for rise in rises])


def _simpson(array: Array, along: int) -> Array:
    low, middle, high = _neighbours(array, along, 2)
    return (low + 4 * middle + high) / 6


def _share_above(mean: Array, slopes: Array) -> Array:
    """The part of a unit box in which the linear function is positive.

    It is a simplex at the highest corner, less those parts of it that stick out of the box, by
    inclusion and exclusion.
    """
    scale = np.maximum(abs(slopes).max(axis=0), np.finfo(float).tiny ** 0.5)
    sides = np.maximum(abs(slopes) / scale, FLATTEST)
    top = np.clip(mean / scale + sides.sum(axis=0) / 2, 0, sides.sum(axis=0))
    total = sum(
        (-1) ** sum(corner) * np.maximum(top - np.dot(corner, sides), 0) ** len(sides)
        for corner in itertools.product((0, 1), repeat=len(sides))
    )
    return np.clip(total / (math.factorial(len(sides)) * sides.prod(axis=0)), LEAST_SHARE, 1)
