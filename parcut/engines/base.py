"""The one interface between schemes and engines."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from parcut.case.specs.time import SolverSpec
from parcut.engines import machine
from parcut.errors import InputError
from parcut.model.linear import LinearPart
from parcut.space.grid.axis import Axis
from parcut.space.grid.layout import largest_block
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Mesh
from parcut.space.grid.vector import Vector

MOST_STIFFNESS = 1e10
"""The largest τ·λmax for the engines built on products. An action then takes about a million
products, and the rounding of the first is 1e-6 of the field."""
USE_IMPLICIT = 'set time.scheme = "implicit"'

OnProgress = Callable[[float], None]
"""Called inside a long action with the fraction that is done, at the same points on every rank.
It may communicate, and may raise on all ranks, after which the engine must still be usable."""


def no_progress(done: float) -> None:
    """For an action that nobody watches."""


class Refusal(InputError):
    """An engine cannot do some work. Only the choice among engines knows which others can."""

    def __init__(self, key: str, cause: str, remedy: str = "") -> None:
        """``remedy`` is a clause in the imperative that names no engine."""
        super().__init__(f"{key}: {cause}.")
        self.key, self.cause, self.remedy = key, cause, remedy

    def advising(self, engines: Sequence[str]) -> InputError:
        """The message for the user, given the engines that accept the work."""
        others = " or ".join(f"--engine {name}" for name in sorted(engines))
        remedies = [text for text in (self.remedy, others and f"use {others}") if text]
        advice = ", or ".join(remedies) or USE_IMPLICIT
        return InputError(f"{self.key}: {self.cause}. {advice[0].upper()}{advice[1:]}.")


@dataclass(frozen=True)
class Workload:
    """What an engine would be asked to do, known before any mesh exists."""

    axes: tuple[Axis, ...]
    grid: tuple[int, ...]
    solver: SolverSpec
    tau: float
    actions: int
    terms: int
    """The most fields in one action, beside u."""
    parts: tuple[LinearPart, ...]
    kappas: tuple[float, ...]
    linearized: bool = False
    """Whether the actions will have a ``slope``."""
    staged: bool = False
    """Whether a step has several actions from the same u."""
    fragile: bool = False
    """Whether an unstable state could grow from rounding that is spread over the whole box."""
    steepest: tuple[float, ...] = ()
    """For each part, the most that minus its slope may be, or 0 if that is not known."""

    @property
    def stiffness(self) -> float:
        """τ·λmax of the stiffest part, with P in it."""
        stiffest = 0.0
        for part, kappa in zip(self.parts, self.kappas, strict=True):
            rate = part.medium.largest_rate
            stiffest = max(stiffest, self.tau * rate * part.factor(rate + kappa))
        return stiffest

    @property
    def block(self) -> list[int]:
        return largest_block(self.axes, self.grid)

    def pointwise_seconds(self, part: LinearPart) -> float:
        """Of an action on a part with no diffusion. With a slope, each node has its own φ."""
        each = machine.POINTWISE_VALUE_WITH_SLOPE if self.linearized else machine.POINTWISE_VALUE
        return machine.POINTWISE_CALL + part.count * math.prod(self.block) * (1 + self.terms) * each

    def require_iterable(self, engine: str) -> None:
        """Refuse what an engine built on products cannot do, or would never finish."""
        if any(axis.basis == "fourier" for axis in self.axes):
            cause = f'the {engine} engine works on elements, not with mesh.basis = "fourier"'
            raise Refusal("solver.engine", cause, 'set mesh.basis = "lobatto"')
        if self.stiffness > MOST_STIFFNESS:
            cause = (
                f"the stiffness τ·λmax = {self.stiffness:.3g} is beyond {MOST_STIFFNESS:g}, the "
                f"limit of the {engine} engine"
            )
            raise Refusal("solver.engine", cause, USE_IMPLICIT)


@dataclass(frozen=True)
class Cost:
    """A prediction for the fullest rank. ``machine`` has its constants."""

    seconds: float
    fields: float
    """Working memory, in local fields of one member."""
    reason: str
    grid: tuple[int, ...]
    """The rank grid that it is for, which the mesh should have. It may not be the workload's."""


class Action(NamedTuple):
    """out = exp(A) u + Σ_j φ_j(A) P b_j, where A = τ P (L - κ + slope).

    Each linear part has its own members, L, P and κ. b_j = Σ_i weights[j - 1, i] inputs[i] for j
    from 1. Only ``out`` changes, and it is none of the other vectors.
    """

    u: Vector
    tau: float
    inputs: Sequence[Vector]
    weights: Array
    out: Vector
    kappas: Sequence[float]
    slope: Vector | None = None
    """A diagonal of either sign. It is zero on Dirichlet nodes, and ignored by a conserved part."""
    tolerances: Sequence[float] | None = None
    """For each part, in place of ``solver.tolerance``. A part meets its tolerance relative to
    max |u|, or to its b_j where u is smaller."""
    coefficients: Sequence[float] | None = None
    """For each part, a factor on its A. With it a scheme renews L without a new engine."""

    def tau_of(self, part: int) -> float:
        return self.tau * self.coefficients[part] if self.coefficients is not None else self.tau


class Engine(Protocol):
    def __init__(
        self,
        mesh: Mesh,
        parts: Sequence[LinearPart],
        solver: SolverSpec,
        on_progress: OnProgress = no_progress,
    ) -> None: ...

    @staticmethod
    def predict(work: Workload) -> Cost:
        """Raises ``Refusal`` if the engine cannot do this work."""

    def advance(self, action: Action) -> None:
        """Fill ``action.out``. Collective.

        Input that is not finite gives output that is not finite, and no error.
        """
