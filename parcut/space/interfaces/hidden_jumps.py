"""The warning for a coefficient that jumps inside a cell. Needs no MPI."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from parcut.space.grid.axis import Axis
from parcut.space.grid.lobatto import Array
from parcut.space.interfaces.sides import nudge, on_border
from parcut.space.interfaces.switches import Points, spread_over, switch_points
from parcut.space.operators.coefficient import Coefficient
from parcut.space.operators.medium import Medium

LEAST_JUMP = 1e-6
"""A smaller share of the coefficient's value is no jump: it is below the usual tolerances."""
MOST_NAMED = 12
"""A warning lists at most so many places."""
SLANTED = 0.25
"""A surface is slanted if the value jumps along two axes at over this share of its points. The
edges of a box do so too, but few points lie on them."""
SPREAD, MOST_LAYERS = 5, 24
"""Along a plane, its jump is looked for at so many even points, and in up to so many layers."""
NEAR_MISS = 1e-3
"""A point of mesh.domain within this share of the smallest cell from a jump was meant for it."""


def jump_warnings(media: Sequence[Medium]) -> list[str]:
    """At most one warning for each key. Raises ``InputError`` for a bad value beside a jump."""
    places: dict[str, list[list[float]]] = {}
    slanted: dict[str, str] = {}
    for medium in media:
        axes = medium.axes
        for each in medium.coefficients():
            for points, jumps in _jumps(each, axes):
                if np.count_nonzero(several := jumps.sum(axis=0) > 1) > SLANTED * len(several):
                    first = np.argmax(several)
                    slanted[each.key] = ", ".join(
                        f"{n} = {at[first]:.4g}" for n, at in points.items()
                    )
                    break
                found = places.setdefault(each.key, [[] for _ in axes])
                for axis, along, known in zip(axes, jumps, found, strict=True):
                    known += points[axis.name][along].tolist() if along.any() else []
    warnings = [
        f"{key} jumps across a slanted or curved surface, as at {place}. Cells are boxes, so it "
        "cuts through some, and the error then falls only in step with their size. Compare with "
        "a run on twice as many cells, or spread the jump over a cell or two with tanh."
        for key, place in slanted.items()
    ]
    merged = [
        _distinct(axis, [at for found in places.values() for at in found[a]])
        for a, axis in enumerate(axes)
    ]
    for key, found in places.items():
        inside = [
            (axis, [at for at in _distinct(axis, along) if not on_border(axis, np.array([at]))[0]])
            for axis, along in zip(axes, found, strict=True)
        ]
        if key not in slanted and any(along for _, along in inside):
            where = " and ".join(f"{axis.name} = {_listed(at)}" for axis, at in inside if at)
            warnings.append(
                f"{key} jumps inside a cell, at {where}. The error then falls only in step with "
                f"the cells' size. Add each such point to mesh.domain{_setting(axes, merged)}."
            )
    return warnings


def _jumps(coefficient: Coefficient, axes: Sequence[Axis]) -> Iterator[tuple[Points, Array]]:
    """For each switch: points on it, and for each axis whether the value jumps along it there."""
    switches = list(switch_points(coefficient.formula, axes))

    def probes(axis: Axis) -> Array:
        """Points all over the axis, and one in each layer."""
        planes = [at[axis.name] for at in switches if at.keys() == {axis.name}]
        ends = np.unique(np.concatenate([[axis.low, axis.high], *planes]))
        middles = (ends[1:] + ends[:-1]) / 2
        return np.concatenate(
            [spread_over(axis, SPREAD), middles[:: len(middles) // MOST_LAYERS + 1]]
        )

    for points in switches:
        free = [axis for axis in axes if coefficient.depends_on(axis) and axis.name not in points]
        count = len(next(iter(points.values())))
        index, *across = np.ix_(np.arange(count), *map(probes, free))
        grid = {name: at[index] for name, at in points.items()}
        grid |= {axis.name: at.astype(float) for axis, at in zip(free, across, strict=True)}
        jumps = np.zeros((len(axes), count), bool)
        for a, axis in enumerate(axes):
            if axis.name in points and count:
                at = grid[axis.name]
                step = nudge(axis, axis.locate(at)[0]) / 2
                below, above = (
                    coefficient(grid | {axis.name: np.clip(moved, axis.low, axis.high)})
                    for moved in (at - step, at + step)
                )
                differs = abs(above - below) > LEAST_JUMP * np.maximum(above, below)
                jumps[a] = differs.reshape(count, -1).any(axis=1)
        real = jumps.any(axis=0)
        yield {name: at[real] for name, at in points.items()}, jumps[:, real]


def _distinct(axis: Axis, places: Sequence[float]) -> list[float]:
    """The places in order, each once, rounded as far as a border could still be put on them."""
    found: list[float] = []
    at = np.unique(places)
    for place, slack in zip(at.tolist(), nudge(axis, axis.locate(at)[0]).tolist(), strict=True):
        if not found or place - found[-1] > slack:
            shorter = (0.0, *(float(f"{place:.{digits}g}") for digits in (6, 10, 14, 17)))
            found.append(next(near for near in shorter if abs(near - place) <= slack / 8))
    return found


def _setting(axes: Sequence[Axis], jumps: Sequence[list[float]]) -> str:
    """A mesh with a border on every jump, and no cell wider than today's."""
    if sum(map(len, jumps)) > MOST_NAMED:
        return ", or choose mesh.cells so that a border falls on each"
    domain, cells = [], []
    for axis, places in zip(axes, jumps, strict=True):
        ends = axis.joints[0].tolist()
        if not on_border(axis, np.array(places)).all():
            places = [at for at in places if axis.low < at < axis.high]
            gap = NEAR_MISS * axis.widths(axis.joints[1][:-1]).min()
            inner = [end for end in ends[1:-1] if all(abs(end - at) > gap for at in places)]
            ends = sorted([axis.low, *inner, *places, axis.high])
        counts = [
            math.ceil(
                (high - low)
                / axis.widths(axis.locate(np.array([(low + high) / 2]))[0])[0]
                * (1 - 1e-6)
            )
            for low, high in itertools.pairwise(ends)
        ]
        domain.append(f"[{', '.join(map(_number, ends))}]")
        cells.append(str(counts if len(counts) > 1 else counts[0]))
    return f": set mesh.domain = [{', '.join(domain)}] and mesh.cells = [{', '.join(cells)}]"


def _listed(places: Sequence[float]) -> str:
    return ", ".join(map(_number, places[:MOST_NAMED])) + ", ..." * (len(places) > MOST_NAMED)


def _number(value: float) -> str:
    return repr(float(value)).removesuffix(".0")
