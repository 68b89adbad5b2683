"""Finding the times at which a formula switches, to rounding.

All intervals in which some switch may flip are cut up together, again and again. So a window far
narrower than any sampling is found, and thousands of jumps take a few dozen NumPy passes.
"""

from collections.abc import Mapping

import numpy as np

from parcut.expressions.intervals import enclose
from parcut.expressions.time_dependence import TimeDependence

MOST_JUMPS = 100_000
MOST_ROWS = 20_000_000
"""The rows of tables that a run may pass, beyond those jumps: twice the longest file."""
_BATCH = 8192
_FINEST = 1e-25
"""Of the run. It ends the search near t = 0, where floats are far denser than elsewhere."""


def jumps_of(
    course: TimeDependence, constants: Mapping[str, float], begin: float, end: float
) -> np.ndarray | None:
    """Rows of the last time before a jump and the first after it. None if there are too many."""
    spans, found = np.array([[begin, end]]), [np.empty((0, 2))]
    vague = np.zeros((len(course.timers), 1), bool)
    most = MOST_JUMPS + _rows_passed(course, constants, begin, end)
    while len(spans) and course.timers:
        parts = [
            _tested(course, constants, spans[n : n + _BATCH]) for n in range(0, len(spans), _BATCH)
        ]
        may, does = (np.hstack(part) for part in zip(*parts, strict=True))
        if does.any(0).sum() + sum(map(len, found)) > most:
            return None
        # The bounds on max(t, t) never settle, so such a switch is judged by its ends alone.
        vague |= (may & ~does).sum(1, keepdims=True) > most
        low, high = spans.T
        final = high - low <= np.maximum(
            np.spacing(np.maximum(-low, high)), _FINEST * (end - begin)
        )
        found.append(spans[final & does.any(0)])
        spans = _cut(spans[~final & np.where(vague, does, may).any(0)])
    return np.vstack(found)


def _rows_passed(
    course: TimeDependence, constants: Mapping[str, float], begin: float, end: float
) -> float:
    """How many rows of tables the run passes. Each is a switch that the user knows about."""
    over = enclose(course.nodes, {**constants, "t": (begin, end)}, course.placed)
    pieces = (course.branch(i, over) for i in course.timers if course.nodes[i].label)
    return float(np.fmin(sum(high - low for low, high in pieces), MOST_ROWS))


def _tested(
    course: TimeDependence, constants: Mapping[str, float], spans: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each switch and span: whether it may flip there, and whether its ends differ."""
    over, first, last = (
        enclose(course.nodes, {**constants, "t": time}, course.placed)
        for time in (tuple(spans.T), *spans.T)
    )
    relevant = course.relevant(over)
    may = np.array([np.less(*course.branch(i, over)) & relevant[i] for i in course.timers])
    differs = [course.branch(i, first)[0] != course.branch(i, last)[0] for i in course.timers]
    return may, may & np.array(differs)


def _cut(spans: np.ndarray) -> np.ndarray:
    """Each span in equal parts: many if the spans are few."""
    shares = np.linspace(0, 1, min(max(4096 // max(len(spans), 1), 2), 256) + 1)
    low, high = spans[:, :1], spans[:, 1:]
    cuts = np.hstack([np.minimum(low + (high - low) * shares[:-1], high), high])
    parts = np.stack([cuts[:, :-1].ravel(), cuts[:, 1:].ravel()], axis=1)
    return parts[parts[:, 0] < parts[:, 1]]
