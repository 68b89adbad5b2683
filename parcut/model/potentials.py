"""Double-well potentials F(u), whose force f = -F' is the Allen-Cahn reaction."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, Protocol

import numpy as np
from scipy import optimize, special

from parcut.case.specs.case import Case
from parcut.case.specs.formula import Formula
from parcut.errors import InputError
from parcut.expressions.composition import composed
from parcut.floating_point import unwarned
from parcut.model.formulas import Derived, Part, combined

SCHEDULE_TIMES = 4097
"""At so many times of the run, the lowest value of a θ that changes is sought."""


class Potential(Protocol):
    alpha: float
    """The wells are at ±alpha."""
    force: Formula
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
        self.force: Formula = composed("(1 - u*u)*u*scale", scale)
        self.energy: Formula = composed("scale/4*(1 - u*u)^2", scale)

    def curvature(self, u: Any) -> Any:
        return self._scale * (3 * u * u - 1)


class FloryHuggins:
    """F = (θ/2 [(1 + u) ln(1 + u) + (1 - u) ln(1 - u)] - θc/2 u²) / ε², for |u| < 1."""

    def __init__(self, epsilon: float, theta: float, theta_c: float) -> None:
        self._theta, self._theta_c = theta / epsilon**2, theta_c / epsilon**2
        self.alpha = _well((theta_c - theta) / theta)
        parts = {"ratio": -self._theta / self._theta_c, "scale": self._theta_c}
        self.force: Formula = composed("(atanh(u)*ratio + u)*scale", parts)
        self.energy: Formula = Derived("F(u)", frozenset("u"), self._energy)

    def _energy(self, values: Mapping[str, Any]) -> Any:
        u = values["u"]
        entropy = special.xlog1py(1 + u, u) + special.xlog1py(1 - u, -u)
        return (self._theta * entropy - self._theta_c * u * u) / 2

    def curvature(self, u: Any) -> Any:
        with unwarned:
            return self._theta / np.maximum((1 - u) * (1 + u), 0.0) - self._theta_c


class Cooled(FloryHuggins):
    """θ follows a schedule. The wells and the curvature are those at its lowest value."""

    def __init__(self, epsilon: float, theta: Formula, theta_c: float, times: Any) -> None:
        values = np.asarray(theta({"t": times}), float)
        if not (0 < (lowest := values.min()) < theta_c and np.isfinite(values).all()):
            raise InputError(
                f"equation.theta: during the run it lies in [{lowest:.6g}, {values.max():.6g}]; "
                f"keep it positive, and let it come below equation.theta_c = {theta_c:.6g}"
            )
        super().__init__(epsilon, float(lowest), theta_c)
        parts: dict[str, Part] = {"theta": theta, "critical": theta_c, "scale": epsilon**-2}
        self.force = combined("(critical*u - theta*atanh(u))*scale", parts, {})
        entropy = "(1 + u)*log(1 + u) + (1 - u)*log(1 - u)"
        self.energy = combined(f"(theta*({entropy}) - critical*u^2)*scale/2", parts, {})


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
    name, span = case.equation.potential, (case.time.begin, case.time.end)
    coefficients: Mapping[str, Any] = case.equation.coefficients
    return None if name is None else _made(name, span, **coefficients)


@lru_cache(8)
def _made(name: str, span: tuple[float, float], **coefficients: Any) -> Potential:
    """A run asks several times, and parsing the formulas takes as long as a few small steps."""
    if isinstance(coefficients.get("theta", 0.0), float):
        return POTENTIALS[name](**coefficients)
    return Cooled(times=np.linspace(*span, SCHEDULE_TIMES), **coefficients)


def constants_of(case: Case) -> dict[str, float]:
    """What the potential defines for formulas."""
    potential = potential_of(case)
    return {} if potential is None else {"alpha": potential.alpha}
