"""The top and the width of a peak in a formula. Needs no MPI."""

from collections.abc import Mapping, Sequence

import numpy as np

from parcut.diagnostics.preflight.profiles import Profile
from parcut.space.grid.axis import Axis
from parcut.space.grid.lobatto import Array


def peak_near(
    profile: Profile, axes: Sequence[Axis], at: dict[str, float], background: float
) -> tuple[dict[str, float], dict[str, float]]:
    """From the flank of a narrow peak to its top, with its half widths. Elsewhere it stays put."""
    top = dict(at)
    for axis in [*axes, *axes]:
        line = np.append(top[axis.name], _both_ways(axis, top[axis.name]))
        top[axis.name] = float(line[abs(profile({**top, axis.name: line}) - background).argmax()])
    widths = {axis.name: w for axis in axes if (w := _half_width(profile, axis, top))}
    falls = {a.name: np.ptp(profile({**top, a.name: _both_ways(a, top[a.name])})) for a in axes}
    # The edge of a plateau may curve like a peak along one axis, but it falls along another.
    if any(name not in widths and 2 * fall >= max(falls.values()) for name, fall in falls.items()):
        return at, {}
    return top, widths


def _both_ways(axis: Axis, here: float) -> Array:
    """Points below and above, at distances that grow to a cell."""
    cell = float(axis.widths(axis.locate(np.array([here]))[0])[0])
    offsets = np.outer([-1, 1], cell * 0.5 ** np.arange(24, -0.1, -0.25))
    return np.clip(here + offsets, axis.low, axis.high)


def _half_width(profile: Profile, axis: Axis, at: Mapping[str, float]) -> float | None:
    """None unless the profile falls away on both sides, within a cell. A wall is no side."""
    line = _both_ways(axis, at[axis.name])
    offsets, falls = abs(line - at[axis.name]), profile({**at, axis.name: line}) - profile(at)
    halved = falls * np.sign(falls.flat[abs(falls).argmax()]) > abs(falls).max() / 2
    sides, walled = halved.any(axis=1), offsets[:, -1] < offsets.max() / 2
    if not sides.any() or not (sides | walled).all():
        return None
    return float(offsets[[0, 1], halved.argmax(axis=1)][sides].mean())


def moves(profile: Profile, top: Mapping[str, float], widths: Mapping[str, float]) -> bool:
    """Whether the peak does more in time than grow and fade."""
    if "t" not in top:
        return False
    begin, end = profile.spans["t"]
    offsets = np.outer([-1, 1], (end - begin) * 0.5 ** np.arange(30.0))
    times = np.clip(top["t"] + np.append(0, offsets), begin, end)
    heights = profile({**top, "t": times})
    for name, width in widths.items():
        flanks = profile({**top, "t": times, name: top[name] + width})
        if abs(flanks * heights[0] - flanks[0] * heights).max() > 0.05 * abs(heights).max() ** 2:
            return True
    return False
