"""Fronts between two phases, judged before the run by the reaction alone. Needs no MPI."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from parcut.case.specs.case import Case
from parcut.diagnostics.indicators.accuracy import LIMIT
from parcut.diagnostics.indicators.local_errors import between_nodes
from parcut.diagnostics.indicators.stencils import windows_of
from parcut.diagnostics.remedies import mesh_remedy
from parcut.engines.base import Workload
from parcut.model.bounds import bounds_of, follows_data
from parcut.model.linear import ConservedPart
from parcut.model.model import Model
from parcut.model.potentials import constants_of
from parcut.model.reactions import Reactions
from parcut.schemes.exponential.stability import drift_speed
from parcut.space.grid.axis import Axis

FORMED = 5.0
"""Fronts have their own width once the growth rate times the time is this."""


def about_fronts(model: Model, work: Workload) -> Iterator[str]:
    case, reactions, spec = model.case, model.reactions, model.case.time
    for n, (field, part) in enumerate(zip(case.fields, work.parts, strict=True)):
        growth = _hump(case, reactions, n)
        if growth * spec.span < FORMED or part.medium.varies:
            continue
        # Where an axis is graded, its finest cells may be just where the fronts are.
        widths = {axis: math.sqrt(2 * axis.diffusion / growth) for axis in part.medium.axes}
        roughness, width = max((_roughness(*pair), pair[1]) for pair in widths.items())
        if (figure := between_nodes(case.mesh) * roughness) > LIMIT:
            yield (
                f"The fronts of {field.name} will be about {2 * width:.2g} wide, which is too thin "
                "for the mesh. It may hold them still or change their speed. "
                f"Set {mesh_remedy(case, figure)}."
            )
        if spec.tolerance or isinstance(part, ConservedPart) or not (kappa := work.kappas[n]):
            continue
        if (speed := drift_speed(spec.scheme, spec.order, work.tau * kappa)) < 1 - 2 * LIMIT:
            yield (
                f"With steps of {work.tau:.3g}, κ = {kappa:.4g} will slow the fronts of "
                f"{field.name} to {100 * speed:.2g}% of their speed. Set time.tolerance = 1e-6 "
                'with time.scheme = "auto" for adaptive steps.'
            )


def _hump(case: Case, reactions: Reactions, n: int) -> float:
    """The greatest f' between the bounds, if it is a hump between two wells; otherwise 0."""
    field, values = case.fields[n], constants_of(case) | {"t": case.time.begin}
    given = field.bounds if isinstance(field.bounds, tuple) else ()
    unknown = follows_data(case, field) or any(end.variables - {"alpha"} for end in given)
    if unknown or not reactions.is_uniform(n):
        return 0.0
    low, high = bounds_of(case, field, values)
    if not (reactions and math.isfinite(high - low)):
        return 0.0
    growth = -reactions.damping(n, low, high, values)[0]
    at_ends = max(-reactions.damping(n, end, end, values)[0] for end in (low, high))
    return growth if at_ends <= 1e-3 * growth < math.inf else 0.0


def _roughness(axis: Axis, width: float) -> float:
    """Of tanh(x/width) on the axis's finest cells, over its range, wherever the front lies."""
    if not width:
        return 0.0
    cell = float(axis.widths(axis.joints[1][:-1]).min())
    line = replace(axis, low=-8 * cell, high=8 * cell, cells=16, periodic=True, stretches=())
    stencils = windows_of(line, (0, line.size), axis.basis == "fourier", ()).stencils
    nodes = line.nodes(np.arange(stencils.shape[1]))
    centres = np.linspace(nodes[0] - cell, nodes[-1] + cell, 200)[:, None]
    return float(abs(np.tanh((nodes - centres) / width) @ stencils.T).max() / 2)
