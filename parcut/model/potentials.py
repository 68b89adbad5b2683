"""Double-well potentials F(u), whose force f = -F' is the Allen-Cahn reaction."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, Protocol

import numpy as np
from scipy import optimize, special

from parcut.case.specs.case import Case
from parcut.case.specs.formula import Formula
from parcut.expressions.composition import composed
from parcut.expressions.formulas import Expression
from parcut.model.formulas import Derived


class Potential(Protocol):
    alpha: float
    """The wells are at ±alpha."""
    force: Expression
    energy: Formula
    """Like the force, a formula of u."""

    def curvature(self, u: Any) -> Any:
        """F''(u) = -f'(u), which grows with |u|."""


class GinzburgLandau:
    """F = (1 - u²)² / (4ε²)."""

    alpha = 1.0

    def __init__(self, epsilon: float) -> None:
        self._scale = epsilon**-2
        scale = {"scale": self._scale}
        self.force = composed("(1 - u*u)*u*scale", scale)
        self.energy: Formula = composed("scale/4*(1 - u*u)^2", scale)

    def curvature(self, u: Any) -> Any:
        return self._scale * (3 * u * u - 1)


class FloryHuggins:
    """F = (θ/2 [(1 + u) ln(1 + u) + (1 - u) ln(1 - u)] - θc/2 u²) / ε², for |u| < 1."""

    def __init__(self, epsilon: float, theta: float, theta_c: float) -> None:
        self._theta, self._theta_c = theta / epsilon**2, theta_c / epsilon**2
        self.alpha = _well((theta_c - theta) / theta)
        parts = {"ratio": -self._theta / self._theta_c, "scale": self._theta_c}
        self.force = composed("(atanh(u)*ratio + u)*scale", parts)
        self.energy: Formula = Derived("F(u)", frozenset("u"), self._energy)

    def _energy(self, values: Mapping[str, Any]) -> Any:
        u = values["u"]
        entropy = special.xlog1py(1 + u, u) + special.xlog1py(1 - u, -u)
        return (self._theta * entropy - self._theta_c * u * u) / 2

    def curvature(self, u: Any) -> Any:
        with np.errstate(divide="ignore"):
            return self._theta / np.maximum((1 - u) * (1 + u), 0.0) - self._theta_c


def _well(excess: float) -> float:
    """The root of artanh(a)/a = 1 + excess, or the last float below 1 if the root rounds to 1."""

    def residual(a: float) -> float:
        if a < 0.25:
            return math.fsum(a ** (2 * n) / (2 * n + 1) for n in range(1, 16)) - excess
        return math.atanh(a) / a - 1 - excess

    top = math.nextafter(1, 0)
    if residual(top) <= 0:
        return top
    return optimize.brentq(residual, 0, top, xtol=1e-300, rtol=8.9e-16, maxiter=500)


POTENTIALS = {"ginzburg-landau": GinzburgLandau, "flory-huggins": FloryHuggins}


def potential_of(case: Case) -> Potential | None:
    name = case.equation.potential
    return None if name is None else _made(name, **case.equation.coefficients)


@lru_cache(8)
def _made(name: str, **coefficients: float) -> Potential:
    """A run asks several times, and parsing the formulas takes as long as a few small steps."""
    return POTENTIALS[name](**coefficients)


def constants_of(case: Case) -> dict[str, float]:
    """What the potential defines for formulas."""
    potential = potential_of(case)
    return {} if potential is None else {"alpha": potential.alpha}
