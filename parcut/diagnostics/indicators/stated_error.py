"""The likeliest error in what a run reports: its snapshots, its history and its extremes.

The indicators are cautious, so that wrong runs warn. Here the same measurements are weighed to be
right on average. The weights were fitted to the true errors of the generated cases with the seeds
0 to 449, two meshes and kinds of step for each. The parts add up as squares.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from parcut.case.specs.mesh import MeshSpec
from parcut.equations.statistics import FieldStatistics

SETTLING = 0.05
"""For this share of the run after the start or a jump in the data, the history does not count,
since no mesh resolves the first moments. Snapshots and extremes always do."""
SHOWN, DECAY = 0.9, 1.6
"""The weight of a snapshot's roughness, which is the last Legendre term that a cell holds. The
error is the next term, which is smaller by (10·roughness)^(DECAY/degree)."""
WAVE_DEGREE = 8
"""The Fourier basis counts as this degree there."""
HISTORY, DRIFT = (0.025, 0.65), (0.11, 0.56)
"""The weights of the roughness between snapshots, and of a front's drift: above degree 1, where the
nodes' values are far better than those between them, and at degree 1."""
AFTER_JUMP = 0.1
"""The weight of the roughness in an extreme just after a jump. Just after the start it is 1."""
DATA, CUT = 0.085, 0.035
"""The weights of what the nodes miss of the formulas, and of the largest cut-off."""
LAG = 0.28, 0.125
"""The weight of the steps' errors as they have added up: for exponential and for implicit steps."""
STEP = 1.0, 0.4
"""The weight of one step's error: for a semilinear model, and for any other."""
DOUBTFUL = 0.02
"""A run whose stated error is over this share of a field's range ends with a warning, if it has
given none. That finds the errors which had faded before a snapshot showed them."""


class Stated(NamedTuple):
    """The errors of one field in its own units."""

    time: float
    space: float
    extent: float
    """The range that the field has had."""


class Measured(NamedTuple):
    """What one step shows of one field, in its units."""

    roughness: float
    drift: float
    lag: float
    """The error of all steps so far."""
    step: float


@dataclass
class Evidence:
    """The largest of each sign of error in one field. Its fields go into checkpoints."""

    shown: float = 0.0
    """The roughness in a snapshot or the last state."""
    settled: float = 0.0
    unsettled: float = 0.0
    """The same in the history, and in the first moments after the start or the last jump."""
    drift: float = 0.0
    lag: float = 0.0
    step: float = 0.0
    cutoff: float = 0.0
    early_fall: float = 0.0
    early_rise: float = 0.0
    """How far those first moments took the field beyond all earlier values, if nothing has gone
    further since. On a coarse mesh much of that is the overshoot of a polynomial."""

    def notice(self, old: FieldStatistics, new: FieldStatistics, is_early: bool) -> None:
        """Each step."""
        self.cutoff = max(self.cutoff, new.cutoff)
        if (fall := old.seen.low - new.seen.low) > 0:
            self.early_fall = self._grown(self.early_fall, fall) * is_early
        if (rise := new.seen.high - old.seen.high) > 0:
            self.early_rise = self._grown(self.early_rise, rise) * is_early

    def _grown(self, overshoot: float, further: float) -> float:
        """Only a rough field overshoots, and by no more than its roughness."""
        return max(overshoot, min(overshoot + further, self.unsettled))

    def add(self, found: Measured, is_shown: bool, is_settled: bool, has_jumped: bool) -> None:
        """Each step that is measured."""
        if not is_settled:
            self.unsettled = max(
                self.unsettled, found.roughness * (AFTER_JUMP if has_jumped else 1)
            )
        self.shown = max(self.shown, found.roughness * is_shown)
        if is_shown or is_settled:
            self.settled = max(self.settled, found.roughness)
            self.drift, self.lag = max(self.drift, found.drift), max(self.lag, found.lag)
            self.step = max(self.step, found.step)

    def stated(self, mesh: MeshSpec, extent: float, missed: float) -> Stated:
        """``extent`` is the field's range, and ``missed`` the share of the data that nodes miss."""
        degree = WAVE_DEGREE if mesh.basis == "fourier" else mesh.degree
        decay = (10 * self.shown / extent) ** (DECAY / degree) if degree > 1 else 1
        space = math.hypot(
            SHOWN * self.shown * decay,
            HISTORY[degree == 1] * self.settled,
            DRIFT[degree == 1] * self.drift,
            max(self.early_fall, self.early_rise),
            DATA * missed * extent,
            CUT * self.cutoff,
        )
        return Stated(min(math.hypot(self.lag, self.step), extent), min(space, extent), extent)
