"""Fixed steps beyond the scheme's stability limit. Adaptive steps look after themselves."""

import math

from parcut.diagnostics.checks.symptoms import Symptoms
from parcut.diagnostics.step import Step
from parcut.equations.rates.bounds import foreseen, of_range
from parcut.equations.system import System
from parcut.model.bounds import Bounds
from parcut.model.linear import ConservedPart
from parcut.schemes.exponential.stability import TURN, field_step, parts_under, worst_growth

HARMLESS = 2e-4
"""An instability that ends this near the extreme values, relatively, can grow no larger."""
NOTICEABLE = 1e-3
"""A disturbance counts once a step's error or its clip is this share of the field's range."""


def instability(system: System, seen: Symptoms, step: Step) -> str | None:
    """Speaks when a disturbance would have doubled, and one can be seen."""
    method, level, dt = step.method, step.level, step.dt
    if system.case.time.tolerance or method.scheme not in TURN:
        return None
    limits = [
        field_step(*method[:2], part, f.damping, kappa, max(f.least_damping, 0) * bool(kappa))
        for part, f, kappa in zip(
            parts_under(system.model, method), level.fields, method.kappas, strict=True
        )
    ]
    if dt <= (limit := min(limits)):
        seen.log_growth = 0.0
        return None
    n = limits.index(limit)
    stats, kappa = level.fields[n], method.kappas[n]
    if isinstance(system.components[n].linear, ConservedPart):
        factor = dt / limit if limit else math.inf
    else:
        values, measured = Bounds(stats.min, stats.max), (stats.least_damping, stats.damping)
        rate = max(of_range(system, n, values, measured, level.time, HARMLESS)[1], 0)
        factor = worst_growth(*method[:2], dt, rate, kappa, max(stats.least_damping, 0))
    seen.log_growth = max(seen.log_growth + math.log(max(factor, 1e-3)), 0)
    visible = NOTICEABLE * step.scales[n]
    if seen.log_growth < math.log(2) or not (stats.error > visible or stats.cutoff > visible):
        return None
    shift = f" and κ = {kappa:.4g}" if kappa else ""
    return (
        f"At t = {level.time:.6g} the step {dt:.3g} is beyond the stability limit {limit:.3g} "
        f"for {_cause(system, n, stats.damping)}{shift}. The result may stay within the bounds "
        f"and still be wrong. {_remedies(system, step, n)}"
    )


def _cause(system: System, n: int, rate: float) -> str:
    case, part = system.case, system.components[n]
    owner = f" of {part.spec.name}" * case.has_fields
    sources = ["its reaction"] * bool(part.spec.reaction or case.equation.potential)
    sources += ["the coupling"] * (system.model.reactions.coupled and len(case.members) > 1)
    sources += ["the flux through its walls"] * part.equation.walls_react
    if sources == ["its reaction"]:
        return f"max(-f') = {rate:.4g}{owner}"
    return f"the rate {rate:.4g}{owner} (from {' and '.join(sources)})"


def _remedies(system: System, step: Step, n: int) -> str:
    """Each would be enough alone. A first-order scheme, or a κ above 1/dt, would be stable too,
    but would only trade the chatter for fronts that move too slowly."""
    spec, part, kappa, dt = system.case.time, system.components[n], step.method.kappas[n], step.dt
    least, rate = foreseen(system, n, step.level)
    if isinstance(part.linear, ConservedPart):
        # A conserved field has no maximum principle that draws it to its bounds.
        rate = min(rate, 1.5 * step.level.fields[n].damping)

    def safe_step(order: int, kappa: float) -> float:
        return 0.95 * field_step(spec.scheme, order, part.linear, rate, kappa, least)

    # The limits of these schemes are so long that a step near them would not be accurate.
    roomy = spec.scheme != "adams" or spec.order < 3
    safe = min(safe_step(spec.order, kappa), dt) * (
        0.1 if spec.order < 3 else 0.4 if roomy else 0.95
    )
    found = [f"time.dt = {safe:.2g}"] if safe > 1e-9 * spec.span else []
    if not roomy and dt * kappa <= 1:
        orders = [k for k in range(3, spec.order) if dt < safe_step(k, kappa)]
        found += [f"time.order = {orders[-1]}"] if orders else []
    for trial in (float(f"{max(rate, 0) * share:.2g}") for share in (0, 0.25, 0.5, 0.75, 1)):
        if not roomy and dt * trial <= 1 and dt < safe_step(spec.order, trial):
            found.append(f"time.stabilization = {trial:g}")
            break
    if spec.start == "exponential" or not found:
        unfit = (
            spec.start != "exponential" or dt * kappa > 1 or isinstance(part.linear, ConservedPart)
        )
        scheme = ' with time.scheme = "auto"' * unfit
        found.insert(0, f"time.tolerance = 1e-5{scheme} for adaptive steps")
    return f"Set {', or '.join(found)}."
