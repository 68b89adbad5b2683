"""An unstable state that grows from an engine's own errors. Needs no MPI."""

import math

from parcut.case.specs.case import Case
from parcut.diagnostics.step import Step
from parcut.model.equilibria import Rest

TRANSFORM, WAVES = 1e-13, 1e-7
"""The noise that the spectral engine, and the Fourier basis, spread over the whole box."""
VISIBLE, STIRRING = 3e-3, 1e-5


class Rounding:
    """Products with the operator keep 0 as it is, but any other value only to their tolerance."""

    def __init__(self, case: Case, engine: str, rest: Rest) -> None:
        self._case, self._engine, self._rest = case, engine, rest
        self._noise = case.solver.tolerance / 100 if rest.value else 0.0
        if engine == "spectral":
            self._noise = WAVES if case.mesh.basis == "fourier" else TRANSFORM

    @property
    def threatens(self) -> bool:
        return self._reaches(VISIBLE) < self._case.time.end

    def is_stirring(self, step: Step) -> bool:
        """Whether the noise is about to matter, with some of the state left for it to grow in."""
        stats, (_, n, value) = step.level.fields[self._rest.field], self._rest
        margin = 0.05 * step.scales[n]
        return (
            self._reaches(STIRRING) < step.level.time
            and stats.min - margin <= value <= stats.max + margin
            and stats.size > 0
        )

    def _reaches(self, size: float) -> float:
        growth = math.log(size / self._noise) if self._noise else math.inf
        return self._case.time.begin + growth / self._rest.growth

    @property
    def warning(self) -> str:
        case, (growth, n, value) = self._case, self._rest
        name, source = case.fields[n].name, f"The rounding of the {self._engine} engine"
        remedy = 'Set solver.engine = "chebyshev", which keeps 0 exactly'
        if case.mesh.basis == "fourier":
            source = "The ripple that the Fourier basis spreads over the box"
            remedy = (
                'Set mesh.basis = "lobatto" with solver.engine = "chebyshev", which keep 0 exactly'
            )
        if value:
            remedy = (
                f"Write the equation for {name} - {value:.6g}, so that this state is 0, and set "
                'solver.engine = "chebyshev", which keeps 0 exactly'
            )
        return (
            f"Part of the box rests at {name} = {value:.6g}, which is unstable at the rate "
            f"{growth:.3g}. {source} grows there, and may spoil the result from about "
            f"t = {self._reaches(VISIBLE):.3g}. {remedy}."
        )
