"""The equation on a rank's block, split as u' = (L - κ) u + N(u, t)."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from parcut.case.model import Case
from parcut.equations import mass
from parcut.equations.boundary import Boundary
from parcut.equations.bounds import Bounds, follows_data
from parcut.equations.faults import Faults
from parcut.equations.level import Level
from parcut.equations.reaction import reaction_of
from parcut.space import _kernel
from parcut.space.field import Field
from parcut.space.lobatto import Array
from parcut.space.mesh import Mesh, Patch
from parcut.space.operator import Operator

BLOW_UP = "Take smaller steps or a lower order, or give equation.bounds within which it is defined."


class Equation:
    """All ranks call the methods in the same order, though most of them only work locally.

    They communicate for ``conserve_mass``, for bounds that follow moving Dirichlet data, and
    for the energy's halo. A bad value raises nothing: it is left in ``faults``.
    """

    def __init__(self, case: Case, mesh: Mesh) -> None:
        self.mesh, self.spec = mesh, case.equation
        self.reaction = reaction_of(case.equation)
        self.boundary = Boundary(case, mesh)
        self.faults = Faults(mesh)
        self.constants = dict(self.reaction.constants) if self.reaction else {}
        self.kappa = 0.0
        self.mass: float | None = None
        """The mass to conserve."""
        self.multiplier = 0.0
        self._follows_data = follows_data(case)
        self._weights = (*mesh.weights, np.ones(1), np.ones(1))[:3]

    @property
    def is_forced(self) -> bool:
        """False when N is zero, so that one exponential is exact."""
        return bool(self.reaction or self.spec.source or self.boundary.has_data or self.kappa)

    @property
    def is_gradient_flow(self) -> bool:
        """Whether the energy must fall."""
        formulas = self.spec.reaction, self.spec.energy_density
        steady = not any(formula and "t" in formula.variables for formula in formulas)
        fed = self.spec.source or self.boundary.has_flux or self.boundary.varies
        return steady and not fed and not self.spec.conserve_mass

    @cached_property
    def scratch(self) -> Field:
        """For anyone's use between two calls of ``energy``."""
        return self.mesh.field()

    def values(self, time: float, patch: Patch | None = None) -> dict[str, Any]:
        return {**self.constants, "t": time, **(patch.coordinates if patch else {})}

    def settle(self, field: Field, time: float, bounds: Bounds) -> Level:
        """Impose the Dirichlet data and the cut-off, in place, and measure the result."""
        u = field.array
        self.faults.next_check()
        if self._follows_data and self.boundary.dirichlet_varies:
            bounds = self.widened(bounds, time)
        for face, data in self.boundary.dirichlet(self.values(time)):
            assert face.fixed is not None
            u[face.fixed] = data
            if not bounds.admit(data.min(), data.max()):
                bad = ~((data >= bounds.low) & (data <= bounds.high) & np.isfinite(data))
                what = f"{face.key} is not finite or is outside the bounds {bounds}"
                self.faults.note(bad, face.fixed, what, time, "Correct it, or equation.bounds.")
        if self.mass is not None:
            with np.errstate(all="ignore"):
                u += mass.conserving_shift(self.mesh, u, bounds, self.mass)
        low, high, cutoff, integral = _kernel.clip(u, self._weights, *bounds)
        if not math.isfinite(integral):
            self.faults.look(u, "The solution", time, BLOW_UP)
        field.touch()
        return Level(time, bounds, low, high, integral, cutoff)

    def widened(self, bounds: Bounds, time: float) -> Bounds:
        """The bounds, grown to hold the Dirichlet data at this time. Collective."""
        low, high = self.boundary.dirichlet_range(self.values(time))
        (low, high), _ = self.mesh.team.reduce([-min(low, bounds.low), max(high, bounds.high)])
        return Bounds(-low, high)

    def forcing(self, field: Field, time: float, out: Field, *, walls: bool = True) -> None:
        """out = N(u, t): reaction + κu + source and, with ``walls``, the boundary data."""
        u, total = field.array, 0.0
        self.faults.next_check()
        with np.errstate(all="ignore"):
            for patch in self.mesh.patches:
                total += self._interior(
                    u[patch.box], self.values(time, patch), out.array[patch.box]
                )
            if self.mass is not None:
                self.multiplier = mass.remove_mean(self.mesh, u, self.constants["alpha"], out.array)
                if self.kappa:
                    out.vec.axpy(self.kappa, field.vec)
        if not math.isfinite(total):
            self.clear_fixed(out.array)
            self._blame(u, time, out.array)
        if walls:
            self.add_walls(time, out)
        out.touch()

    def add_walls(self, time: float, out: Field) -> None:
        """Add the boundary data's part of N. Nothing drives a Dirichlet node."""
        self.faults.next_check()
        with np.errstate(all="ignore"):
            self.boundary.add_forcing(self.values(time), out.array)
        self.clear_fixed(out.array)
        for face in self.boundary.faces:
            bad = ~np.isfinite(out.array[face.reach])
            self.faults.note(bad, face.reach, f"{face.key} is not finite", time, "Correct it.")
        out.touch()

    def energy(self, field: Field, time: float) -> float:
        """The rank's share of ∫ diffusion/2 |∇u|² + F(u), or nan if F is unknown."""
        if self.reaction and not self.reaction.has_energy:
            return math.nan
        u, diffused, total = field.array, self.scratch.array, 0.0
        self._free_operator.apply(u, diffused, -0.5)
        self.scratch.touch()
        with np.errstate(all="ignore"):
            for patch in self.mesh.patches:
                density = diffused[patch.box]
                density *= u[patch.box]
                if self.reaction:
                    density += self.reaction.energy(u[patch.box], self.values(time, patch))
                total += patch.integrate(density)
        return total

    @cached_property
    def _free_operator(self) -> Operator:
        return Operator(self.mesh, free=True)

    def _interior(self, u: Array, values: dict[str, Any], out: Array) -> float:
        if self.reaction:
            self.reaction.rate(u, values, out)
        else:
            out[...] = 0
        if self.spec.source:
            out += self.spec.source(values)
        if self.kappa and self.mass is None:
            _kernel.weigh(out, [out, u], np.array([1, self.kappa], float))
        return float(np.vdot(out, out))

    def clear_fixed(self, array: Array) -> None:
        for face in self.boundary.faces:
            if face.fixed is not None:
                array[face.fixed] = 0

    def _blame(self, u: Array, time: float, forcing: Array) -> None:
        """Find the first bad value of the forcing, and the key that it comes from."""
        for patch in self.mesh.patches:
            bad = ~np.isfinite(forcing[patch.box])
            if self.spec.source and bad.any():
                wrong = bad & ~np.isfinite(self.spec.source(self.values(time, patch)))
                self.faults.note(
                    wrong, patch.box, "equation.source is not finite", time, "Correct it."
                )
            if bad.any():
                key = "potential" if self.spec.potential else "reaction"
                what = f"equation.{key} is not finite for u = {u[patch.box][bad][0]:.10g}"
                self.faults.note(bad, patch.box, what, time, BLOW_UP)
