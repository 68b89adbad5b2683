"""When ``auto`` enters the implicit scheme, and when it leaves it again.

An implicit step is as long as accuracy allows, so it changes a field by about tolerance^(1/3) of
its scale. The change in an exponential step thus tells how much longer an implicit one would be.
"""

import math
from dataclasses import dataclass

from parcut.equations.statistics import StepStatistics
from parcut.schemes.automatic.costs import StepCosts

LOOK = 6
"""Steps between two looks, at the least. The wait doubles each time the run leaves."""
RISING = 2.0
"""Steps that have grown by more than this since the last look say little about later ones."""
LEAST_SAVING = 30
"""In implicit steps: setting up the matrix and starting afresh must be worth it."""
MARGIN = 1.5
"""The run leaves if exponential steps are predicted to be so many times as fast."""


@dataclass
class Switch:
    """Its fields go into checkpoints."""

    wait: int = LOOK
    age: int = 0
    """The steps since the last look."""
    wish: float = 0.0
    """The step at the last look."""
    explicit_step: float = math.inf
    explicit_rate: float = 0.0
    """The last exponential step, and the fastest rate at that time."""

    def enters(
        self, costs: StepCosts, level: StepStatistics, dt: float, wish: float, longest: float
    ) -> bool:
        """After an exponential step of length ``dt``."""
        spec, self.age = costs.model.case.time, self.age + 1
        left, each = spec.end - level.time, costs.exponential(wish)
        if each < math.inf:
            if math.isnan(level.fields[0].change) or not self._has_settled(wish):
                return False
            moved = max(field.change / field.scale for field in level.fields)
            accurate = dt * (spec.tolerance or 0) ** (1 / 3) / max(moved, 1e-300)
            # Where output or data have cut the step short, they will cut any other too.
            implicit = costs.implicit / min(accurate, longest if dt > wish / 4 else dt)
            seconds = left * each / (wish if dt > wish / 4 else dt)
            least = max(costs.least_seconds, LEAST_SAVING * costs.implicit)
            if seconds < max(costs.gain * left * implicit, least):
                return False
        self.explicit_step, self.explicit_rate, self.wish = wish, _fastest(level), 0.0
        return True

    def leaves(self, costs: StepCosts, level: StepStatistics, wish: float) -> bool:
        """After an implicit step."""
        self.age += 1
        if not self._has_settled(wish):
            return False
        step, rate = self.explicit_step, _fastest(level)
        if step * self.explicit_rate > 0.05:  # That rate is what held the step back.
            step = step * self.explicit_rate / rate if rate else math.inf
        step = min(step, wish)
        if not step > 0 or MARGIN * costs.exponential(step) / step > costs.implicit / wish:
            return False
        self.wait, self.wish = 2 * self.wait, 0.0
        return True

    def _has_settled(self, wish: float) -> bool:
        if self.age < self.wait:
            return False
        self.age, self.wish, before = 0, wish, self.wish
        return wish <= RISING * before

    @property
    def is_due(self) -> bool:
        """Whether the next step is looked at, and so must measure its change."""
        return self.age + 1 >= self.wait


def _fastest(level: StepStatistics) -> float:
    return max(max(field.damping, field.transport, 0.0) for field in level.fields)
