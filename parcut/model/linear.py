"""The part of each field's equation that an exponential scheme integrates exactly."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from parcut.space.operators.medium import Medium

SHARE_OF_LARGEST = 0.78
"""The constant in the exponential, over the largest diffusivity. Adams of order 2 is stable at any
step above 3/4, and etdrk4 above 1/2. More than that only adds to the error."""
RUNGS = 8
"""The constant moves in so many steps for each doubling, so that engines can reuse their tables."""


class Separated(NamedTuple):
    """L - decay: all that a field in equilibrium adds to its own equation, where L separates."""

    medium: Medium
    decay: float


@dataclass(frozen=True)
class LinearPart:
    """Some members of the solution, which obey u' = P ((L - κ) u + N). Here P is 1."""

    medium: Medium
    members: slice
    diffusivity: float = field(default=0.0, kw_only=True)
    """The constant that stands in the medium for a coefficient that changes, or else 0."""

    @property
    def count(self) -> int:
        return self.members.stop - self.members.start

    def factor(self, rate: float) -> float:
        """What P multiplies a wave by, if -L multiplies it by ``rate``."""
        return 1.0

    def coefficient(self, least: float, largest: float) -> float:
        """The factor on P L that suits a diffusivity which now has this range."""
        wanted = max(SHARE_OF_LARGEST * largest, least)
        if not (self.diffusivity and 0 < wanted < math.inf):
            return 1.0
        return 2 ** (math.ceil(RUNGS * math.log2(wanted / self.diffusivity) - 1e-9) / RUNGS)

    def renewed(self, coefficient: float) -> "LinearPart":
        """The part whose P is as it is once a run has given P L this factor."""
        return self


@dataclass(frozen=True)
class ConservedPart(LinearPart):
    """Cahn-Hilliard, for which L is gradient_energy · Δ and P is -mobility · L."""

    mobility: float
    """The case's mobility over its gradient energy."""

    def factor(self, rate: float) -> float:
        return self.mobility * rate

    def renewed(self, coefficient: float) -> LinearPart:
        return self if coefficient == 1 else replace(self, mobility=self.mobility * coefficient)
