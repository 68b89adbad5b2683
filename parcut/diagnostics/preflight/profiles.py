"""A formula of the case as a function of place and time alone. Needs no MPI."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from parcut.case.specs.formula import Formula
from parcut.expressions import intervals
from parcut.expressions.formulas import Expression
from parcut.space.grid.lobatto import Array

Place = Mapping[str, Any]
"""Coordinates and the time, as floats or as arrays that broadcast."""
BEAM = 48
"""The boxes that a search goes on with in each round."""


class Profile(NamedTuple):
    formula: Formula
    fixed: Mapping[str, Any]
    """A number for each other name in it, or for a family one for each member."""
    spans: Mapping[str, tuple[float, float]]
    """The box and the times, for those of x, y, z and t that it depends on."""
    member: int = 0
    """The one that counts, if the formula gives several."""

    def __call__(self, place: Place) -> Array:
        """Noise counts with its mean, and what is undefined as 0."""
        shape = np.broadcast_shapes(*map(np.shape, place.values()))
        fixed = {
            name: value.reshape(-1, *[1] * len(shape)) if np.ndim(value) else value
            for name, value in self.fixed.items()
        }
        values = self.formula({**fixed, **place, "random": defaultdict(lambda: 0.5)})
        if np.ndim(values) > len(shape):
            values = values[self.member % len(values)]
        return np.broadcast_to(np.where(np.isfinite(values), values, 0.0), shape)

    def scattered(self, count: int) -> Array:
        """Points that line up with no mesh, shaped ``[name, point]``."""
        lows, highs = np.array(list(self.spans.values())).T[..., None]
        return lows + (highs - lows) * np.random.default_rng(0).random((len(lows), count))

    def at(self, points: Array) -> Array:
        return self(dict(zip(self.spans, points, strict=True)))

    def hidden(self, rounds: int) -> Array:
        """Points on peaks that samples may miss, shaped ``[name, point]``.

        Interval arithmetic bounds the formula on a box. Boxes are halved again and again where
        the bounds reach furthest beyond the values at their corners.
        """
        count, found = len(self.spans), [np.empty((len(self.spans), 0))]
        if not self._has_bounds():
            return found[0]
        corners = np.indices([2] * count).reshape(count, 1, -1)
        samples = np.concatenate([corners, np.full((count, 1, 1), 0.5)], axis=2)
        low, high = np.array(list(self.spans.values())).T[..., None, None]
        parts, seen = round(256 ** (1 / count)), 0.0
        size = (high - low) / parts
        lows = low + size * np.indices([parts] * count).reshape(count, -1, 1)
        for _ in range(rounds):
            points = lows + size * samples
            values = self.at(points)
            least, most = values.min(axis=1), values.max(axis=1)
            for box in np.argsort(least - most)[:4]:
                found.append(points[:, box, [values[box].argmin(), values[box].argmax()]])
            below, above = self._bounds(lows[..., 0], (lows + size)[..., 0])
            excess, seen = np.fmax(above - most, least - below), max(seen, float(np.ptp(values)))
            kept = np.argsort(-excess)[: min(BEAM, np.count_nonzero(excess > 0.03 * seen))]
            if not len(kept):
                break
            size = size / 2
            lows = (lows[:, kept] + size * corners).reshape(count, -1, 1)
        return np.concatenate(found, axis=1)

    def _has_bounds(self) -> bool:
        return isinstance(self.formula, Expression) and not any(
            node.kind in ("sum", "member", "random") for node in self.formula.program.nodes
        )

    def _bounds(self, lows: Array, highs: Array) -> intervals.Interval:
        assert isinstance(self.formula, Expression)
        known = {**self.fixed} | dict(zip(self.spans, zip(lows, highs, strict=True), strict=True))
        return intervals.enclose(self.formula.program.nodes, known)[-1]
