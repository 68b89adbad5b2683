"""What a node stores at a value of its field: capacity · u, or the enthalpy H(u)."""

import numpy as np

from parcut.equations.variables import Variables
from parcut.floating_point import unwarned
from parcut.model.equation import Equation
from parcut.model.evaluation import Evaluation
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Patch

MOST_ITERATIONS = 200
"""Of the inversion: enough for bisection alone to find a kink to rounding."""


class Storage:
    """A steady capacity. The mass of a field whose capacity changes is the integral of u."""

    def __init__(self, capacity: float | Array) -> None:
        self.uniform = capacity if isinstance(capacity, float) else None
        """The capacity, if it is one number."""
        self._capacity = capacity

    def capacity(self, patch: Patch, u: Array) -> float | Array:
        return self._capacity if isinstance(self._capacity, float) else self._capacity[patch.box]

    def density(self, patch: Patch, u: Array) -> Array:
        return self.capacity(patch, u) * u

    def after(self, patch: Patch, u: Array, gain: Array) -> Array:
        """The values once each node has stored so much more."""
        return u + gain / self.capacity(patch, u)


class Enthalpy(Storage):
    """Of a field that is no family."""

    def __init__(self, equation: Equation, variables: Variables) -> None:
        assert equation.enthalpy and not isinstance(equation.capacity, float)
        self.uniform, self._name, self._variables = None, equation.name, variables
        outputs = [(None, equation.enthalpy), (None, equation.capacity)]
        self._evaluation = Evaluation(equation.case, outputs)

    def capacity(self, patch: Patch, u: Array) -> Array:
        return self._with_slope(patch, u)[1]

    def density(self, patch: Patch, u: Array) -> Array:
        return self._with_slope(patch, u)[0]

    def after(self, patch: Patch, u: Array, gain: Array) -> Array:
        return self.inverse(patch, self.density(patch, u) + gain, u)

    def _with_slope(self, patch: Patch, u: Array) -> Array:
        found = np.empty((2, *patch.shape))
        values = self._variables.at(0, patch) | {self._name: u.reshape(patch.shape)}
        self._evaluation(values, patch.shape, list(found))
        return found.reshape(2, *u.shape)

    def inverse(self, patch: Patch, enthalpy: Array, guess: Array) -> Array:
        """The u that has this enthalpy, or nan where there is none.

        Newton's method, which bisects wherever it would leave the bracket or stops halving it.
        """
        u, low, high = guess.copy(), np.full_like(guess, -np.inf), np.full_like(guess, np.inf)
        last = np.full_like(guess, np.inf)
        with unwarned:
            for _ in range(MOST_ITERATIONS):
                density, slope = self._with_slope(patch, u)
                step = (miss := density - enthalpy) / slope
                unsolved = abs(miss) > 1e-14 * (abs(enthalpy) + abs(slope * u))
                unsolved &= high - low > 4 * np.spacing(abs(u))
                if not unsolved.any():
                    break
                low, high = np.where(miss < 0, u, low), np.where(miss > 0, u, high)
                newton, middle = u - step, (low + high) / 2
                trusted = (low < newton) & (newton < high) & (abs(step) < last / 2)
                moved = np.where(trusted | ~np.isfinite(middle), newton, middle)
                last, u = abs(moved - u), np.where(unsolved, moved, u)
            size = abs(enthalpy) + abs(self.density(patch, guess)) + abs(slope * u)
            return np.where(abs(miss) <= 1e-6 * size + 1e-300, u, np.nan)
