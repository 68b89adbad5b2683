"""Warnings for runs that stay within their bounds and are wrong all the same."""

import math
from dataclasses import dataclass, field

from parcut.case.model import TimeSpec
from parcut.equations import stiffness
from parcut.equations.equation import Equation
from parcut.equations.level import Level
from parcut.schemes.stability import growth, stable_step
from parcut.space.axis import largest_rate

HARMLESS = 2e-4
"""An instability that ends this near the extreme values, relatively, can grow no larger."""
LARGE_CLIP, LONG_CLIP = 5e-3, 20
"""A relative clip that is large, and the steps for which it must stay so."""


@dataclass
class Advice:
    """Sees every reduced level, and speaks once of each kind. Its fields go into checkpoints."""

    log_growth: float = 0.0
    clipped_steps: int = 0
    first_energy: float = math.nan
    least_energy: float = math.nan
    said: list[str] = field(default_factory=list)

    def review(self, equation: Equation, spec: TimeSpec, level: Level, dt: float) -> list[str]:
        """The new warnings."""
        warnings = []
        checks = {"stability": self._stability, "clip": self._clip, "energy": self._energy}
        for kind, check in checks.items():
            # A clip is only a symptom where the step is known to be unstable.
            explained = kind == "clip" and "stability" in self.said
            if (
                kind not in self.said
                and not explained
                and (text := check(equation, spec, level, dt))
            ):
                self.said.append(kind)
                warnings.append(text)
        return warnings

    def _stability(self, equation: Equation, spec: TimeSpec, level: Level, dt: float) -> str | None:
        """Speaks when a disturbance would have doubled."""
        method, kappa = (spec.scheme, spec.order), equation.kappa
        limit = stable_step(*method, level.stiffness, kappa)
        if dt <= limit:
            self.log_growth = 0.0
            return None
        rate = stiffness.of_level(equation, level, HARMLESS)
        factor = growth(*method, dt, rate, kappa) if rate > 0 else 1
        self.log_growth = max(self.log_growth + math.log(max(factor, 1e-3)), 0)
        if self.log_growth < math.log(2):
            return None
        return (
            f"At t = {level.time:.6g} the step {dt:.3g} is beyond the stability limit {limit:.3g} "
            f"for max(-f') = {level.stiffness:.4g}. The result may stay within the bounds and "
            f"still be wrong. {_remedies(equation, spec, level, dt)}"
        )

    def _clip(self, equation: Equation, spec: TimeSpec, level: Level, dt: float) -> str | None:
        large = level.cutoff > LARGE_CLIP * level.size
        self.clipped_steps = self.clipped_steps + 1 if large else 0
        if self.clipped_steps < LONG_CLIP:
            return None
        return (
            f"The cut-off has stayed large for {LONG_CLIP} steps ({level.cutoff:.2g} at t = "
            f"{level.time:.6g}), so it is shaping the result. Refine mesh.cells if fronts are "
            f"thinner than a cell, try time.dt = {dt / 2:.3g}, or check that the equation "
            "itself respects equation.bounds."
        )

    def _energy(self, equation: Equation, spec: TimeSpec, level: Level, dt: float) -> str | None:
        if not equation.is_gradient_flow or not math.isfinite(level.energy):
            return None
        if math.isnan(self.first_energy):
            self.first_energy = self.least_energy = level.energy
        self.least_energy = min(self.least_energy, level.energy)
        rates = largest_rate(equation.mesh.axes) + abs(level.stiffness)
        rounding = 1e-13 * rates * level.size * level.size * equation.mesh.volume
        rise = level.energy - self.least_energy
        if rise <= rounding + 1e-6 * (self.first_energy - self.least_energy) + 1e-9 * abs(
            level.energy
        ):
            return None
        return (
            f"The energy rose by {rise:.3g} at t = {level.time:.6g}, though this equation can only "
            f"lower it. Try time.dt = {dt / 2:.3g} or less."
        )


def _remedies(equation: Equation, spec: TimeSpec, level: Level, dt: float) -> str:
    """Each would be enough alone. They allow for a field that goes on to reach its bounds."""
    rate, kappa = level.stiffness, equation.kappa
    if equation.reaction and equation.reaction.uniform and math.isfinite(sum(level.bounds)):
        worst = equation.reaction.steepest(*level.bounds, equation.values(level.time))
        rate = max(rate, worst) if worst < math.inf else rate
    found = [f"time.dt = {0.9 * stable_step(spec.scheme, spec.order, rate, kappa):.2g}"]
    if spec.scheme == "adams":
        orders = [k for k in range(1, spec.order) if dt < stable_step("adams", k, rate, kappa)]
        found += [f"time.order = {orders[-1]}"] if orders else []
    for trial in (float(f"{rate * share:.2g}") for share in (0.25, 0.5, 0.75, 1)):
        if all(dt < stable_step(spec.scheme, spec.order, rate * part, trial) for part in (0.25, 1)):
            found.append(f"time.stabilization = {trial:g}")
            break
    found += ["time.tolerance = 1e-5 for adaptive steps"] if spec.scheme == "adams" else []
    return f"Set {', or '.join(found)}."
