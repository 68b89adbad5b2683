"""The cut-offs: each moves a field to the nearest one in a convex set.

If the set holds the true solution, that can only lower the error, so the order survives.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from parcut import kernels
from parcut.case.specs.equation import Ball
from parcut.equations.boundary import Boundary
from parcut.equations.storage import Enthalpy, Storage
from parcut.equations.variables import Variables
from parcut.floating_point import unwarned
from parcut.model.bounds import UNBOUNDED, Bounds
from parcut.model.equation import Equation
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Mesh, Patch
from parcut.space.operators.cells import Cells

DRIFT = 1e-14
"""A relative change of the mass that is no more than the rounding of its sum."""
MOST_ITERATIONS = 200
"""Of the search for a shift: enough for bisection alone to reach rounding."""


class Cut(NamedTuple):
    """Each member's extremes and mass on the rank, and the largest change that was made."""

    mins: Sequence[float]
    maxs: Sequence[float]
    masses: Sequence[float]
    cutoff: float


class Cutoff(Protocol):
    def __call__(self, stack: Array, bounds: Bounds, kept: Sequence[float] | None) -> Cut:
        """Cut a field's members in place, and measure the rank's share of the result.

        A value that is not finite stays so. Collective if there are masses to keep.
        """


class Interval:
    """Clips each member, after the shift that gives it the mass to keep, if there is one.

    A field that ``exchanges`` with its surroundings keeps the mass that the step has given it.
    """

    def __init__(self, mesh: Mesh, storage: Storage, exchanges: bool = False) -> None:
        self._mesh, self._storage, self._exchanges = mesh, storage, exchanges
        self._weights = (*mesh.weights, np.ones(1), np.ones(1))[:3]

    def __call__(self, stack: Array, bounds: Bounds, kept: Sequence[float] | None) -> Cut:
        shifts = bounds != UNBOUNDED and (kept is not None or self._exchanges)
        shift = self._shift(stack, bounds, kept) if shifts else 0.0
        cut = self._clip(stack, bounds)
        return cut._replace(cutoff=cut.cutoff + shift) if shift else cut

    def _clip(self, stack: Array, bounds: Bounds) -> Cut:
        found = [kernels.clip(block, self._weights, *bounds) for block in stack]
        mins, maxs, cutoffs, masses = zip(*found, strict=True)
        if (capacity := self._storage.uniform) is None:
            masses = tuple(map(self._mass, stack))
        elif capacity != 1:
            masses = tuple(capacity * mass for mass in masses)
        return Cut(mins, maxs, masses, max(cutoffs))

    def _mass(self, block: Array) -> float:
        density, patches = self._storage.density, self._mesh.patches
        with unwarned:
            return math.fsum(patch.integrate(density(patch, block[patch.box])) for patch in patches)

    def _shift(self, stack: Array, bounds: Bounds, kept: Sequence[float] | None) -> float:
        """Returns the largest. One reduction shows which members need one."""
        raw = self._clip(stack, UNBOUNDED)
        outside = [
            not bounds.admit(low, high) if kept is None else low < bounds.low or high > bounds.high
            for low, high in zip(raw.mins, raw.maxs, strict=True)
        ]
        anywhere, masses = self._mesh.team.reduce(outside, raw.masses)
        largest = 0.0
        for block, clipped, mass, target in zip(
            stack, anywhere, masses, kept or masses, strict=True
        ):
            if math.isfinite(mass) and (clipped or abs(mass - target) > DRIFT * abs(target)):
                shift = conserving_shift(self._mesh, block, bounds, target, self._storage)
                block += shift
                largest = max(largest, abs(shift))
        return largest


def conserving_shift(mesh: Mesh, u: Array, bounds: Bounds, mass: float, storage: Storage) -> float:
    """The μ for which clip(u + μ) has this mass, or 0 if no field within the bounds has it.

    That field is the nearest to u, in the mass norm, of all within the bounds that have the
    mass. Its mass is piecewise linear in μ, so Newton's method ends after a few steps; a bracket
    catches it where it strays. Collective.
    """
    shift, below, above = 0.0, -math.inf, math.inf
    for attempt in range(MOST_ITERATIONS):
        sums = np.zeros(4)
        for patch in mesh.patches:
            sums += _clipped_sums(patch, u[patch.box] + shift, bounds, storage)
        _, (found, free, size, whole) = mesh.team.reduce(sums=sums.tolist())
        missing = mass - found
        if not abs(missing) > DRIFT / 5 * size:
            return shift
        below, above = (shift, above) if missing > 0 else (below, shift)
        guess = shift + (missing / free if free else 2.0**attempt * missing / whole)
        guess = guess if below < guess < above else (below + above) / 2
        if not below < guess < above:
            return shift
        shift = guess
    return shift if math.isfinite(above - below) else 0.0


def _clipped_sums(patch: Patch, values: Array, bounds: Bounds, storage: Storage) -> list[float]:
    """The mass, its slope by a shift, its size, and the whole capacity. It clips in place."""
    is_free = (values >= bounds.low) & (values <= bounds.high)
    np.clip(values, *bounds, out=values)
    density, capacity = storage.density(patch, values), storage.capacity(patch, values)
    return [
        patch.integrate(density),
        patch.integrate(capacity * is_free),
        patch.integrate(abs(density)),
        patch.integrate(capacity),
    ]


class WithinCells(Interval):
    """For a front of melting or of vanishing diffusion, where a distant shift would never fade.

    Each cell first fills what lies beyond a bound from its own room, which keeps its mass.
    """

    def __init__(
        self, variables: Variables, storage: Storage, boundary: Boundary, exchanges: bool
    ) -> None:
        super().__init__(variables.mesh, storage, exchanges)
        self._variables, self._boundary = variables, boundary

    def __call__(self, stack: Array, bounds: Bounds, kept: Sequence[float] | None) -> Cut:
        beyond = self._mesh.team.reduce([bounds.low - stack.min(), stack.max() - bounds.high])[0]
        for sign, bound, excess in zip((1, -1), bounds, beyond, strict=True):
            if DRIFT * abs(bound) < excess < math.inf:
                whole, storage = self._variables.whole, self._storage
                on_bound = storage.density(whole, np.full_like(stack, bound))
                room = sign * (storage.density(whole, stack) - on_bound)
                self._boundary.clear_fixed(room)
                change = self._refill(room, capacity := storage.capacity(whole, stack))
                if isinstance(storage, Enthalpy):
                    change += self._refill_from_afar(room + change, capacity)
                stack[...] = storage.after(whole, stack, sign * change)
        stats = super().__call__(stack, bounds, kept)
        return stats._replace(cutoff=max(stats.cutoff, *beyond))

    def _refill_from_afar(self, room: Array, capacity: float | Array) -> Array:
        """The same with the whole box as one cell, for a solid that has no heat to spare."""
        lack, spare = np.maximum(-room, 0), np.maximum(room, 0)
        mine = [self._variables.whole.integrate(row) for row in (*lack, *(spare * capacity))]
        needs, offered = np.reshape(self._mesh.team.reduce(sums=mine)[1], (2, -1))
        share = (needs / (offered + 1e-300)).reshape(-1, *[1] * (room.ndim - 1))
        return lack - spare * np.minimum(share * capacity, 1)

    def _refill(self, room: Array, capacity: float | Array) -> Array:
        """The change that fills each cell's negative ``room`` from its positive.

        A node gives in proportion to its capacity too, so a melting one, whose value hardly
        changes by it, gives the most.
        """
        cells, change = Cells.of(self._mesh), np.zeros_like(room)
        closed = cells.closed(np.stack([room, np.maximum(room, 0) * capacity]))
        with cells.adding_to(change) as sums:
            for slab in cells.slabs:
                (values, offer), weights = slab.values(closed), slab.weights
                lack = np.maximum(-values, 0)
                needs, offered = (slab.cell_sums(weights * v) + 1e-300 for v in (lack, offer))
                taken = np.clip(needs * (offer / offered), 0, np.maximum(values, 0))
                slab.add_weak(lack * (slab.cell_sums(weights * taken) / needs) - taken, [], sums)
        return change


class _Joint:
    """Projects the members' vector, node by node."""

    def __init__(self, mesh: Mesh, storage: Storage, patches: Sequence[Patch]) -> None:
        self._patches, self._measure = patches, Interval(mesh, storage)

    def __call__(self, stack: Array, bounds: Bounds, kept: Sequence[float] | None) -> Cut:
        largest = 0.0
        with unwarned:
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
    equation: Equation, variables: Variables, storage: Storage, boundary: Boundary, exchanges: bool
) -> Cutoff:
    if isinstance(equation.spec.bounds, Ball):
        return InBall(variables.mesh, storage, variables.patches)
    if equation.spec.bounds == "simplex":
        return OnSimplex(variables.mesh, storage, variables.patches)
    if equation.has_sharp_fronts:
        return WithinCells(variables, storage, boundary, exchanges)
    return Interval(variables.mesh, storage, exchanges)
