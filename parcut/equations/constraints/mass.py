"""``equation.conserve_mass``: a Lagrange multiplier keeps the mass of an Allen-Cahn field."""

import math

import numpy as np

from parcut.floating_point import unwarned
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Mesh


class MassConstraint:
    """Its weight α² - u² vanishes at the wells ±α, so they remain the bounds."""

    def __init__(self, mesh: Mesh, alpha: float, capacity: float | Array) -> None:
        self._mesh, self._alpha = mesh, alpha
        self._capacity = np.broadcast_to(capacity, mesh.shape)
        self.multiplier = 0.0
        """The last λ."""

    def remove_mean(self, u: Array, rate: Array) -> None:
        """Subtract λ(α² - u²)/capacity, with the λ that leaves the mass unchanged. Collective."""
        alpha, mesh, capacity = self._alpha, self._mesh, self._capacity
        total = room = self.multiplier = 0.0
        with unwarned:
            for patch in mesh.patches:
                total += patch.integrate(rate[patch.box] * capacity[patch.box])
                room += patch.integrate(alpha**2 - u[patch.box] ** 2)
            _, (total, room) = mesh.team.reduce(sums=[total, room])
            if abs(room) > 1e-13 * alpha**2 * mesh.volume and math.isfinite(total):
                self.multiplier = total / room
                for box in (patch.box for patch in mesh.patches):
                    rate[box] -= self.multiplier * (alpha**2 - u[box] ** 2) / capacity[box]
