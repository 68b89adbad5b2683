"""When a long action calls its ``OnProgress``."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from parcut.engines.base import OnProgress

LEAST_PRODUCTS = 100
"""For each member. No ordinary step has as many, so on a large mesh too it gains no reduction."""
LEAST_WORK = 1e8
"""In products with one node, of which a core does about this many in a tenth of a second."""
CALL = 5000
"""What starting a product costs, in the same unit."""


class ProgressMeter:
    """Counts work, which is the same on every rank, where a clock would not be."""

    def __init__(self, on_progress: OnProgress, block: int, members: int) -> None:
        self._on_progress, self._block, self._members = on_progress, block, members
        self._spent = self._done = 0.0

    def begin(self) -> None:
        """A new action starts."""
        self._spent = self._done = 0.0

    def stride(self, members: int) -> int:
        """How many products with so many members lie between two pulses."""
        by_work = LEAST_WORK / (members * self._block + CALL)
        return math.ceil(max(by_work, LEAST_PRODUCTS * self._members / members))

    def spend(self, products: float, members: int, progress: float) -> None:
        """Count products that took these members through ``progress`` of their step."""
        self._done += progress * members / self._members
        self._spent += products / self.stride(members)
        if self._spent >= 1:
            self._spent = 0.0
            self._on_progress(min(self._done, 1.0))

    @contextmanager
    def open_ended(
        self, members: int, progress: float, expected: int
    ) -> Iterator[Callable[[int], None]]:
        """Gives a counter for work whose products are known only roughly beforehand."""
        left = progress

        def count(products: int) -> None:
            nonlocal left
            share = left * min(products / expected, 0.5)
            left -= share
            self.spend(products, members, share)

        yield count
        # The products around a solve count too: one with a zero start has no others.
        self.spend(2, members, left)
