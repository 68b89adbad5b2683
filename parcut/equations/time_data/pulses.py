"""Whether a formula has a feature that samples within a span of time could miss.

Each nonlinear node is judged by itself, so terms that cancel cause no false alarm. A span is
rough for a node if the node

- travels most of the range that it has between two jumps,
- rises far above its values at both ends, or
- is a switch that flips at many places, or flips there and back.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from parcut.expressions.intervals import Interval, enclose, magnitude
from parcut.expressions.time_dependence import KINKS, STAIRS, TimeDependence
from parcut.floating_point import unwarned
from parcut.parallel.team import Team

Span = tuple[float, float]
MOST = 0.9
FLIPPING_SHARE = 1 / 8
WAVES = ("sin", "cos", "tan", "sec", "csc", "cot")


class Roughness:
    """``places`` are the coordinates of each part of the rank's nodes at which the formula is used.

    ``values`` has all else but t. The methods are collective if the formula mixes t and x.
    """

    def __init__(
        self,
        course: TimeDependence,
        values: Mapping[str, Any],
        places: Sequence[Mapping[str, Any]],
        team: Team,
    ) -> None:
        self.course, self._values = course, values
        mixed = not course.placed.isdisjoint([*course.curves, *course.fronts])
        self._team = team if mixed else None
        self._places: Sequence[Mapping[str, Any]] = places if mixed else [{}]
        self._waves = {i for i in course.curves if course.nodes[i].kind in WAVES}
        self._scales: dict[int, float] = {}
        self._negligible: dict[int, float] = {}

    def survey(self, segment: Span) -> None:
        """Take each node's range between two jumps as its scale."""
        timed = self.course.timed
        scales = np.zeros(len(timed))
        with unwarned:
            for _, found in self._enclosed(segment):
                sizes = [np.maximum(found[i][1] - found[i][0], magnitude(found[i])) for i in timed]
                scales = np.fmax(scales, [_largest(size) for size in sizes])
        self._scales = dict(zip(timed, self._reduced(scales, ())[0], strict=True))
        self._negligible = {i: 1e-16 * min(scale, 1) for i, scale in self._scales.items()}

    def nodes(self, span: Span) -> set[int]:
        """Those for which a span of the surveyed segment is rough."""
        course = self.course
        extents, counts = np.zeros((len(course.curves), 2)), np.zeros((len(course.fronts), 6))
        with unwarned:
            for place, found in self._enclosed(span):
                masks = course.relevant(found)
                # A carrier wave need not be followed where its envelope has died away.
                audible = course.relevant(found, self._negligible) if self._waves else masks
                for row, i in zip(extents, course.curves, strict=True):
                    mask = (audible if i in self._waves else masks)[i]
                    sizes = found[i][1] - found[i][0], magnitude(found[i])
                    np.fmax(row, [_largest(size, mask) for size in sizes], out=row)
                if course.fronts:
                    counts += self._flips(place, span, found, masks)
        extents, counts = self._reduced(extents, counts)
        rough = {i for i, row in zip(course.fronts, counts, strict=True) if self._hides(i, *row)}
        peaks = {}
        for i, (travel, peak) in zip(course.curves, extents, strict=True):
            if travel > MOST * self._scales[i]:
                rough.add(i)
            elif travel >= MOST * peak > 1e-30 * min(self._scales[i], 1):
                peaks[i] = peak
        # Bounds over a whole segment may be far too wide to serve as a pulse's scale.
        return rough | self._bumps(span, peaks) if peaks else rough

    def _bumps(self, span: Span, peaks: dict[int, float]) -> set[int]:
        ends = np.zeros(len(peaks))
        for time in span:
            for _, found in self._enclosed(time):
                ends = np.fmax(ends, [_largest(abs(found[i][0])) for i in peaks])
        pairs = zip(peaks.items(), self._reduced(ends, ())[0], strict=True)
        return {i for (i, peak), end in pairs if (1 - MOST) * peak > end}

    def _flips(
        self,
        place: Mapping[str, Any],
        span: Span,
        found: Sequence[Interval],
        masks: Mapping[int, Any],
    ) -> list[list[int]]:
        """For each front, the counts that ``_hides`` takes."""
        course, rows = self.course, []
        ends = [self._enclose(place, time) for time in span]
        nodes = np.broadcast_shapes(*(np.shape(array) for array in place.values()))
        for i in course.fronts:
            low, high = course.branch(i, found)
            first, last = (course.branch(i, end)[0] for end in ends)
            may = (low < high) & masks[i]
            many = (high - low > 1) & (course.nodes[i].kind in STAIRS)
            hidden = may & ((first == last) | many)
            size = math.prod(np.broadcast_shapes(nodes, np.shape(may)))
            sets = may, hidden, may & ~hidden, first > 0, last > 0, np.True_
            rows.append([np.count_nonzero(part) * (size // np.size(part)) for part in sets])
        return rows

    def _hides(
        self,
        i: int,
        may: float,
        hidden: float,
        seen: float,
        first: float,
        last: float,
        total: float,
    ) -> bool:
        """From the numbers of places that may flip, unseen or seen from the ends, and that are
        on at each end. Some unseen flips are harmless beside a spot that covers more places."""
        kind = self.course.nodes[i].kind
        spot = 0 if kind in STAIRS else max(min(on, total - on) for on in (first, last))
        return 2 * hidden > max(seen, spot) or (may > FLIPPING_SHARE * total and kind not in KINKS)

    def _enclosed(self, time: Span | float) -> Iterator[tuple[Mapping[str, Any], list[Interval]]]:
        return ((place, self._enclose(place, time)) for place in self._places)

    def _enclose(self, place: Mapping[str, Any], time: Span | float) -> list[Interval]:
        times = (
            (np.float64(time[0]), np.float64(time[1]))
            if isinstance(time, tuple)
            else np.float64(time)
        )
        return enclose(self.course.nodes, {**self._values, **place, "t": times}, self.course.idle)

    def _reduced(self, maxima: Any, sums: Any) -> tuple[Any, Any]:
        if self._team is None:
            return maxima, sums
        found = self._team.reduce(np.ravel(maxima).tolist(), np.ravel(sums).tolist())
        return np.reshape(found[0], np.shape(maxima)), np.reshape(found[1], np.shape(sums))


def _largest(values: Any, mask: Any = np.True_) -> float:
    """Of those that are defined and in the mask, or 0."""
    if mask is not np.True_:
        values = np.where(mask, values, 0.0)
    return float(np.fmax.reduce(values, axis=None, initial=0.0))
