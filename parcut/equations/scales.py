"""A field's scale: what the step control, the engines and the indicators hold its errors against.

It is the range of values that the field has had so far, which no choice of units or of the zero
changes. A population that can grow again from almost nothing needs its own digits, so its scale
falls with its size.
"""

import math

from parcut.equations.statistics import FieldStatistics
from parcut.model.bounds import Bounds

LEAST_RANGE = 1e-9
"""Over the field's size. At a tolerance of 1e-4, less would ask for errors below rounding."""
EXTINCT = 1e-100
"""A population this far below its range is followed no further."""
LEAST_TOLERANCE = 1e-14
"""Of an engine, relative to the values. Rounding allows no less."""


def scale_of(seen: Bounds, size: float, may_regrow: bool) -> float:
    """``size`` is the largest magnitude now. The result is never 0."""
    extent = max(seen.high - seen.low, LEAST_RANGE * size)
    if may_regrow:
        extent = min(extent, max(2 * size, EXTINCT * extent))
    return max(extent, 1e-300)


def allowed_error(tolerance: float, field: FieldStatistics) -> float:
    """In one step."""
    return max(tolerance * field.scale, 10 * LEAST_TOLERANCE * field.size)


def has_moved(field: FieldStatistics) -> bool:
    """Whether it has a range of its own yet."""
    return field.seen.high - field.seen.low > LEAST_RANGE * field.size


def engine_tolerance(tolerance: float, field: FieldStatistics) -> float:
    """An engine measures by the values, so a small range on a large offset needs more digits.

    The factor is a power of 4, so that it seldom changes.
    """
    low, high = field.seen
    if not high - low < max(-low, high) / 4:
        return tolerance
    share = 4.0 ** math.ceil(math.log(max((high - low) / max(-low, high), LEAST_RANGE), 4))
    return max(tolerance * share, min(tolerance, LEAST_TOLERANCE))
