"""What the time loop asks of a scheme."""

from functools import lru_cache
from itertools import pairwise
from math import factorial
from typing import Any, Protocol

import numpy as np

from parcut.equations.level import Level
from parcut.space.field import Field
from parcut.space.lobatto import Array


class Scheme(Protocol):
    """Every method is collective. ``history`` and ``save()`` are all that a resume needs."""

    history: list[Field]

    def begin(self, u: Field, level: Level, dt: float, end: float, spare: Field) -> None:
        """Start with no past. ``spare`` may be overwritten."""

    def attempt(self, u: Field, level: Level, dt: float, time: float, out: Field) -> Level:
        """Step from ``u`` to ``out``, which is at ``time``. Returns the rank's level."""

    def accept(self) -> None:
        """The last attempt stands."""

    def save(self) -> dict[str, Any]: ...

    def restore(self, saved: dict[str, Any]) -> None:
        """Make ``history`` ready to be filled from a checkpoint."""


@lru_cache(64)
def polynomial_weights(nodes: tuple[float, ...]) -> Array:
    """W[m, i] is the m-th derivative at 0 of node i's Lagrange polynomial. Do not modify.

    With nodes in units of the step τ, the polynomial through values N_i contributes
    τ Σ_m φ_{m+1} Σ_i W[m, i] N_i.
    """
    weights = np.zeros((max(len(nodes), 1), len(nodes)))
    for i, node in enumerate(nodes):
        column, scale = [1.0], 1.0
        for other in nodes[:i] + nodes[i + 1 :]:
            column = [low - other * high for low, high in pairwise([0, *column, 0])]
            scale *= node - other
        weights[:, i] = [value / scale for value in column]
    return weights * [[factorial(m)] for m in range(len(weights))]
