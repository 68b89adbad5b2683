"""A run in words and numbers: the banner and the summary."""

import math
from typing import Any

import numpy as np

from parcut.case import Case
from parcut.output.progress import size
from parcut.output.summary import strict
from parcut.parallel.libraries import versions
from parcut.parallel.memory import peak_bytes
from parcut.schemes.clocks import ROUNDING, AdaptiveClock, nominal_step
from parcut.simulation.loop import Simulation
from parcut.simulation.plan import Plan
from parcut.version import __version__


def table(title: str, rows: dict[str, str]) -> str:
    return "\n".join([title, *(f"  {name:<12}{text}" for name, text in rows.items())])


def _times(values: Any) -> str:
    return " x ".join(map(str, values))


def plan_rows(plan: Plan) -> dict[str, str]:
    case, work, time = plan.case, plan.work, plan.case.time
    scheme = f"adams of order {time.order}" if time.scheme == "adams" else time.scheme
    steps = f"{plan.steps:,} steps of {work.tau:.6g}"
    if time.tolerance:
        steps = f"adaptive steps with tolerance {time.tolerance:g}"
    stable = "depends on the solution" if plan.stable_step is None else f"{plan.stable_step:.3g}"
    return {
        "nodes": f"{plan.nodes:,} ({_times(case.mesh.cells)} cells of degree {case.mesh.degree})",
        "ranks": f"{math.prod(work.grid):,}, in a rank grid of {_times(work.grid)}",
        "time": f"to {time.end:g} in {steps}, by {scheme}",
        "stiffness": f"τ·λmax = {work.stiffness:.4g}" + " at a typical step" * bool(time.tolerance),
        "stable step": "any" if plan.stable_step == math.inf else stable,
        "engine": f"{plan.engine.name} ({plan.engine.reason})",
        "memory": f"about {size(plan.bytes_per_rank)} per rank",
    }


def step_note(case: Case, dt: float) -> str | None:
    """Says so if the step in use is not the one that the case asks for."""
    wanted = nominal_step(case.time)
    if case.time.tolerance or math.isclose(dt, wanted, rel_tol=2 * ROUNDING):
        return None
    return f"time.dt is shortened from {wanted:.6g} to {dt:.6g}, so that the steps end at time.end."


def banner(simulation: Simulation, rows: dict[str, str]) -> str:
    own = {"bounds": str(simulation.level.bounds)}
    if simulation.equation.kappa:
        own["stabilised"] = f"κ = {simulation.equation.kappa:.6g}"
    title = f"parcut {__version__}: {simulation.case.name}"
    return table(title, plan_rows(simulation.plan) | own | rows)


def summary_of(
    simulation: Simulation, outcome: dict[str, Any], seconds: dict[str, float]
) -> dict[str, Any]:
    """Collective. ``outcome`` has the status, and why if the run did not finish."""
    level, totals, team = simulation.level, simulation.totals, simulation.mesh.team
    energy = level.energy * team.is_root
    if math.isnan(energy):
        energy = simulation.equation.energy(simulation.u, level.time)
    slowest, (memory, energy) = team.reduce(list(seconds.values()), [peak_bytes(), energy])
    clock = simulation.clock
    return strict(
        outcome
        | {
            "time": level.time,
            "steps": simulation.step,
            "rejected_steps": clock.rejected if isinstance(clock, AdaptiveClock) else 0,
            "nodes": simulation.mesh.nodes,
            "ranks": team.size,
            "engine": simulation.plan.engine.name,
            "bounds": level.bounds,
            "min": totals.min,
            "max": totals.max,
            "mass": level.mass,
            "energy": energy,
            "max_cutoff": totals.cutoff,
            **_errors(simulation),
            "warnings": simulation.log.warnings,
            "notes": simulation.log.notes,
            "seconds": dict(zip(seconds, slowest, strict=True)),
            "peak_memory_bytes": int(memory),
            "versions": versions(),
        }
    )


def _errors(simulation: Simulation) -> dict[str, float]:
    """Against ``output.exact``, at the nodes."""
    exact, mesh = simulation.case.output.exact, simulation.mesh
    if exact is None:
        return {}
    largest = square = 0.0
    with np.errstate(all="ignore"):
        for patch in mesh.patches:
            values = simulation.equation.values(simulation.level.time, patch)
            error = simulation.u.array[patch.box] - exact(values)
            largest = np.maximum(largest, abs(error).max())
            square += patch.integrate(error * error)
    (largest,), (square,) = mesh.team.reduce([largest], [square])
    return {"l2_error": math.sqrt(square), "max_error": largest}
