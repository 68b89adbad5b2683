"""A distributed field: one PETSc vector and its local array."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from parcut import kernels
from parcut.parallel.libraries import petsc
from parcut.space.grid.lobatto import Array

_stamps = itertools.count()
_allocations = itertools.count()


def allocate(shape: Sequence[int]) -> Array:
    """Zeros that start on a cache line, staggered so that many can stream side by side."""
    return _zeros(math.prod(shape), 0).reshape(shape)


def _zeros(size: int, slack: int) -> Array:
    """The slack after them is not touched, so it takes no memory until it is used."""
    memory = np.empty(size + slack + 512)  # np.zeros would not ask for huge pages.
    offset = (next(_allocations) * 9 * 64 - memory.ctypes.data) % 4096 // 8
    memory[offset : offset + size] = 0
    return memory[offset : offset + size + slack]


class Vector:
    """``array`` is the rank's block, indexed ``[z, y, x]``, or a stack ``[member, z, y, x]``.

    ``vec`` shares its memory. So does ``room``, which is flat and a little longer, because a rank's
    share of the modes may be larger than its block.

    ``stamp`` names the present contents, so that an engine can keep what it derived from them.
    Whoever writes to the field calls ``touch``.
    """

    def __init__(self, shape: Sequence[int], comm: Any) -> None:
        size = math.prod(shape)
        self.room = _zeros(size, size // 16)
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
