"""Whether a case on Lobatto elements would gain from the Fourier basis. Needs no MPI.

That basis is accurate where the solution, mirrored in each wall, is smooth. So the hint is kept
to cases in which nothing but the initial data can make a kink, since diffusion smooths those.
"""

from dataclasses import replace

from scipy.fft import next_fast_len

from parcut.case.specs.case import Case
from parcut.case.specs.equation import FieldSpec
from parcut.case.specs.formula import AXES
from parcut.engines.base import Cost, Workload
from parcut.engines.spectral.cost import predict
from parcut.errors import InputError
from parcut.space.grid.axis import Axis, WaveAxis
from parcut.space.operators.medium import Medium

LEAST_GAIN, LEAST_SECONDS = 2.0, 1.0


def fourier_hint(case: Case, work: Workload, cost: Cost) -> str | None:
    """``cost`` is that of the case as it stands. The comparison is at about the same nodes."""
    if case.mesh.basis == "fourier" or cost.seconds < LEAST_SECONDS or not _suits(case, work):
        return None
    parts = tuple(replace(p, medium=Medium(_as_waves(p.medium.axes))) for p in work.parts)
    axes = _as_waves(work.axes)
    try:
        gain = cost.seconds / predict(replace(work, axes=axes, parts=parts)).seconds
    except InputError:
        return None
    if gain < LEAST_GAIN:
        return None
    cells = [axis.cells for axis in axes]
    return (
        f'This case suits mesh.basis = "fourier", with no degree and no engine. With cells = '
        f"{cells}, which is about as many nodes, its actions are predicted to be {gain:.1f} times "
        "as fast, and a smooth solution needs fewer nodes in it."
    )


def _as_waves(axes: tuple[Axis, ...]) -> tuple[Axis, ...]:
    return tuple(
        WaveAxis(**{name: getattr(axis, name) for name in _KEPT}, cells=_cells(axis), degree=1)
        for axis in axes
    )


_KEPT = "name", "low", "high", "periodic", "dirichlet", "diffusion"


def _cells(axis: Axis) -> int:
    return int(next_fast_len(axis.cells * axis.degree, real=True))


def _suits(case: Case, work: Workload) -> bool:
    if case.mesh.stretches or case.time.start == "gauss" or work.linearized or work.fragile:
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
