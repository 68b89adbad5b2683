"""A run in words and numbers: the banner and the summary."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from parcut import kernels
from parcut.case import Case
from parcut.case.specs.equation import Ball, FieldSpec
from parcut.equations.component import Component
from parcut.equations.initial import as_stored
from parcut.equations.statistics import FieldStatistics
from parcut.floating_point import unwarned
from parcut.model.formulas import own
from parcut.model.schedule import ROUNDING
from parcut.output.initial_file import describe_initial
from parcut.output.progress import size
from parcut.output.summary import strict
from parcut.parallel.libraries import versions
from parcut.parallel.memory import peak_bytes
from parcut.schemes.automatic.scheme import Automatic
from parcut.schemes.control.steps import AdaptiveSteps, nominal_step
from parcut.simulation.loop import Simulation
from parcut.simulation.plan import Plan
from parcut.space.transforms import fourier
from parcut.version import __version__


def table(title: str, rows: dict[str, str]) -> str:
    return "\n".join([title, *(f"  {name:<12}{text}" for name, text in rows.items())])


def _times(values: Any) -> str:
    return " x ".join(map(str, values))


def plan_rows(plan: Plan) -> dict[str, str]:
    case, work, source, grid = plan.case, plan.work, plan.case.initial.file, plan.engine.cost.grid
    basis = (
        "in the Fourier basis" if case.mesh.basis == "fourier" else f"of degree {case.mesh.degree}"
    )
    stable = "depends on the solution" if plan.stable_step is None else f"{plan.stable_step:.3g}"
    rows = {
        "nodes": f"{plan.nodes:,} ({_times(case.mesh.cells)} cells {basis})",
        **({"initial": describe_initial(source, work.axes)} if source else {}),
        "ranks": f"{math.prod(grid):,}, in a rank grid of {_times(grid)}",
        "time": _time_row(plan),
        "stiffness": f"τ·λmax = {work.stiffness:.4g}"
        + " at a typical step" * bool(case.time.tolerance),
        "stable step": "any" if plan.stable_step == math.inf else stable,
        "engine": f"{plan.engine.name} ({plan.engine.reason})",
        "memory": f"about {size(plan.bytes_per_rank)} per rank",
    }
    if case.time.steady:
        del rows["stiffness"], rows["stable step"]
    if case.time.scheme == "auto":
        rows["scheme"] = f"{plan.method.name} at first, chosen again as the run goes"
    if plan.samples:
        rows["data"] = f"moving in time, with {plan.samples} samples stored"
    if plan.matrices:
        kinds = ("factorised" if each.is_direct else "iterative" for each in plan.matrices)
        rows["matrix"] = ", ".join(
            f"{each.nodes * each.slots:,} unknowns ({kind})"
            for each, kind in zip(plan.matrices, kinds, strict=True)
        )
    if plan.implicit_bytes > plan.bytes_per_rank / 10:
        rows["if implicit"] = (
            f"{size(plan.implicit_bytes)} more per rank, should auto find it faster and it fits"
        )
    return rows


def _time_row(plan: Plan) -> str:
    time = plan.case.time
    if time.steady:
        return "to the steady state, " + (
            "in one solve" if plan.model.has_one_steady_state else "by implicit steps"
        )
    steps = f"{plan.steps:,} steps of {plan.work.tau:.6g}"
    if time.tolerance:
        steps = f"adaptive steps with tolerance {time.tolerance:g}"
    span = f"from {time.begin:g} " * bool(time.begin) + f"to {time.end:g}"
    span += " or until time.until holds" * bool(time.until)
    return f"{span} in {steps}, by {'auto' if time.scheme == 'auto' else plan.method.name}"


def step_note(case: Case, dt: float) -> str | None:
    """Says so if the step in use is not the one that the case asks for."""
    wanted = nominal_step(case.time)
    if case.time.tolerance or math.isclose(dt, wanted, rel_tol=2 * ROUNDING):
        return None
    return f"time.dt is shortened from {wanted:.6g} to {dt:.6g}, so that the steps end at time.end."


def banner(simulation: Simulation, rows: dict[str, str]) -> str:
    case, method = simulation.case, simulation.scheme.method

    def each(texts: Iterable[str]) -> str:
        pairs = zip(case.fields, texts, strict=True)
        return "; ".join(f"{field.name}: " * case.has_fields + text for field, text in pairs)

    found = {"bounds": each(map(_bounds_text, case.fields, simulation.level.fields))}
    if isinstance(simulation.scheme, Automatic) and simulation.step:
        found["scheme"] = f"{method.name} for now, chosen again as the run goes"
    if any(method.kappas):
        found["stabilised"] = each(f"κ = {kappa:.6g}" for kappa in method.kappas)
    return table(f"parcut {__version__}: {case.name}", plan_rows(simulation.plan) | found | rows)


def _bounds_text(field: FieldSpec, stats: FieldStatistics) -> str:
    if isinstance(field.bounds, Ball):
        return f"the ball of radius {field.bounds.radius:.10g}"
    return "the simplex" if field.bounds == "simplex" else str(stats.bounds)


def summary_of(
    simulation: Simulation, outcome: dict[str, Any], seconds: dict[str, float]
) -> dict[str, Any]:
    """Collective. ``outcome`` has the status, and why if the run did not finish."""
    level, team, observables = simulation.level, simulation.mesh.team, simulation.system.observables
    case, clock, members = simulation.case, simulation.controller, _members(simulation)
    observed = level.observed
    if len(observed) <= sum(map(len, case.output.observables.values())) or any(
        map(math.isnan, observed)
    ):
        observed = observables(simulation.u, level.time)
    slowest, (memory,) = team.reduce(list(seconds.values()), [peak_bytes()])
    goal = "steady" if case.time.steady else "reached" if case.time.until else None
    solver, fft = (
        simulation.scheme.context.linear_solver,
        fourier.library(simulation.plan.engine.name == "spectral"),
    )
    return strict(
        outcome
        | {
            "time": level.time,
            "steps": simulation.step,
            "rejected_steps": clock.rejected if isinstance(clock, AdaptiveSteps) else 0,
            "nodes": simulation.mesh.nodes,
            "ranks": team.size,
            "engine": simulation.plan.engine.name,
            "method": _method(simulation),
            **({"fields": members} if case.has_fields else members["u"]),
            "max_cutoff": max(simulation.totals.cutoffs),
            "energy": observed[0],
            **{kind: values for kind, values in observables.named(observed).items() if values},
            **({goal: simulation.has_arrived} if goal else {}),
            **({"linear_solver": solver} if solver else {}),
            "indicators": simulation.monitor.indicators,
            "errors": _stated_errors(simulation),
            "warnings": simulation.log.warnings,
            "notes": simulation.log.notes,
            "seconds": dict(zip(seconds, slowest, strict=True)),
            "peak_memory_bytes": int(memory),
            "versions": versions() | {"fft": fft, "kernel": kernels.instruction_set},
        }
    )


def _stated_errors(simulation: Simulation) -> dict[str, dict[str, Any]]:
    found = simulation.monitor.errors(simulation.level)
    return {
        field.name: {
            "error": each.time + each.space,
            "cause": "time" if each.time > each.space else "space",
            "time": each.time,
            "space": each.space,
        }
        for field, each in zip(simulation.case.fields, found, strict=True)
    }


def errors_line(summary: dict[str, Any]) -> str:
    causes = {"time": "the steps", "space": "the mesh"}
    parts = (
        f"{each['error']:.1g} in {name}, mostly from {causes[each['cause']]}"
        for name, each in summary["errors"].items()
    )
    return f"Estimated error: {'; '.join(parts)}."


def _method(simulation: Simulation) -> dict[str, Any]:
    """The last in use, and the steps that each one took."""
    scheme, case = simulation.scheme, simulation.case
    method = scheme.method
    kappas = {field.name: kappa for field, kappa in zip(case.fields, method.kappas, strict=True)}
    return {
        "scheme": method.scheme,
        "order": method.order,
        "stabilization": kappas if case.has_fields else kappas["u"],
        "steps": dict(scheme.steps)
        if isinstance(scheme, Automatic)
        else {method.name: simulation.step},
    }


def _members(simulation: Simulation) -> dict[str, dict[str, Any]]:
    totals, found = simulation.totals, {}
    parts = zip(simulation.system.components, simulation.level.fields, totals.cutoffs, strict=True)
    for part, stats, cutoff in parts:
        errors = _errors(simulation, part)
        for i, name in enumerate(part.spec.members):
            row = part.members.start + i
            found[name] = {
                "bounds": stats.bounds,
                "min": totals.mins[row],
                "max": totals.maxs[row],
                "mass": stats.masses[i],
                "max_cutoff": cutoff,
                **{key: values[i] for key, values in errors.items()},
            }
    return found


def _errors(simulation: Simulation, part: Component) -> dict[str, list[float]]:
    """Each member's against the exact solution, at the nodes."""
    exact, variables = part.spec.exact, simulation.system.variables
    if exact is None:
        return {}
    exact = as_stored(simulation.system, part, exact)
    largest, squares = np.zeros((2, part.linear.count))
    with unwarned:
        for patch in variables.patches:
            values = own(variables.at(simulation.level.time, patch), part.spec.name)
            errors = simulation.u.array[part.members, *patch.box] - exact(values)
            largest = np.maximum(largest, [abs(error).max() for error in errors])
            squares += [patch.integrate(error * error) for error in errors]
    most, total = simulation.mesh.team.reduce(largest.tolist(), squares.tolist())
    return {"l2_error": list(map(math.sqrt, total)), "max_error": most}
