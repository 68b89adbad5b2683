"""The source of a Cahn-Hilliard field, which adds to u itself and not to its chemical potential.

An engine multiplies every term by P, but a source b has none. Since A = τ P (L - κ),

    φ_j(A) b = b/j! + φ_{j+1}(A) P τ (L - κ) b,

which an engine can do. The mass then changes by the first term alone, exactly.
"""

import math
from collections.abc import Sequence
from contextlib import ExitStack

import numpy as np

from parcut import kernels
from parcut.engines.base import Action, Engine
from parcut.equations.system import System
from parcut.space.grid.lobatto import Array
from parcut.space.grid.vector import Vector
from parcut.space.operators.operator import Operator


class ConservedSource:
    """Takes the actions that have samples of the moving data among their terms. Collective."""

    def __init__(self, system: System, engine: Engine) -> None:
        self._pool, self._engine = system.pool, engine
        self._fed = [
            (n, part.members, Operator(system.mesh, part.linear.medium))
            for n, part in enumerate(system.components)
            if part.spec.is_fed_directly
        ]

    def advance(
        self,
        u: Vector,
        tau: float,
        fields: Sequence[Vector],
        weights: Array,
        out: Vector,
        kappas: Sequence[float],
        slope: Vector | None,
        samples: int,
    ) -> None:
        """``Engine.advance``, where so many of the last ``fields`` are samples."""
        if not self._fed:
            self._engine.advance(Action(u, tau, fields, weights, out, kappas, slope))
            return
        others, rows = len(fields) - samples, np.vstack([weights, np.zeros(len(fields))])
        data, shares = fields[others:], rows[: samples + 1, others:]
        with ExitStack() as cleanup:
            terms = [cleanup.enter_context(self._pool.borrowed()) for _ in shares]
            for term, share in zip(terms, shares, strict=True):
                term.combine(data, share)
            self._raise(terms, tau, kappas)
            both = np.hstack([rows[:, :others], np.eye(len(rows), len(terms))])
            self._engine.advance(
                Action(u, tau, [*fields[:others], *terms], both, out, kappas, slope)
            )
        direct = np.array([1 / math.factorial(j) for j in range(1, len(shares) + 1)]) @ shares
        for _, members, _ in self._fed:
            stacks = [field.array[members] for field in (out, *data)]
            kernels.weigh(stacks[0], stacks, np.array([1, *direct]))
        out.touch()

    def _raise(self, terms: Sequence[Vector], tau: float, kappas: Sequence[float]) -> None:
        """Move each fed field's b_j to the next term, as τ (L - κ) b_j."""
        for n, members, operator in self._fed:
            stacks = [term.array[members] for term in terms]
            for j in reversed(range(len(stacks) - 1)):
                operator.apply(stacks[j], stacks[j + 1], tau, -tau * kappas[n])
            stacks[0][...] = 0
        for term in terms:
            term.touch()
