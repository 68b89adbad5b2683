"""From the indicators, which are cautious so that wrong runs warn, to the likeliest error.

The factors were fitted to the true errors of the generated cases with seeds 0 to 249.
"""

from typing import NamedTuple

from parcut.case.specs.mesh import MeshSpec
from parcut.diagnostics.indicators.global_error import Track

IN_TIME = 0.25
UNSEEN_GAIN = 2.0
"""On the weight of a part of the run that only the history shows."""
AT_EXTREMES = 0.16
"""An extreme value is a node's, and is far better than the values between the nodes."""
LOW_ORDER, HIGH_ORDER, DECAY = 1.25, 0.5, 0.5
"""The factors in space at degree 1 and for waves, and at higher degrees. There the roughness is the
last Legendre term that a cell holds, and the error is the next, which is the smaller the smoother
the field is. So the roughness is raised to the power 1 + DECAY/degree."""


class Stated(NamedTuple):
    """The errors of one field in its own units, at their largest so far."""

    time: float
    space: float


def stated_error(mesh: MeshSpec, in_time: Track, in_space: Track, extent: float) -> Stated:
    """``extent`` is the range that the field has had."""
    share = max(in_space.worst, AT_EXTREMES * max(in_space.at_low, in_space.at_high)) / extent
    if mesh.basis == "fourier" or mesh.degree == 1:
        share *= LOW_ORDER
    else:
        share = HIGH_ORDER * min(share, 1) ** (1 + DECAY / mesh.degree)
    return Stated(min(IN_TIME * in_time.worst, extent), min(share, 1) * extent)
