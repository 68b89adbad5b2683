"""From a case's time table to its scheme."""

from parcut.case.model import TimeSpec
from parcut.engines.base import Engine
from parcut.equations.equation import Equation
from parcut.schemes.adams import Adams
from parcut.schemes.adaptive import AdaptiveAdams
from parcut.schemes.base import Scheme
from parcut.schemes.runge_kutta import TABLEAUX, RungeKutta


def scheme_of(spec: TimeSpec, equation: Equation, engine: Engine) -> Scheme:
    if spec.scheme in TABLEAUX:
        return RungeKutta(equation, engine, TABLEAUX[spec.scheme])
    if spec.tolerance is not None:
        return AdaptiveAdams(equation, engine, spec.order)
    return Adams(equation, engine, spec.order, spec.start)
