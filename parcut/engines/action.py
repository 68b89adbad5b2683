"""One part's share of ``Engine.advance``, for the engines that are built on products."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from parcut import kernels
from parcut.engines.base import MOST_STIFFNESS, Action, Workload
from parcut.engines.phi import phi
from parcut.errors import RunError
from parcut.floating_point import unwarned
from parcut.model.linear import ConservedPart, LinearPart
from parcut.space.grid.layout import largest_block
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Mesh
from parcut.space.grid.vector import Vector
from parcut.space.operators.operator import Operator

MOST_GROWTH = 5.0
"""A step whose exponent may exceed this is split, since rounding grows with the exponential."""
OVERFLOW = 710.0
"""The exponent beyond which there is no double."""
STEEPEST_PLANNED = 1e6
"""τ times a slope. A bound beyond this comes from a singularity that the field keeps clear of."""
PIECE = 4096
"""Nodes whose φ values are held at once."""


class Exponent(NamedTuple):
    """A = τ P (L - κ + slope), with what is known of its spectrum. The same on every rank."""

    tau: float
    kappa: float
    rate: float
    """λmax of -L."""
    mobility: float | None = None
    """P = -mobility · L, if it is not 1."""
    least_slope: float = 0.0
    most_slope: float = 0.0

    @property
    def low(self) -> float:
        """No eigenvalue of τ (L - κ + slope) is below this."""
        return self.tau * (self.least_slope - self.kappa - self.rate)

    @property
    def high(self) -> float:
        return self.tau * (self.most_slope - self.kappa)

    @property
    def extent(self) -> float:
        """The length of an interval that holds those eigenvalues and zero."""
        tau, kappa, rate, _, least, most = self
        return max(tau * (most - kappa), 0) - min(tau * (least - kappa - rate), 0)

    @property
    def quadratic(self) -> tuple[float, float]:
        """(a, b) for a conserved part, whose A is -(a s² + b s), where s = -L/λmax is in [0, 1]."""
        assert self.mobility is not None
        factor = self.tau * self.mobility * self.rate
        return factor * self.rate, factor * self.kappa

    def split(self, substeps: int) -> "Exponent":
        return self._replace(tau=self.tau / substeps)


def mobility_of(part: LinearPart) -> float | None:
    return part.mobility if isinstance(part, ConservedPart) else None


def planned(work: Workload) -> Iterator[Exponent]:
    """Each part's, for a prediction."""
    for n, (part, kappa) in enumerate(zip(work.parts, work.kappas, strict=True)):
        sloped = work.linearized and work.steepest and not isinstance(part, ConservedPart)
        steepest = min(max(work.steepest[n], 0), STEEPEST_PLANNED / work.tau) if sloped else 0.0
        yield Exponent(work.tau, kappa, part.medium.largest_rate, mobility_of(part), -steepest)


class PartAction(NamedTuple):
    """out = exp(A) u + Σ_j φ_j(A) P Σ_i weights[j - 1, i] fields[i]. Arrays are stacks."""

    exponent: Exponent
    weights: Array
    tolerance: float
    u: Array
    fields: list[Array]
    out: Array
    slope: Array | None

    def of(self, members: slice) -> "PartAction":
        """The same for some of the members."""
        if members.stop - members.start == len(self.u):
            return self
        fields = [field[members] for field in self.fields]
        slope = None if self.slope is None else self.slope[members]
        return PartAction(*self[:3], self.u[members], fields, self.out[members], slope)

    def substeps(self, count: int) -> Iterator["PartAction"]:
        """Equal fractions of the step. Each but the first starts from ``out``, and overwrites it.

        On the fraction from θ to θ + h, the forcing has b_j' = h^j Σ_k θ^k / k! b_(j+k).
        """
        if count == 1:
            yield self
            return
        powers = np.arange(len(self.weights))
        shortening = float(count) ** -(powers[:, None] + 1.0)
        exponent, tolerance = self.exponent.split(count), self.tolerance / count
        for done in range(count):
            taylor = (done / count) ** powers / special.factorial(powers)
            weights = shortening * (np.triu(linalg.toeplitz(taylor)) @ self.weights)
            yield PartAction(exponent, weights, tolerance, self.out if done else self.u, *self[4:])


class Parts:
    """Cuts a call of ``Engine.advance`` into an ``PartAction`` for each part. Collective."""

    def __init__(self, mesh: Mesh, parts: Sequence[LinearPart], tolerance: float) -> None:
        self._mesh, self._parts, self._tolerance = mesh, parts, tolerance
        self.operators = {
            n: Operator(mesh, part.medium) for n, part in enumerate(parts) if part.medium.diffuses
        }
        """L of each part that has one, by the part's place."""
        self._rates = {n: operator.largest_rate for n, operator in self.operators.items()}
        self.block = math.prod(largest_block(mesh.axes, mesh.grid))
        """The nodes of the fullest rank, from which all ranks draw the same conclusions."""

    def actions(self, action: Action) -> dict[int, PartAction]:
        """Those that need products, by the part's place. The others are done here."""
        u, _, fields, weights, out, kappas, slope, *_ = action
        out.touch()
        if not len(weights):
            weights = np.zeros((1, len(fields)))
        stacks = list(map(self._mesh.blocks, (u, out, *fields)))
        slopes, ranges = self._slopes(slope)
        actions, alone = {}, len(self._parts) == 1
        for n, part in enumerate(self._parts):
            start, result, *forcing = stacks if alone else [each[part.members] for each in stacks]
            exponent = Exponent(
                action.tau_of(n), kappas[n], self._rates.get(n, 0.0), mobility_of(part), *ranges[n]
            )
            tolerance = self._tolerance if action.tolerances is None else action.tolerances[n]
            share = PartAction(exponent, weights, tolerance, start, forcing, result, slopes[n])
            if n not in self.operators:
                _act_pointwise(share)
            elif slopes[n] is None or _has_finite_result(exponent):
                actions[n] = share
            else:
                result[...] = np.nan
        return actions

    def _slopes(self, slope: Vector | None) -> tuple[list[Array | None], list[tuple[float, float]]]:
        """Each part's slope, and its range over all ranks, in one reduction."""
        if slope is None:
            return [None] * len(self._parts), [(0.0, 0.0)] * len(self._parts)
        stack = self._mesh.blocks(slope)
        slopes = [
            stack[part.members] if not isinstance(part, ConservedPart) else None
            for part in self._parts
        ]
        ends = [(0.0, 0.0) if own is None else (-own.min(), own.max()) for own in slopes]
        found, _ = self._mesh.team.reduce([end for pair in ends for end in pair])
        return slopes, [(-least, most) for least, most in zip(found[::2], found[1::2], strict=True)]


def batch_size(count: int, block: int, nodes: int) -> int:
    """Of the fewest equal batches that hold ``count`` members, with about ``nodes`` in each."""
    return math.ceil(count / math.ceil(count / max(nodes // block, 1)))


def batches(count: int, size: int) -> list[slice]:
    return [slice(first, min(first + size, count)) for first in range(0, count, size)]


def _has_finite_result(exponent: Exponent) -> bool:
    """Diffusion takes at most τ·λmax off the largest eigenvalue of the diagonal."""
    if (
        not math.isfinite(exponent.low)
        or not exponent.high - exponent.tau * exponent.rate < OVERFLOW
    ):
        return False
    if -exponent.tau * exponent.least_slope > MOST_STIFFNESS:
        raise RunError(
            f"time.scheme: the reaction's slope reaches {exponent.least_slope:.3g}, which with a "
            f"step of {exponent.tau:.3g} is a stiffness beyond {MOST_STIFFNESS:g}. Take smaller "
            "steps, or set bounds that keep the field from the reaction's singularity."
        )
    return True


def _act_pointwise(action: PartAction) -> None:
    """With no diffusion, A is the diagonal τ (slope - κ)."""
    exponent, weights = action.exponent, action.weights
    if action.slope is None:
        values = phi(np.array([exponent.high]), len(weights))[:, 0]
        kernels.weigh(
            action.out, [action.u, *action.fields], np.r_[values[0], values[1:] @ weights]
        )
        return
    slope, out, *inputs = (
        array.reshape(-1) for array in (action.slope, action.out, action.u, *action.fields)
    )
    with unwarned:
        for piece in batches(out.size, PIECE):
            values = phi(exponent.tau * (slope[piece] - exponent.kappa), len(weights))
            factors = [values[0], *(weights.T @ values[1:])]
            out[piece] = sum(f * array[piece] for f, array in zip(factors, inputs, strict=True))
