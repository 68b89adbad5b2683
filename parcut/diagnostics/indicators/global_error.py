"""From the errors of single steps to the error of the solution.

An error ε in a step that changes the field by δ leaves the solution behind its true self by a time
τ·ε/δ. These lags add up, and the error that they make is the lag times the present speed. So the
estimate grows with a front's path, swells towards a blow-up, and fades as the field comes to rest.
It also sees a front that is held still, whose steps have small errors only because nothing moves.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

MOST_GAIN = 10.0
"""The most by which growth is taken to magnify the sum of the errors."""
MOST_LAG = 1e3
"""The most steps by which one step can fall behind."""


class Sample(NamedTuple):
    """Of one step, which also stands for the ``gap`` in time since the last one measured."""

    error: float
    change: float
    dt: float
    gap: float
    fading: float | None
    """The rate at which errors die out, or None if the equation can make them grow."""
    memory: float = 0.0
    """The share of an earlier speed that still counts. A lag that is small against the present
    speed may have missed a spike, where there are spikes."""


@dataclass
class Track:
    """Follows one kind of error in one field. Its fields go into checkpoints."""

    total: float = 0.0
    lag: float = 0.0
    rate: float = 0.0
    """The last sample's error per time."""
    speed: float = 0.0
    """The last sample's change per time."""
    least: float = 0.0
    """The least figure in the present part of the run."""
    fastest: float = 0.0
    """The highest speed of the recent past."""

    def add(self, sample: Sample, extent: float) -> float:
        """Returns the error so far, over the ``extent`` of the field's values."""
        error, change, dt, gap, fading, memory = sample
        rate, speed = error / dt, max(change, error / MOST_LAG, 1e-300) / dt
        # The geometric mean, so that a jolt at either end does not count for the whole gap.
        gap_rate, gap_speed = (
            math.sqrt(now) * math.sqrt(then)
            for now, then in ((rate, self.rate), (speed, self.speed))
        )
        added = error + gap * gap_rate
        self.lag += dt * rate / speed + (gap * gap_rate / gap_speed if gap_speed else 0)
        self.rate, self.speed, self.fastest = rate, speed, max(speed, memory * self.fastest)
        if fading is None:
            self.total += added
            return min(self.lag * self.fastest, MOST_GAIN * self.total) / extent
        # Without growth, a field that has moved through its whole range has forgotten its past.
        past = fading * (dt + gap) + (change + gap * gap_speed) / extent
        self.total = self.total * math.exp(-past) + added / (1 + past / 2)
        return min(self.lag * speed, self.total) / extent
