"""The predicted seconds of an exponential step and of an implicit one. Needs no MPI.

Both are for one rank, so that the choice between them is the same on any number. The constants are
round figures from profiles, which the benchmark's part ``handover`` puts to the test.
"""

import math
from dataclasses import dataclass, field, replace

from parcut.engines.base import Refusal, Workload
from parcut.engines.choice import ENGINES
from parcut.model.model import Model
from parcut.solvers.choice import Shape

STEP_SECONDS = 1.5e-4
"""Of the time loop itself."""
RATES_CALL, RATES_VALUE, GRADIENT_FACTOR = 3e-5, 8e-9, 6
"""One evaluation of the right side, for each field and for each value, and the factor on both for
a model that is not semilinear."""
IMPLICIT_EVALUATIONS, SOLVES = 10, 4
"""An implicit step's stages, Jacobian and sums cost so many evaluations."""


def evaluation_seconds(model: Model, nodes: int) -> float:
    seconds = RATES_CALL * len(model.equations) + RATES_VALUE * nodes * len(model.case.members)
    return seconds if model.is_semilinear else GRADIENT_FACTOR * seconds


def implicit_seconds(model: Model, shape: Shape) -> float:
    """A constant matrix is factorised in about every third step."""
    renewed = 1 / 3 if model.is_linear(model.equations) else 1.0
    evaluations = IMPLICIT_EVALUATIONS * evaluation_seconds(model, shape.nodes)
    return STEP_SECONDS + evaluations + shape.seconds(SOLVES, renewed)


@dataclass(frozen=True)
class StepCosts:
    model: Model
    work: Workload
    engine: str
    actions: int
    """In each exponential step."""
    shape: Shape
    gain: float
    """The run turns implicit only if that is predicted to be so many times as fast."""
    least_seconds: float
    """And only if it would otherwise take longer than this."""
    _known: dict[int, float] = field(default_factory=dict)

    @property
    def implicit(self) -> float:
        return implicit_seconds(self.model, self.shape)

    def exponential(self, dt: float) -> float:
        """inf if the engine cannot take such a step."""
        if (rung := round(math.log2(dt))) not in self._known:
            alone = (1,) * len(self.work.grid)
            work = replace(self.work, grid=alone, tau=2.0**rung, actions=100)
            try:
                action = ENGINES[self.engine].predict(work).seconds / work.actions
            except Refusal:
                action = math.inf
            evaluation = evaluation_seconds(self.model, self.shape.nodes)
            self._known[rung] = STEP_SECONDS + self.actions * (action + evaluation)
        return self._known[rung]
