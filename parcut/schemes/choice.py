"""From a case's time table to its scheme."""

from collections.abc import Sequence

from parcut.equations.rates import stiffness
from parcut.equations.statistics import StepStatistics
from parcut.schemes.adams import Adams
from parcut.schemes.automatic import KINDS, Automatic
from parcut.schemes.base import Method, Scheme
from parcut.schemes.exponential.propagator import Propagator
from parcut.schemes.exponential.substepping import Substepped
from parcut.schemes.runge_kutta import RungeKutta
from parcut.schemes.tableaux import TABLEAUX
from parcut.space.grid.vector import Vector

ADAPTIVE = KINDS | dict.fromkeys(TABLEAUX, RungeKutta)
FIXED = ADAPTIVE | {"adams": Adams}


def scheme_of(
    propagator: Propagator,
    u: Vector,
    level: StepStatistics,
    takes_slopes: bool,
    kappas: Sequence[float] | None = None,
) -> Scheme:
    """For a run that is at this level. ``kappas`` are those that it found earlier for
    ``stabilization = "auto"``. Collective."""
    spec, fields = propagator.system.case.time, range(len(level.fields))
    if spec.scheme == "auto":
        return Automatic(propagator, level, takes_slopes)
    if spec.stabilization != "auto":
        kappas = [spec.stabilization for _ in fields]
    elif kappas is None:
        kappas = [stiffness.within_bounds(propagator.system, n, u, level) for n in fields]
    kind = (ADAPTIVE if spec.tolerance else FIXED)[spec.scheme]
    scheme = kind(propagator, Method(spec.scheme, spec.order, tuple(kappas)))
    return Substepped(scheme) if propagator.system.timeline and not spec.tolerance else scheme
