"""A function of two or three arguments, from an evenly spaced array or a picture.

A call is two operations. A ``Curve`` for each argument turns it into a position among the array's
indices, and a ``Lookup`` takes the positions. So the kinks, jumps and ends along each axis belong
to a function of one argument, where the searches for switches find them.
"""

import itertools
import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from parcut.expressions.graph import Graph
from parcut.expressions.operations import Interval, Operation
from parcut.expressions.tables.curve import Curve, Points
from parcut.expressions.tables.extremes import Extremes


class Samples(NamedTuple):
    values: np.ndarray
    """Indexed [z, y, x], so that the last index belongs to the first argument."""
    are_pixels: bool
    """Whether each value fills a cell of the domain. Otherwise the outer ones lie on its sides."""


def along_line(
    samples: Samples, ends: tuple[float, float], interpolation: str, outside: str
) -> Points:
    """The points of the curve through an array of one axis."""
    values = samples.values.astype(float)
    if interpolation == "step":
        return np.linspace(*ends, len(values) + 1), np.r_[values, values[-1]]
    if not samples.are_pixels:
        return np.linspace(*ends, len(values)), values
    centres = np.linspace(*ends, 2 * len(values) + 1)[1::2]
    outer = [(values[0] + values[-1]) / 2] * 2 if outside == "periodic" else values[[0, -1]]
    return np.r_[ends[0], centres, ends[1]], np.r_[outer[0], values, outer[1]]


@dataclass(frozen=True)
class Grid:
    """The fields are those of a ``Curve``. ``interpolation`` is "step" or "linear"."""

    identity: Hashable
    interpolation: str
    outside: str
    domain: tuple[tuple[float, float], ...]
    samples: Callable[[], Samples] = field(compare=False, repr=False)
    title: str = field(compare=False)

    def node(self, graph: Graph, *arguments: int) -> int:
        positions = map(graph.apply, self._positions, arguments)
        return graph.apply(Lookup(self).operation(), *positions)

    @cached_property
    def values(self) -> np.ndarray:
        """Indexed in the order of the arguments, with one more entry at both ends of each axis."""
        mode: Any = "wrap" if self.outside == "periodic" else "edge"
        return np.pad(self.samples().values.T, 1, mode)

    @cached_property
    def extremes(self) -> Extremes:
        return Extremes(self.values)

    @cached_property
    def _positions(self) -> list[Operation]:
        curves = (
            Curve(
                (self.identity, a, ends),
                self.interpolation,
                self.outside,
                partial(self._indices, a),
                f"argument {a + 1} of {self.title}",
                keeps_all=True,
            )
            for a, ends in enumerate(self.domain)
        )
        return [curve.operation() for curve in curves]

    def _indices(self, a: int) -> Points:
        samples = self.samples()
        count = samples.values.shape[-1 - a]
        numbers = samples._replace(values=np.arange(1, count + 1))
        knots, indices = along_line(numbers, self.domain[a], self.interpolation, self.outside)
        if samples.are_pixels and self.interpolation != "step":
            indices[[0, -1]] = 0.5, count + 0.5
        return knots, indices


@dataclass(frozen=True)
class Lookup:
    """A grid's value at positions among its indices, or its derivative by some of them."""

    grid: Grid
    by: frozenset[int] = frozenset()

    def operation(self) -> Operation:
        axes = range(len(self.grid.domain))
        slopes = tuple(
            "0" if a in self.by else replace(self, by=self.by | {a}).operation for a in axes
        )
        return Operation(
            "lookup",
            self.value,
            self.bounds,
            () if self.grid.interpolation == "step" else slopes,
            tuple("abc"[a] for a in axes),
            is_simple=True,
            source=self,
        )

    def value(self, *positions: Any) -> Any:
        values, below = self.grid.values, _below(positions)
        if self.grid.interpolation == "step":
            return values[tuple(below)] + 0.0 * sum(positions)  # nan stays nan
        sides = [
            [(i, 0 * at - 1), (i + 1, 0 * at + 1)]
            if a in self.by
            else [(i, i + 1 - at), (i + 1, at - i)]
            for a, (at, i) in enumerate(zip(positions, below, strict=True))
        ]
        corners = (zip(*corner, strict=True) for corner in itertools.product(*sides))
        return sum(values[index] * math.prod(weights) for index, weights in corners)

    def bounds(self, *positions: Interval) -> Interval:
        lows, highs = zip(*positions, strict=True)
        reach = int(self.grid.interpolation != "step")
        low, high = self.grid.extremes.around(_below(lows), [i + reach for i in _below(highs)])
        if not self.by:
            return low, high
        steepest = 2 ** (len(self.by) - 1) * (high - low)
        return -steepest, steepest


def _below(positions: Sequence[Any]) -> list[Any]:
    """The index at or below each position. Any index will do for nan."""
    return [np.asarray(np.fmax(at, 0)).astype(np.intp) for at in positions]
