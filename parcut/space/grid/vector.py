"""A distributed field: one PETSc vector and its local array."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from parcut import kernels
from parcut.parallel.libraries import petsc
from parcut.space.grid.lobatto import Array

PAGE, STAGGER = 4096, 9 * 64
"""In bytes. Each array starts nine cache lines further into a page than the one before, so that
arrays that are read side by side do not compete for the same sets of the cache."""
SPARE = 16
"""``Vector.room`` is longer than the block by one part in so many."""

_stamps = itertools.count()
_allocations = itertools.count()


def allocate(shape: Sequence[int]) -> Array:
    """An array of zeros that starts on a cache line."""
    return _zeros(math.prod(shape), 0).reshape(shape)


def _zeros(size: int, slack: int) -> Array:
    """Zeros, and then ``slack`` values that are never written here, and so take no memory yet."""
    memory = np.empty(size + slack + PAGE // 8)  # np.zeros would not ask for huge pages.
    offset = (next(_allocations) * STAGGER - memory.ctypes.data) % PAGE // 8
    memory[offset : offset + size] = 0
    return memory[offset : offset + size + slack]


class Vector:
    """``array`` is the rank's block, indexed ``[z, y, x]``, or a stack ``[member, z, y, x]``.

    ``vec`` shares its memory. So does ``room``, which is flat and a little longer, because a rank's
    share of the modes may be larger than its block.

    ``stamp`` is a version number of the contents, by which an engine knows whether its cached
    transform is still valid. Whoever writes to the array must call ``touch``.
    """

    def __init__(self, shape: Sequence[int], comm: Any) -> None:
        size = math.prod(shape)
        self.room = _zeros(size, size // SPARE)
        self.array = self.room[:size].reshape(shape)
        self.vec = (
            petsc().Vec().createWithArray(self.array.ravel(), (self.array.size, None), 1, comm)
        )
        self.touch()

    def touch(self) -> None:
        self.stamp = next(_stamps)

    def combine(self, fields: Sequence["Vector"], weights: Array) -> None:
        """Become Σ weights[i] fields[i], in one pass."""
        kernels.weigh(self.array, [field.array for field in fields], weights)
        self.touch()

    def close(self) -> None:
        self.vec.destroy()
