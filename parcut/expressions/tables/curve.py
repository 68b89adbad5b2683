"""A function of one argument through given points."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from parcut.expressions.graph import Graph
from parcut.expressions.operations import Interval, Operation, Switch
from parcut.expressions.operations.ranges import hull, unless
from parcut.expressions.tables.extremes import Extremes

Points = tuple[np.ndarray, np.ndarray]
"""Rising arguments, and the value at each."""

_STRAIGHT = 1e-13
"""Two slopes that differ by less than this share differ by rounding, and make no kink."""


@dataclass(frozen=True)
class Curve:
    """Between two points it is a polynomial that only rises or only falls.

    Beyond its ends it repeats if ``outside`` is "periodic", and otherwise holds the end's value.
    That is so for "error" too, since the stages of a step may overshoot: ``coverage`` objects to
    the states that a run accepts.
    """

    identity: Hashable
    """Stands for the points in comparisons."""
    interpolation: str
    outside: str
    points: Callable[[], Points] = field(compare=False, repr=False)
    """Called at the first use, so that a stored case opens without its files."""
    title: str = field(compare=False)
    """What a message calls it."""
    keeps_all: bool = False
    """Whether every point counts as a kink, even on a straight line."""
    order: int = 0
    """Which derivative it is."""

    def node(self, graph: Graph, *arguments: int) -> int:
        return graph.apply(self.operation(), *arguments)

    def operation(self) -> Operation:
        jumps = self.interpolation == "step" or self.outside == "periodic" or self.order > 0
        degree = {"step": 0, "linear": 1, "cubic": 3}[self.interpolation] - self.order
        slopes = (self._derivative.operation,) if degree else ()
        switch = Switch(jumps, repeats=True, piece=self._pieces)
        return Operation(
            "table", self.value, self.bounds, slopes, switch=switch, is_simple=True, source=self
        )

    @cached_property
    def ends(self) -> tuple[float, float]:
        return float(self._knots[0]), float(self._knots[-1])

    def value(self, argument: Any) -> Any:
        inside = self._folded(argument)[1]
        if self.interpolation == "step":
            rows = np.searchsorted(self._knots, inside, "right") - 1
            return self._values[rows] + 0.0 * inside  # nan stays nan
        result = self._polynomial(inside)[()]
        return (
            result * (inside == argument) if self.order and self.outside != "periodic" else result
        )

    def bounds(self, argument: Interval) -> Interval:
        (turn, low), (last_turn, high) = map(self._folded, argument)
        if self.outside != "periodic":
            low, high = argument
        first, last = (np.searchsorted(self._knots, end, "right") for end in (low, high))
        if self.order:
            found = self._extremes.between(3 * first, 3 * last + 3)
            whole = self._extremes.between(3, 3 * len(self._knots))
            found = hull(*found, *map(self.value, argument))
        else:
            ends, (least, most) = (
                hull(*map(self.value, argument)),
                self._extremes.between(first, last),
            )
            found, whole = (np.fmin(ends[0], least), np.fmax(ends[1], most)), self._range
        return unless(turn != last_turn, found, whole)

    def _pieces(self, argument: Interval) -> Interval:
        knots = self._knots
        if self.outside != "periodic":
            first, last = (1.0 * np.searchsorted(knots, end, "right") for end in argument)
            return first, last
        first, last = (
            turn * (len(knots) - 1) + np.searchsorted(knots, inside, "right")
            for turn, inside in map(self._folded, argument)
        )
        return np.where(np.isnan(first), -np.inf, first), np.where(np.isnan(last), np.inf, last)

    def _folded(self, argument: Any) -> tuple[Any, Any]:
        """The number of whole periods, and the argument brought between the ends."""
        low, high = self.ends
        if self.outside != "periodic":
            return 0, np.minimum(np.maximum(argument, low), high)
        turns, rest = np.divmod(argument - low, high - low)
        return turns, np.minimum(low + rest, np.nextafter(high, low))

    @cached_property
    def _derivative(self) -> "Curve":
        return replace(self, points=self._corners, order=self.order + 1)

    def _corners(self) -> Points:
        return self._knots, self._values

    @cached_property
    def _kept(self) -> Points:
        """Without the points at which nothing changes, since each point ends a step."""
        knots, values = self.points()
        if self.keeps_all:
            return knots, values
        kept = np.ones(len(knots), bool)
        if self.interpolation == "step":
            kept[1:-1] = np.diff(values[:-1]) != 0
        elif self.interpolation == "linear":
            slopes = np.diff(values) / np.diff(knots)
            kept[1:-1] = abs(np.diff(slopes)) > _STRAIGHT * abs(slopes[1:])
        return knots[kept], values[kept]

    @property
    def _knots(self) -> np.ndarray:
        return self._kept[0]

    @property
    def _values(self) -> np.ndarray:
        return self._kept[1]

    @cached_property
    def _range(self) -> Interval:
        return self._values.min(), self._values.max()

    @cached_property
    def _polynomial(self) -> Callable[[Any], np.ndarray]:
        knots, values = self._kept
        if self.interpolation == "linear" and not self.order:
            return partial(_linear, knots, values)
        from scipy.interpolate import PchipInterpolator, PPoly  # slow to import

        if self.interpolation == "linear":
            return PPoly((np.diff(values) / np.diff(knots))[None], knots)
        if self.outside == "periodic" and values[0] == values[-1]:
            # With one more point at each end, the slope is the same on both sides of the seam.
            period = knots[-1] - knots[0]
            knots = np.r_[knots[-2] - period, knots, knots[1] + period]
            values = np.r_[values[-2], values, values[1]]
        return PchipInterpolator(knots, values).derivative(self.order)

    @cached_property
    def _extremes(self) -> Extremes:
        """Of the values at the points. For a derivative, of three numbers for each piece between
        which it lies there, with zeros for the pieces beyond the ends."""
        if not self.order:
            return Extremes(self._values)
        starts, stops = self._knots[:-1], np.nextafter(self._knots[1:], -np.inf)
        left, middle, right = map(self._polynomial, (starts, (starts + stops) / 2, stops))
        control = 2 * middle - (left + right) / 2  # a parabola lies within its Bézier points
        return Extremes(np.pad(np.c_[left, control, right].ravel(), 3))


def _linear(knots: np.ndarray, values: np.ndarray, argument: Any) -> np.ndarray:
    return np.asarray(np.interp(argument, knots, values))
