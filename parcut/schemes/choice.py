"""From a case's time table to its scheme."""

from collections.abc import Sequence
from importlib import import_module

from parcut.case.specs.time import SCHEMES
from parcut.equations.rates.bounds import within_bounds
from parcut.equations.statistics import StepStatistics
from parcut.schemes.base import Scheme
from parcut.schemes.context import Context
from parcut.schemes.control.substepping import Substepped
from parcut.schemes.exponential.scheme import coefficients_at
from parcut.schemes.implicit.steady_solve import SteadySolve
from parcut.schemes.method import Method
from parcut.space.grid.vector import Vector


def kind_of(scheme: str) -> type[Scheme]:
    """The class that the registry names."""
    module, _, name = SCHEMES[scheme].home.partition(":")
    kind: type[Scheme] = getattr(import_module(module), name)
    return kind


def named_scheme(
    context: Context, u: Vector, level: StepStatistics, kappas: Sequence[float] | None = None
) -> Scheme:
    """For a run that is at this level. ``kappas`` are those that it found earlier for
    ``stabilization = "auto"``. Collective."""
    system, spec, fields = context.system, context.system.case.time, range(len(level.fields))
    if spec.stabilization != "auto":
        kappas = [spec.stabilization for _ in fields]
    elif kappas is None:
        kappas = [within_bounds(system, n, u, level) for n in fields]
    method = Method(spec.scheme, spec.order, tuple(kappas), coefficients_at(system.model, level))
    if spec.steady and system.model.has_one_steady_state:
        return SteadySolve(context, method)
    scheme = kind_of(spec.scheme)(context, method)
    return Substepped(scheme) if system.timeline and not spec.tolerance else scheme
