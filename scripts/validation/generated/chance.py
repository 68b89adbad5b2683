"""Seeded random choices."""

import random


class Chance(random.Random):
    def between(self, low: float, high: float) -> float:
        return round(self.uniform(low, high), 4)

    def decades(self, low: float, high: float) -> float:
        """Evenly spread in the logarithm."""
        return float(f"{low * (high / low) ** self.random():.4g}")

    def one_in(self, count: float) -> bool:
        return self.random() * count < 1
