"""Whether a case on Lobatto elements would gain from the Fourier basis. Needs no MPI.

That basis is accurate where the solution, mirrored in each wall, is smooth. So the hint is kept
to cases in which nothing but the initial data can make a kink, since diffusion smooths those.
"""

import math
from dataclasses import replace

from scipy.fft import next_fast_len

from parcut.case.building import with_overrides
from parcut.case.specs.case import Case
from parcut.case.specs.equation import FieldSpec
from parcut.case.specs.formula import AXES
from parcut.engines.base import Cost, Workload
from parcut.engines.choice import HINT_GAIN, SHORT_SECONDS
from parcut.engines.spectral.cost import predict
from parcut.errors import InputError
from parcut.model.model import Model
from parcut.space.grid.layout import rank_grid


def fourier_hint(case: Case, work: Workload, cost: Cost) -> str | None:
    """``cost`` is that of the case as it stands. The comparison is at about the same nodes.

    The advised case is built and planned here, so that advice which would be refused is not given.
    """
    if case.mesh.basis == "fourier" or cost.seconds < SHORT_SECONDS or not _suits(case, work):
        return None
    cells = [int(next_fast_len(axis.cells * axis.degree, real=True)) for axis in work.axes]
    change = {"mesh.basis": "fourier", "mesh.cells": cells, "mesh.degree": None}
    # An override would drop the operator, which the user who edits the file would keep.
    solver = {"solver.engine": None, "solver.operator": case.solver.operator}
    try:
        advised = with_overrides(case, change | solver)
        gain = cost.seconds / predict(_workload_of(advised, work)).seconds
    except InputError:
        return None
    if gain < HINT_GAIN:
        return None
    return (
        f'This case suits mesh.basis = "fourier", with no degree and no engine. With cells = '
        f"{cells}, which is about as many nodes, its actions are predicted to be {gain:.1f} times "
        "as fast, and a smooth solution needs fewer nodes in it."
    )


def _workload_of(case: Case, like: Workload) -> Workload:
    """The same actions on another mesh."""
    model = Model(case)
    grid = rank_grid(model.axes, math.prod(like.grid))
    return replace(like, axes=model.axes, grid=grid, parts=model.parts)


def _suits(case: Case, work: Workload) -> bool:
    """Initial data from a file may belong to the present nodes."""
    if case.mesh.stretches or case.initial.file or work.linearized or work.fragile:
        return False
    return all(_is_smooth(case, field) for field in case.fields)


def _is_smooth(case: Case, field: FieldSpec) -> bool:
    if not all(isinstance(value, float) for value in (*field.diffusion, field.capacity)):
        return False
    terms = [term for term in (field.reaction, field.source) if term]
    if any(term.variables & {*AXES} for term in terms):
        return False
    # Sines have no curvature on a wall, so nothing may drive the field there.
    driven = bool(terms or case.equation.potential)
    for side in (side for sides in field.boundary for side in sides):
        varies = side.data is not None and bool(side.data.variables & {*AXES, "t"})
        if side.kind == "flux" or (side.kind == "dirichlet" and (driven or varies)):
            return False
    return True
