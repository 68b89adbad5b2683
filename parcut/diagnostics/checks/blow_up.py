"""A solution that runs away. Fixed steps would pass it with finite values, and others collapse."""

import math
from dataclasses import dataclass

import numpy as np

from parcut.diagnostics.step import Step
from parcut.equations.statistics import StepStatistics
from parcut.equations.system import System
from parcut.model.linear import ConservedPart

RUNAWAY = 0.45
"""A growth by the exponential of this in one step is too fast to follow, if it is still rising."""
SUDDEN = 1e4
"""A rate of growth times the time so far. The runaway then comes within 0.1% of that time."""


@dataclass
class Climb:
    """Of a field's largest magnitude. Its fields go into checkpoints."""

    pace: float = 0.0
    """Its rise per time in the last step."""
    rate: float = 0.0
    """The pace's own rate of growth, which is constant in exponential growth."""


def may_blow_up(system: System, level: StepStatistics) -> bool:
    unbounded = any(math.isinf(f.bounds.high - f.bounds.low) for f in level.fields)
    return unbounded and system.model.reacts


def ignition(system: System, step: Step) -> str | None:
    """For adaptive steps: a field's own reaction drives it ever faster, and will not let up."""
    model, time = system.model, step.level.time
    for n, (old, new) in enumerate(zip(step.before.fields, step.level.fields, strict=True)):
        growth, name = -new.least_damping, model.equations[n].name
        is_sudden = growth * (time - system.case.time.begin) > SUDDEN
        if not (is_sudden and growth > -old.least_damping and new.max > old.max):
            continue
        formula = model.reactions.formulas[n]
        if formula and model.reactions.is_uniform(n) and new.bounds.high == math.inf:
            values = np.array([new.max, new.max + 10 * new.scale])
            now, later = formula(model.constants | {"t": time, name: values})
            if later > now > 0 and not system.case.time.until:
                column = f"{name}_max" if system.case.has_fields else "max"
                return (
                    f"{name} runs away at t = {time:.6g}: it has reached {new.max:.4g}, its "
                    f"reaction feeds itself at the rate {growth:.3g}, and nothing in the equation "
                    "ends that. Later values mean little. To finish there, set time.until = "
                    f'"{column} > {new.max:.4g}". To go on, add what uses the fuel up.'
                )
    return None


def blow_up(system: System, climbs: list[Climb], step: Step) -> str | None:
    """Near a blow-up at T the rate is about a constant over T - t, which gives T."""
    found, time = None, step.level.time
    for n, climb in enumerate(climbs):
        old, new = step.before.fields[n], step.level.fields[n]
        pace, before = (new.size - old.size) / step.dt, climb.rate
        climb.rate = math.log(pace / climb.pace) / step.dt if pace > climb.pace > 0 else 0.0
        climb.pace = pace
        quickens = 0 < 1.1 * before < climb.rate and climb.rate * step.dt > RUNAWAY
        if (
            quickens
            and new.size - old.size > 0.1 * step.scales[n]
            and _can_run_away(system, step, n)
        ):
            end = time + step.dt * (before / (climb.rate - before) - 1)
            found = (
                f"{system.case.fields[n].name} grows ever faster, to {new.size:.4g} at "
                f"t = {time:.6g}, and may blow up near t = {end:.3g}. Steps of {step.dt:.3g} "
                "cannot follow that, and values after a blow-up mean nothing. Set time.tolerance = "
                '1e-6 with time.scheme = "auto": adaptive steps follow the growth, and stop if the '
                "solution ends."
            )
    return found


def _can_run_away(system: System, step: Step, n: int) -> bool:
    """Whether the field feeds its own growth more and more, and no bound will end it."""
    old, new, part = step.before.fields[n], step.level.fields[n], system.components[n]
    bound = new.bounds.high if new.max >= -new.min else new.bounds.low
    if math.isfinite(bound) or isinstance(part.linear, ConservedPart):
        return False
    if system.model.reactions.is_uniform(n) and not part.equation.walls_react:
        return -new.least_damping > max(-1.05 * old.least_damping, RUNAWAY / 4 / step.dt)
    return new.error > 0.01 * step.scales[n]
