"""Terms that add to a Cahn-Hilliard field itself, and not to its chemical potential.

Such are its source, and all of N in a model that is not semilinear.

An engine multiplies every term by P, but such a term b has none. Since A = τ P (L - κ),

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
from parcut.space.grid.vector import Vector
from parcut.space.operators.operator import Operator


class ConservedSource:
    """Collective."""

    def __init__(self, system: System, engine: Engine) -> None:
        self._pool, self._engine = system.pool, engine
        self._fed = [
            (n, part.members, Operator(system.mesh, part.linear.medium))
            for n, part in enumerate(system.components)
            if system.model.is_fed_directly(part.equation)
        ]

    def advance(self, action: Action, count: int) -> None:
        """``Engine.advance``, where so many of the last inputs are such terms."""
        if not (self._fed and count):
            self._engine.advance(action)
            return
        inputs, out = action.inputs, action.out
        others, rows = len(inputs) - count, np.vstack([action.weights, np.zeros(len(inputs))])
        data, shares = inputs[others:], rows[: count + 1, others:]
        with ExitStack() as cleanup:
            terms = [cleanup.enter_context(self._pool.borrowed()) for _ in shares]
            for term, share in zip(terms, shares, strict=True):
                term.combine(data, share)
            self._raise(terms, action)
            both = np.hstack([rows[:, :others], np.eye(len(rows), len(terms))])
            self._engine.advance(action._replace(inputs=[*inputs[:others], *terms], weights=both))
        direct = np.array([1 / math.factorial(j) for j in range(1, len(shares) + 1)]) @ shares
        for _, members, _ in self._fed:
            stacks = [field.array[members] for field in (out, *data)]
            kernels.weigh(stacks[0], stacks, np.array([1, *direct]))
        out.touch()

    def _raise(self, terms: Sequence[Vector], action: Action) -> None:
        """Move each fed field's b_j to the next term, as τ (L - κ) b_j."""
        for n, members, operator in self._fed:
            stacks, tau = [term.array[members] for term in terms], action.tau_of(n)
            for j in reversed(range(len(stacks) - 1)):
                operator.apply(stacks[j], stacks[j + 1], tau, -tau * action.kappas[n])
            stacks[0][...] = 0
        for term in terms:
            term.touch()
