"""The warnings of the two indicators."""

import math

from parcut.case.specs.case import Case
from parcut.diagnostics.step import Step
from parcut.diagnostics.wording import amount, finer_mesh, two_digits

AIM = 0.003
"""The remedies are sized to bring an indicator down to this."""
RIPPLING = 2.0
"""The cell Péclet number above which central differences oscillate."""


def time_warning(case: Case, step: Step, n: int, figure: float, damping: float) -> str:
    """``damping`` is τκ."""
    spec, name, kappa = case.time, case.fields[n].name, step.method.kappas[n]
    harm = f"by t = {step.level.time:.6g}, {name} may be wrong by {amount(figure)} of its range"
    held = damping > 1 and spec.scheme != "auto"
    # The error is likely to go on growing until the end.
    gain = min(figure * spec.span / (step.level.time - spec.begin), 10) / AIM
    if held:
        cause = f"With steps of {step.dt:.3g}, κ = {kappa:.4g} slows {name} down or holds it still"
    elif spec.tolerance:
        cause = f"The steps at time.tolerance = {spec.tolerance:g} are too long for the answer"
    else:
        cause = f"The step {step.dt:.3g} is too long for the answer"
    if spec.tolerance:
        tolerance = min(10.0 ** math.floor(math.log10(spec.tolerance / gain**1.3)), 1e-4)
        remedy = f"time.tolerance = {max(tolerance, 1e-12):g}"
        if spec.scheme != "auto" and (held or step.method.order < 3):
            remedy += ' with time.scheme = "auto"'
    else:
        dt = step.dt * min(gain ** (-1 / min(step.method.order, 3)), 0.5, 0.5 / (damping or 1))
        remedy = (
            'time.tolerance = 1e-6 with time.scheme = "auto" for adaptive steps, or '
            f"time.dt = {two_digits(dt)}"
        )
    return f"{cause}: {harm}. Set {remedy}."


def space_warning(
    case: Case, step: Step, n: int, figure: float, place: str, front: bool, peclet: float
) -> str:
    name = case.fields[n].name
    cause = f"The mesh is too coarse for {name} near {place}, at t = {step.level.time:.6g}"
    if peclet == math.inf:
        cause += ", and no diffusion damps the ripples that advection makes"
    elif peclet > RIPPLING:
        cause += f", and advection makes ripples at a cell Péclet number of up to {peclet:.2g}"
    harm = "It may hold a front still or change its speed, so " if front else "So "
    return (
        f"{cause}. {harm}{name} may be wrong by {amount(figure)} of its range. "
        f"Set {mesh_remedy(case, figure)}."
    )


def passing_warning(case: Case, n: int, figure: float) -> str:
    return (
        f"The mesh was too coarse for {case.fields[n].name} during part of the run, so its history "
        f"or its min or max may be wrong by {amount(figure)} of its range. "
        f"Set {mesh_remedy(case, figure)}."
    )


def corner_warning(case: Case, n: int, corner: str) -> str:
    name = case.fields[n].name
    return (
        f"The Dirichlet data of {name} jump at the corner {corner}. No mesh resolves that, so "
        f"{name} is wrong in the cell there, and the flow through those walls has no limit. "
        "The error fades within a few cells. If it matters, let the two walls' data meet, or "
        "give one of them a flux such as h*(T - u)."
    )


def mesh_aside(case: Case, figure: float) -> str:
    return f" The mesh is on the coarse side too. Set {mesh_remedy(case, figure)}."


def mesh_remedy(case: Case, figure: float) -> str:
    order = 4 if case.mesh.basis == "fourier" else min(max(case.mesh.degree, 2), 4)
    return finer_mesh(case, min(max((figure / AIM) ** (1 / order), 2), 8))
