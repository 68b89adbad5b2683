"""The cut-offs: each moves a field to the nearest one in a convex set.

If the set holds the true solution, that can only lower the error, so the order survives.
"""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from parcut import kernels
from parcut.case.specs.equation import Ball, FieldSpec
from parcut.equations.statistics import FieldStatistics
from parcut.model.bounds import UNBOUNDED, Bounds
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Mesh, Patch


class Cutoff(Protocol):
    def __call__(
        self, stack: Array, bounds: Bounds, kept: Sequence[float] | None
    ) -> FieldStatistics:
        """Cut a field's members in place, and measure the rank's share of the result.

        A value that is not finite stays so. Collective if there are masses to keep.
        """


class Interval:
    """Clips each member, after the shift that gives it the mass to keep, if there is one."""

    def __init__(self, mesh: Mesh, capacity: float | Array) -> None:
        self._mesh, self._capacity = mesh, capacity
        self._weights = (*mesh.weights, np.ones(1), np.ones(1))[:3]

    def __call__(
        self, stack: Array, bounds: Bounds, kept: Sequence[float] | None
    ) -> FieldStatistics:
        shifts = [0.0] if kept is None or bounds == UNBOUNDED else self._shift(stack, bounds, kept)
        stats = self._clip(stack, bounds)
        return stats._replace(kept=kept, cutoff=stats.cutoff + max(map(abs, shifts)))

    def _clip(self, stack: Array, bounds: Bounds) -> FieldStatistics:
        found = [kernels.clip(block, self._weights, *bounds) for block in stack]
        mins, maxs, cutoffs, masses = zip(*found, strict=True)
        if isinstance(self._capacity, np.ndarray):
            masses = tuple(self._mass(block) for block in stack)
        elif self._capacity != 1:
            masses = tuple(self._capacity * mass for mass in masses)
        return FieldStatistics(bounds, mins, maxs, masses, max(cutoffs))

    def _mass(self, block: Array) -> float:
        with np.errstate(all="ignore"):
            patches = self._mesh.patches
            return math.fsum(_integral(p, block[p.box], self._capacity) for p in patches)

    def _shift(self, stack: Array, bounds: Bounds, kept: Sequence[float]) -> list[float]:
        """One reduction shows which members need it; those take a few more."""
        raw = self._clip(stack, UNBOUNDED)
        outside = [
            low < bounds.low or high > bounds.high
            for low, high in zip(raw.mins, raw.maxs, strict=True)
        ]
        anywhere, masses = self._mesh.team.reduce(outside, raw.masses)
        shifts = [0.0]
        for block, clipped, mass, target in zip(stack, anywhere, masses, kept, strict=True):
            if math.isfinite(mass) and (clipped or abs(mass - target) > 1e-14 * abs(target)):
                shifts.append(conserving_shift(self._mesh, block, bounds, target, self._capacity))
                block += shifts[-1]
        return shifts


class Balanced(Interval):
    """For one member that exchanges heat: it keeps the mass that the step has given it."""

    def __call__(
        self, stack: Array, bounds: Bounds, kept: Sequence[float] | None
    ) -> FieldStatistics:
        raw = self._clip(stack, UNBOUNDED)
        outside = not bounds.admit(raw.min, raw.max)
        (anywhere,), (mass,) = self._mesh.team.reduce([outside], raw.masses)
        shift = 0.0
        if anywhere and math.isfinite(mass):
            own = sum(_integral(patch, np.ones(1), self._capacity) for patch in self._mesh.patches)
            _, (whole,) = self._mesh.team.reduce(sums=[own])
            if bounds.low < mass / whole < bounds.high:
                shift = conserving_shift(self._mesh, stack[0], bounds, mass, self._capacity)
                stack += shift
        stats = self._clip(stack, bounds)
        return stats._replace(cutoff=stats.cutoff + abs(shift))


def _integral(patch: Patch, values: np.ndarray, capacity: float | Array) -> float:
    if isinstance(capacity, np.ndarray):
        return patch.integrate(values * capacity[patch.box])
    return capacity * patch.integrate(values)


def conserving_shift(
    mesh: Mesh, u: Array, bounds: Bounds, mass: float, capacity: float | Array = 1.0
) -> float:
    """The μ for which clip(u + μ) has this mass. Collective.

    That field is the nearest to u, in the mass norm, of all within the bounds that have the
    mass. Its mass is piecewise linear in μ, so Newton's method ends after a few steps; a bracket
    catches it where it strays.
    """
    shift, below, above = 0.0, -math.inf, math.inf
    for attempt in range(200):
        sums = np.zeros(4)
        for patch in mesh.patches:
            moved = u[patch.box] + shift
            clipped = np.clip(moved, *bounds)
            parts = clipped, clipped == moved, abs(clipped), np.ones(1)
            sums += [_integral(patch, part, capacity) for part in parts]
        _, (found, free, size, whole) = mesh.team.reduce(sums=sums.tolist())
        missing = mass - found
        if not abs(missing) > 2e-15 * size:
            break
        below, above = (shift, above) if missing > 0 else (below, shift)
        guess = shift + (missing / free if free else 2.0**attempt * missing / whole)
        guess = guess if below < guess < above else (below + above) / 2
        if not below < guess < above:
            break
        shift = guess
    return shift


class _Joint:
    """Projects the members' vector, node by node."""

    def __init__(self, mesh: Mesh, capacity: float | Array, patches: Sequence[Patch]) -> None:
        self._patches, self._measure = patches, Interval(mesh, capacity)

    def __call__(
        self, stack: Array, bounds: Bounds, kept: Sequence[float] | None
    ) -> FieldStatistics:
        largest = 0.0
        with np.errstate(all="ignore"):
            for patch in self._patches:
                members = stack[:, *patch.box]
                nearest = self._nearest(members, bounds)
                if nearest is not members:
                    largest = max(largest, float(abs(nearest - members).max()))
                    members[...] = nearest
        return self._measure(stack, bounds, None)._replace(cutoff=largest)

    def _nearest(self, members: Array, bounds: Bounds) -> Array:
        raise NotImplementedError


class InBall(_Joint):
    def _nearest(self, members: Array, bounds: Bounds) -> Array:
        square = np.einsum("m...,m...->...", members, members)
        if square.max() <= bounds.high**2:
            return members
        return members * np.minimum(bounds.high / np.sqrt(square), 1)


class OnSimplex(_Joint):
    """max(u - θ, 0), with the θ that makes the sum 1.

    Michelot's iteration takes θ from the members still above it, so it rises until it is right.
    """

    def _nearest(self, members: Array, bounds: Bounds) -> Array:
        above = np.ones(members.shape, bool)
        for _ in members:
            count = above.sum(axis=0)
            level = ((members * above).sum(axis=0) - 1) / count
            above &= members > level
            if np.count_nonzero(above) == count.sum():
                break
        return np.maximum(members - level, 0)


def cutoff_of(
    field: FieldSpec, mesh: Mesh, capacity: float | Array, patches: Sequence[Patch]
) -> Cutoff:
    if isinstance(field.bounds, Ball):
        return InBall(mesh, capacity, patches)
    if field.bounds == "simplex":
        return OnSimplex(mesh, capacity, patches)
    return Interval(mesh, capacity)
