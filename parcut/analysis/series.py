"""Snapshots in order of time, and what can be read and measured from them. Needs no MPI."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from parcut.analysis.measures.crossings import crossings
from parcut.analysis.measures.grid import on_even_grid
from parcut.analysis.measures.particles import particles
from parcut.analysis.measures.spectrum import mean_length, structure_factor
from parcut.analysis.memory import require_memory
from parcut.analysis.selection import Selection, select
from parcut.case import Case
from parcut.errors import InputError
from parcut.expressions.spelling import shown
from parcut.output.snapshot_file import Snapshot
from parcut.space.grid.axis import Axis, axes_of
from parcut.space.grid.lobatto import Array
from parcut.space.sampling.elements import sample_scattered

ROUNDING = 1e-9
"""How far a point may miss the box, or a time its snapshot, as a fraction of the whole extent."""


class Series:
    """The snapshots of a run, or of one of its slices.

    Each method reads the snapshot at ``time``, by default the last. ``field`` names a field, a
    member or a family, and may be left out if the snapshots hold one field.
    """

    case: Case

    def __init__(self, case: Case, snapshots: Sequence[Snapshot], name: str) -> None:
        self.case, self._snapshots, self._name = case, snapshots, name

    @property
    def fields(self) -> tuple[str, ...]:
        """The names of the datasets in a snapshot: each field, or each member of a family."""
        return self._snapshots[-1].members if self._snapshots else self.case.members

    @cached_property
    def times(self) -> Array:
        """The times of the snapshots, in order."""
        return np.array([snapshot.time for snapshot in self._snapshots])

    @cached_property
    def coordinates(self) -> tuple[Array, ...]:
        """The positions of the nodes along each axis, in the order x, y, z."""
        return tuple(axis.nodes(np.arange(axis.size)) for axis in self._axes)

    def nodal_values(
        self,
        block: int | slice | tuple[int | slice, ...] = (),
        *,
        time: float | None = None,
        field: str | None = None,
    ) -> Array:
        """A snapshot, indexed ``[z, y, x]``. Only ``block`` of it is read.

        For a family's own name, the members lie along a further first axis.
        """
        with self._reading(time, field) as (chosen, datasets, _):
            return chosen.gathered(np.array(each[block], float)[()] for each in datasets)

    def on_grid(
        self,
        shape: int | Sequence[int] | None = None,
        *,
        time: float | None = None,
        field: str | None = None,
    ) -> Array:
        """The field at evenly spaced points, as an array ``[z, y, x]`` of that shape.

        By default there are as many points as nodes. They reach from wall to wall, and leave out
        the high end of a periodic axis.
        """
        with self._reading(time, field) as (chosen, datasets, axes):
            counts = _shape(axes, shape)
            require_memory(
                8 * math.prod(counts) * len(datasets) * (1 + chosen.is_family),
                f"shape: a grid of {math.prod(counts):,} points",
                "Give a smaller shape, or name one member of a family.",
            )
            return chosen.gathered(on_even_grid(each, axes, counts) for each in datasets)

    def particles(
        self, level: float, *, time: float | None = None, field: str | None = None
    ) -> dict[str, Array]:
        """The connected regions above ``level``, joined across periodic sides, largest first.

        The keys are ``volume``, ``radius`` (of the ball of that volume) and ``centre``, which has
        a row of x, y, z for each. A family gives the regions of all its members.
        """
        with self._reading(time, field) as (_, datasets, axes):
            return particles(datasets, axes, _number("level", level))

    def structure_factor(
        self, *, time: float | None = None, field: str | None = None
    ) -> tuple[Array, Array]:
        """k and S(k) of the field less its mean, averaged over shells and summed over a family."""
        with self._reading(time, field) as (_, datasets, axes):
            if axes[0].power:
                raise InputError(
                    "mesh.geometry: a round body has no structure factor or length, which are "
                    "made of plane waves. Measure it with particles or crossings."
                )
            return structure_factor(datasets, axes)

    def length(self, *, time: float | None = None, field: str | None = None) -> float:
        """2π over the mean of k, weighted by S(k). It is nan for a uniform field."""
        return mean_length(*self.structure_factor(time=time, field=field))

    def crossings(
        self,
        level: float,
        start: ArrayLike,
        end: ArrayLike,
        *,
        time: float | None = None,
        field: str | None = None,
    ) -> Array:
        """The distances from the point ``start``, along the line to ``end``, at which the field
        passes ``level``, in order. A family gives those of all its members."""
        with self._reading(time, field) as (_, datasets, axes):
            line = _point(axes, "start", start), _point(axes, "end", end)
            if np.array_equal(*line):
                raise InputError("start and end are the same point. Give the two ends of a line.")
            found = [crossings(each, axes, _number("level", level), *line) for each in datasets]
            return np.sort(np.concatenate(found))

    @property
    def _axes(self) -> tuple[Axis, ...]:
        return axes_of(self.case)

    def _evaluate(self, given: Sequence[ArrayLike], time: float | None, field: str | None) -> Array:
        """``given`` has the coordinates along each axis."""
        with self._reading(time, field) as (chosen, datasets, axes):
            points = _points(axes, given)
            flat, shape = [at.ravel() for at in points], points[0].shape
            values = (sample_scattered(dataset, axes, flat) for dataset in datasets)
            return chosen.gathered(each.reshape(shape)[()] for each in values)

    @contextmanager
    def _reading(
        self, time: float | None, field: str | None
    ) -> Iterator[tuple[Selection, list[Any], tuple[Axis, ...]]]:
        snapshot = self._snapshot(time)
        chosen = select(self.case, field, "field", snapshot.members)
        with snapshot.datasets(chosen.members) as datasets:
            yield chosen, datasets, snapshot.axes_for(chosen.members[0])

    def _snapshot(self, time: float | None) -> Snapshot:
        if not self._snapshots:
            raise InputError(
                f"{self._name} has no snapshots. Wait for the first, or run the case again "
                'without output.every = "never".'
            )
        if time is None:
            return self._snapshots[-1]
        gaps = abs(self.times - _number("time", time, finite=False))
        nearest = np.argsort(gaps)[:2]
        slack = ROUNDING * np.ptp(self.times) + 4 * np.spacing(abs(self.times).max())
        if not gaps[nearest[0]] <= slack:
            choices = " or ".join(f"{at:.12g}" for at in sorted(self.times[nearest]))
            raise InputError(
                f"time: {self._name} has no snapshot at {time:.12g}. Take one of its times, such "
                f"as {choices}."
            )
        return self._snapshots[nearest[0]]


class Slice(Series):
    """A plane or line of ``output.slices``. Its arrays and points lack the axes that it cuts."""

    @property
    def _axes(self) -> tuple[Axis, ...]:
        return self._snapshot(None).axes

    def evaluate(
        self, *coordinates: ArrayLike, time: float | None = None, field: str | None = None
    ) -> Array:
        """The field at points of the slice, with one coordinate for each of its own axes."""
        names = [axis.name for axis in self._axes]
        if len(coordinates) != len(names):
            raise InputError(
                f"{self._name} is in {len(names)}D. Call evaluate({', '.join(names)})."
            )
        return self._evaluate(coordinates, time, field)


def snapshots_of(series: Series) -> Sequence[Snapshot]:
    """For the figures. It is a function, so that it is no part of a ``Run``'s public face."""
    return series._snapshots


def _number(name: str, value: Any, finite: bool = True) -> float:
    value = value[()] if isinstance(value, np.ndarray) else value
    if not isinstance(value, Real) or (finite and not math.isfinite(value)):
        raise InputError(f"{name}: give one finite number, not {shown(value)}.")
    return float(value)


def _shape(axes: Sequence[Axis], shape: Any) -> list[int]:
    if shape is None:
        return [axis.size for axis in reversed(axes)]
    counts = list(shape) if np.iterable(shape) else [shape] * len(axes)
    if len(counts) != len(axes) or not all(
        isinstance(n, int | np.integer) and n > 0 for n in counts
    ):
        names = ", ".join(axis.name for axis in reversed(axes))
        raise InputError(
            f"shape: give a positive whole number, or one each for ({names}), not {shown(shape)}."
        )
    return list(map(int, counts))


def _point(axes: Sequence[Axis], name: str, given: Any) -> Array:
    coordinates = list(given) if np.iterable(given) else [given]
    if len(coordinates) != len(axes):
        names = ", ".join(axis.name for axis in axes)
        raise InputError(f"{name}: give a point as ({names}), not {shown(given)}.")
    return np.array(_points(axes, [_number(name, at) for at in coordinates]))


def _points(axes: Sequence[Axis], given: Sequence[ArrayLike]) -> list[Array]:
    try:
        points = np.broadcast_arrays(*(np.asarray(at, float) for at in given))
    except (TypeError, ValueError) as error:
        names = ", ".join(axis.name for axis in axes)
        raise InputError(
            f"{names}: give numbers, or arrays that broadcast together ({error})."
        ) from error
    for axis, at in zip(axes, points, strict=True):
        slack = ROUNDING * (axis.high - axis.low)
        outside = at[~((at >= axis.low - slack) & (at <= axis.high + slack))]
        if outside.size:
            raise InputError(
                f"{axis.name} = {outside[0]:.12g} is outside the box. Keep {axis.name} within "
                f"[{axis.low:.12g}, {axis.high:.12g}]."
            )
    return [np.clip(at, axis.low, axis.high) for axis, at in zip(axes, points, strict=True)]
