"""The reaction f(u, x, t), from a potential or from a formula. Needs no MPI."""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np

from parcut.case.model import AXES, EquationSpec, Formula
from parcut.equations.potentials import POTENTIALS, Potential
from parcut.space.lobatto import Array

Values = Mapping[str, Any]
"""What a formula may ask for beside u: coordinates, the time and alpha."""


class Reaction(Protocol):
    constants: dict[str, float]
    """What it defines for other formulas."""
    uniform: bool
    """Whether it is the same function of u everywhere."""
    has_energy: bool

    def rate(self, u: Array, values: Values, out: Array) -> None: ...

    def energy(self, u: Array, values: Values) -> Any: ...

    def steepest(self, low: float, high: float, values: Values) -> float:
        """max(-f') for u in [low, high], at one point of space and time."""

    def gentlest(self, low: float, high: float, values: Values) -> float:
        """min(-f'), likewise."""


class PotentialReaction:
    uniform = has_energy = True

    def __init__(self, potential: Potential) -> None:
        self._potential, self.constants = potential, {"alpha": potential.alpha}

    def rate(self, u: Array, values: Values, out: Array) -> None:
        self._potential.force(u, out)

    def energy(self, u: Array, values: Values) -> Any:
        return self._potential.energy(u)

    def steepest(self, low: float, high: float, values: Values) -> float:
        return self._potential.curvature(max(-low, high))

    def gentlest(self, low: float, high: float, values: Values) -> float:
        return self._potential.curvature(max(low, -high, 0))


class FormulaReaction:
    _SAMPLES = np.sin(np.linspace(0, np.pi / 2, 257)) ** 2
    """Crowded at both ends, where a reaction is usually steepest."""

    def __init__(self, rate: Formula, energy: Formula | None) -> None:
        self._rate, self._energy = rate, energy
        self.constants: dict[str, float] = {}
        self.uniform, self.has_energy = rate.variables.isdisjoint(AXES), energy is not None

    def rate(self, u: Array, values: Values, out: Array) -> None:
        out[...] = self._rate({**values, "u": u})

    def energy(self, u: Array, values: Values) -> Any:
        return np.nan if self._energy is None else self._energy({**values, "u": u})

    def steepest(self, low: float, high: float, values: Values) -> float:
        return -float(self._slopes(low, high, values).min(initial=np.inf))

    def gentlest(self, low: float, high: float, values: Values) -> float:
        return -float(self._slopes(low, high, values).max(initial=-np.inf))

    def _slopes(self, low: float, high: float, values: Values) -> Array:
        """Samples of f', where it is defined."""
        if high - low < 1e-4 * max(-low, high, 1e-100):
            return slope(self, np.array([low, high]), values)
        with np.errstate(all="ignore"):
            u = low + (high - low) * self._SAMPLES
            rates = np.empty_like(u)
            self.rate(u, values, rates)
            slopes = np.diff(rates) / np.diff(u)
        return slopes[np.isfinite(slopes)]


def slope(reaction: Reaction, u: Array, values: Values) -> Array:
    """f'(u) by a difference towards zero, the safe side of a singularity. 0 where undefined."""
    step = np.where(abs(u) < 1e-2, np.copysign(1e-10, u), -1e-8 * u)
    here, near = np.empty_like(u), np.empty_like(u)
    with np.errstate(all="ignore"):
        reaction.rate(u, values, here)
        reaction.rate(u + step, values, near)
        return np.nan_to_num((near - here) / step, posinf=0, neginf=0)


def reaction_of(spec: EquationSpec) -> Reaction | None:
    if spec.potential is not None:
        return PotentialReaction(POTENTIALS[spec.potential](**spec.coefficients))
    return None if spec.reaction is None else FormulaReaction(spec.reaction, spec.energy_density)
