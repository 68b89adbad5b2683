"""Which of PETSc's solvers suits a matrix, and what it will cost. Needs no MPI.

The figures are round estimates from the counts of nested dissection, for a core that does a few
billion operations a second. The benchmark's parts ``handover`` and ``stiff`` show how they hold.
"""

import math
from typing import NamedTuple

MOST_DIRECT = {1: math.inf, 2: 150_000, 3: 6_000}
"""By dimension, the nodes up to which factorising is faster than multigrid for one field."""
COUPLED_DIRECT = 8
"""Multigrid does not see how fields are coupled, so systems stay direct up to this times more."""
ASSEMBLY_BYTES, ASSEMBLY_SECONDS = 60, 4e-8
"""For each entry of the matrix."""
FACTOR_BYTES, OPERATION_SECONDS, SOLVE_SECONDS = 12, 2.5e-10, 2e-9
"""For each entry of the factors, each operation of a factorisation, and each entry in a solve."""
MULTIGRID_BYTES, MULTIGRID_SECONDS = 25, 1e-7
"""For each entry of the matrix: the hierarchy and the Krylov basis, and one whole solve."""


class Shape(NamedTuple):
    """Of a matrix."""

    sizes: tuple[int, ...]
    """The nodes along each axis."""
    degree: int
    slots: int
    """The unknowns at each node."""
    entries_per_node: float

    @property
    def nodes(self) -> int:
        return math.prod(self.sizes)

    @property
    def entries(self) -> float:
        return self.nodes * self.entries_per_node

    @property
    def dimension(self) -> int:
        """An axis of a cell or two adds little to the cost of a factorisation."""
        return max(sum(size > 2 * self.degree + 1 for size in self.sizes), 1)

    @property
    def is_direct(self) -> bool:
        most = MOST_DIRECT[self.dimension] * (COUPLED_DIRECT if self.slots > 1 else 1)
        return self.nodes * self.slots <= most

    @property
    def _separator(self) -> float:
        """The unknowns on a cut across the longest axis, which nested dissection makes dense."""
        return self.slots * self.nodes / max(self.sizes)

    @property
    def factor_entries(self) -> float:
        unknowns = self.nodes * self.slots
        fill = (2, 5 * math.log2(self.nodes), 12 * self.nodes ** (1 / 3))[self.dimension - 1]
        across = self.slots * (self.degree + 1) if self.dimension > 1 else self._separator
        return self.entries + unknowns * (fill * self.slots + across)

    @property
    def bytes(self) -> float:
        """On all ranks together."""
        solver = FACTOR_BYTES * self.factor_entries
        solver = solver if self.is_direct else MULTIGRID_BYTES * self.entries
        return ASSEMBLY_BYTES * self.entries + solver

    def seconds(self, solves: int, renewed: float) -> float:
        """For this many solves, where the matrix is new this share of the time."""
        assembly = renewed * ASSEMBLY_SECONDS * self.entries
        if not self.is_direct:
            return assembly + (solves + renewed) * MULTIGRID_SECONDS * self.entries
        operations = 2 * self.factor_entries**2 / (self.nodes * self.slots)
        solving = solves * SOLVE_SECONDS * self.factor_entries
        return assembly + renewed * OPERATION_SECONDS * operations + solving
