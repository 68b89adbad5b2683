"""Signs that a run within its bounds is wrong all the same: a lasting clip, a rising energy."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from parcut.case.specs.case import Case
from parcut.diagnostics.step import Step
from parcut.diagnostics.wording import finer_mesh, two_digits
from parcut.equations.statistics import StepStatistics
from parcut.equations.system import System
from parcut.model.bounds import bounds_key

LARGE_CLIP, LONG_CLIP = 1e-2, 20
"""An overshoot that is large beside half the scale, and the steps for which it must stay so.
The clips must also add up to the product of the two, which is four times what smoothing a jump in
the data takes."""
SUSPECT = 5e-3
"""An indicator above this points to the likely cause of a clip."""


@dataclass
class Symptoms:
    """Its fields go into checkpoints."""

    log_growth: float = 0.0
    """Of a disturbance, since the step became unstable."""
    clipped_steps: int = 0
    clipped_sum: float = 0.0
    first_energy: float = math.nan
    least_energy: float = math.nan
    said: list[str] = field(default_factory=list)
    """The kinds of warning that have been given, or that another one has explained."""


def lasting_clip(
    system: System, seen: Symptoms, step: Step, indicators: Mapping[str, float]
) -> str | None:
    """A clip shrinks with the step, so it is judged by the overshoot that it holds back: what
    would build up before the reaction pulled it in, or the run ended."""
    if not (step.level.cutoff or seen.clipped_steps):
        return None
    pairs = zip(step.level.fields, system.model.equations, strict=True)
    stats, equation = max(pairs, key=lambda pair: pair[0].cutoff / pair[0].scale)
    spec = equation.spec
    # The simplex's force is a term, and beside a sharp front the cut-off only moves some mass.
    if spec.bounds == "simplex" or equation.has_sharp_fronts or system.case.time.steady:
        return None
    share = min(step.dt * max(stats.damping, 1 / system.case.time.span), 1)
    if not stats.cutoff > LARGE_CLIP * stats.scale / 2 * share:
        seen.clipped_steps, seen.clipped_sum = 0, 0.0
        return None
    seen.clipped_steps += 1
    seen.clipped_sum += stats.cutoff
    if (
        seen.clipped_steps < LONG_CLIP
        or seen.clipped_sum < LONG_CLIP * LARGE_CLIP * stats.scale / 2
    ):
        return None
    case = system.case
    remedies = [
        f"set {finer_mesh(case, 2)} if fronts are thinner than a cell",
        f"set {_shorter_steps(case, step.dt)} if the solution changes within a few steps",
        f"widen {bounds_key(spec)} if the equation itself leaves them",
    ]
    first = 0 if indicators["space"] > SUSPECT else 1 if indicators["time"] > SUSPECT else 2
    likeliest = remedies.pop(first)
    return (
        f"The cut-off has stayed large for {seen.clipped_steps} steps, {seen.clipped_sum:.2g} "
        f"in all by t = {step.level.time:.6g}, so it is shaping the result. "
        f"{likeliest[0].upper()}{likeliest[1:]}, or {', or '.join(remedies)}."
    )


def _shorter_steps(case: Case, dt: float) -> str:
    if case.time.tolerance:
        return f"time.tolerance = {max(case.time.tolerance / 100, 1e-13):.2g}"
    return f"time.dt = {two_digits(dt / 4)}"


def rising_energy(system: System, seen: Symptoms, step: Step) -> str | None:
    """For equations that are a gradient flow."""
    level = step.level
    if not math.isfinite(level.energy):
        return None
    if math.isnan(seen.first_energy):
        seen.first_energy = seen.least_energy = level.energy
    if level.energy < seen.least_energy:
        seen.least_energy = level.energy
        return None
    rise, fall = level.energy - seen.least_energy, seen.first_energy - seen.least_energy
    if rise <= 1e-6 * fall + 1e-9 * abs(level.energy) or rise <= _noise(system, level):
        return None
    return (
        f"The energy rose by {rise:.3g} at t = {level.time:.6g}, though this equation can only "
        f"lower it. {_energy_remedy(system, seen, step)}"
    )


def _noise(system: System, level: StepStatistics) -> float:
    """The energy of rounding, and of the tremor that adaptive steps are allowed."""
    share = 1e-13 + (system.case.time.tolerance or 0) ** 2
    pairs = zip(system.components, level.fields, strict=True)
    return system.mesh.volume * sum(
        (1e-13 * part.linear.medium.largest_rate + share * abs(f.damping)) * f.size * f.size
        for part, f in pairs
    )


def _energy_remedy(system: System, seen: Symptoms, step: Step) -> str:
    case = system.case
    if "stability" in seen.said:
        return "The unstable step explains it."
    for spec, stats in zip(case.fields, step.level.fields, strict=True):
        if spec.dynamics == "cahn-hilliard" and stats.cutoff:
            return (
                f"A conserved field that rests on its bounds is no gradient flow. Widen "
                f"{bounds_key(spec)}, or set {_shorter_steps(case, step.dt)}."
            )
    found = [f"Set {_shorter_steps(case, step.dt)}"]
    if seen.clipped_steps:
        found.append(f"set {finer_mesh(case, 2)} if fronts are thinner than a cell")
    if case.equation.energy_density and not all(field.dynamics for field in case.fields):
        found.append("check that equation.energy_density is minus the reaction's integral")
    return f"{', or '.join(found)}."
