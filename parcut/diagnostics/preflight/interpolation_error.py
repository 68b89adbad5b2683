"""How much of a formula the nodes miss. Needs no MPI, and takes no longer on a larger mesh.

The formula f is compared with its interpolant If near the point where they differ most. Diffusion
forgives what cancels within its reach, so both are blurred by a heat kernel K:

    share = max |K * (f - If)| / max K * |f - background|
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import special

from parcut.diagnostics.preflight.peaks import moves, peak_near
from parcut.diagnostics.preflight.profiles import Profile
from parcut.expressions.recent import recent
from parcut.space.grid.axis import Axis, Indices
from parcut.space.grid.lobatto import Array

SCATTERED = 1024
FINE_POINTS = (4096, 320, 48)
"""Along each axis of the window, in one, two and three dimensions."""
RESOLVED = 0.02
"""Data that the nodes give this well everywhere, relative to their range, need no closer look."""


class Miss(NamedTuple):
    share: float
    place: dict[str, float]
    widths: dict[str, float]
    """Half the width of the peak there, along the axes on which it is narrower than a cell."""
    moves: bool


Reach = Callable[[str, Mapping[str, float]], float]
"""How far diffusion spreads the data along an axis, from a place."""


def worst_miss(
    profile: Profile, axes: Sequence[Axis], fourier: bool, reach: Reach, is_rate: bool
) -> Miss | None:
    """``axes`` are those that the profile depends on. The background of a rate is 0."""
    places, background, mean = _suspects(profile, axes, fourier, is_rate)
    found = []
    for at, widths in places:
        lines = [
            _line(
                axis, at[axis.name], widths.get(axis.name), reach(axis.name, at), fourier, len(axes)
            )
            for axis in axes
        ]
        found.append(
            Miss(
                _share(profile, at, lines, background, mean), at, widths, moves(profile, at, widths)
            )
        )
    return max(found, key=lambda miss: miss.share, default=None)


@recent
def _suspects(
    profile: Profile, axes: Sequence[Axis], fourier: bool, is_rate: bool
) -> tuple[list[tuple[dict[str, float], dict[str, float]]], float, float]:
    """The places and widths of the peaks that need a closer look, the background, and the mean
    distance from it."""
    rounds = round(math.log2(max(axis.cells for axis in axes))) + 14
    points = np.concatenate([profile.scattered(SCATTERED), profile.hidden(rounds)], axis=1)
    values, found = profile.at(points), []
    place = dict(zip(profile.spans, points, strict=True))
    gaps, unseen = np.zeros((2, len(values)))
    for axis in axes:
        nodes, weights = _interpolation(axis, place[axis.name], fourier)
        nodal = profile(place | {axis.name: axis.nodes(nodes.T)})
        gap = abs(values - (weights.T * nodal).sum(axis=0))
        gaps, unseen = np.maximum(gaps, gap), np.maximum(unseen, gap - np.ptp(nodal, axis=0))
    least = RESOLVED * np.ptp(values) + 1e-12 * abs(values).max()
    background = 0.0 if is_rate else float(np.median(values[:SCATTERED]))
    # Capped, since one lucky hit on a tall peak says little of the mean.
    mean = float(np.sort(abs(values[:SCATTERED] - background))[:-2].mean())
    for index in sorted({int(by.argmax()) for by in (gaps, unseen) if by.max() > least}):
        at = {name: float(along[index]) for name, along in place.items()}
        found.append(peak_near(profile, axes, at, background))
    return found, background, mean


def _interpolation(axis: Axis, points: Array, fourier: bool) -> tuple[Indices, Array]:
    """On a long axis, a polynomial through the nearest nodes stands in for the Fourier basis."""
    if not fourier or axis.size <= 48:
        return axis.interpolation(points)
    count, position = 10, (points - axis.low) / axis.width
    first = np.floor(position).astype(np.int64) - (count - 1) // 2
    first = first if axis.periodic else np.clip(first, 0, axis.size - count)
    taps = np.arange(count)
    # The barycentric formula. At a node its own weight dwarfs the others.
    distances = (position - first)[:, None] - taps
    weights = special.comb(count - 1, taps) * (-1.0) ** taps / np.where(distances, distances, 1e-30)
    return (first[:, None] + taps) % axis.size, weights / weights.sum(axis=1, keepdims=True)


class _Line(NamedTuple):
    """The window along one axis. The matrices blur values at its points, and at its nodes."""

    name: str
    points: Array
    of_points: Array
    nodes: Array
    of_nodes: Array
    kept: Array
    """The share of a miss that stays on this side of a periodic axis's ends."""


def _line(
    axis: Axis, centre: float, width: float | None, reach: float, fourier: bool, dimension: int
) -> _Line:
    budget, parts = FINE_POINTS[dimension - 1], 2 * (axis.degree + 1)
    count = min(max(budget // (2 * parts), 3), axis.cells, 128)
    parts = min(max(parts, budget // (2 * count)), 4 * parts)
    own = axis.locate(np.array([centre]))[0]
    cells = np.arange(count) + np.clip(own[0] - count // 2, 0, axis.cells - count)
    breaks = axis.places(cells[:, None], np.linspace(0, 1, parts + 1)).ravel()
    if width:
        offsets = width * 2.0 ** np.arange(-1, math.log2(axis.widths(own)[0] / width))
        graded = centre + np.concatenate([-offsets, [0], offsets])
        breaks = np.concatenate([breaks, np.clip(graded, breaks[0], breaks[-1])])
    breaks = np.unique(breaks)
    gauss = 0.5 + np.array([-1, 1]) / math.sqrt(12)
    points = (breaks[:-1, None] + np.diff(breaks)[:, None] * gauss).ravel()
    each = max(axis.degree // 3, 1)
    probes = axis.places(cells[:, None], (np.arange(each) + 0.5) / each).reshape(-1, 1)
    sigma = math.sqrt(2) * np.hypot(reach, axis.widths(cells).repeat(each) / (2 * each))[:, None]
    inside = special.erf((axis.high - probes) / sigma) - special.erf((axis.low - probes) / sigma)
    blur = np.exp(-(((points - probes) / sigma) ** 2)) * np.repeat(np.diff(breaks), 2)
    blur /= math.sqrt(math.pi) * sigma * inside
    index, weights = _interpolation(axis, points, fourier)
    nodes, columns = np.unique(index, return_inverse=True)
    rows = np.arange(len(points))[:, None]
    spread = np.zeros((len(points), len(nodes)))
    np.add.at(spread, (rows, columns.reshape(index.shape)), weights)
    kept = inside[:, 0] / 2 if axis.periodic else np.ones(len(probes))
    return _Line(axis.name, points, blur, axis.nodes(nodes), blur @ spread, kept)


def _share(
    profile: Profile,
    at: Mapping[str, float],
    lines: Sequence[_Line],
    background: float,
    mean: float,
) -> float:
    def on(grid: Sequence[Array]) -> Array:
        names = (line.name for line in lines)
        return profile({**at, **dict(zip(names, np.ix_(*grid), strict=True))}) - background

    def blurred(values: Array, matrices: Sequence[Array]) -> Array:
        return reduce(lambda part, matrix: np.tensordot(part, matrix, (0, 1)), matrices, values)

    _, points, of_points, nodes, of_nodes, kept = zip(*lines, strict=True)
    fine = on(points)
    gaps = abs(blurred(fine, of_points) - blurred(on(nodes), of_nodes))
    missed = (gaps * math.prod(np.ix_(*kept))).max()
    content = blurred(abs(fine), of_points).max()
    # The data outside the window dilute a slight miss. A gross one is likely to recur there.
    covered = math.prod(matrix.sum(axis=1).max() for matrix in of_points)
    return float(missed / max(content, mean * (covered if missed > content / 2 else 1), 1e-300))
