"""An engine's action, with the sources and wall data that move in time added to it.

The data g add ∫ exp((τ - s) A) g(s) ds, with a polynomial in place of g. It is the first of these
that passes its test:

1. The one through the ends of this step and of the last few. That takes one new sample, and how
   far the others miss it is the test.
2. The one through Gauss-Lobatto points inside the step. Its top Legendre term is the test.
3. The same on parts of the step, halving the worst part each time. Each takes an action.

The steps themselves keep clear of the jumps and pulses that a formula shows beforehand.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from parcut.engines.base import Action, Engine, OnProgress, no_progress
from parcut.equations.statistics import StepStatistics
from parcut.equations.system import System
from parcut.equations.time_data.timeline import step_key
from parcut.schemes.exponential.conserved_source import ConservedSource
from parcut.schemes.exponential.polynomials import polynomial_weights
from parcut.schemes.exponential.samples import Samples
from parcut.space.grid import lobatto
from parcut.space.grid.lobatto import Array
from parcut.space.grid.vector import Vector

ERROR_SHARE = 0.1
"""An interpolant's error is taken to be this share of its last term."""
FIXED_TOLERANCES = 1e-3, 1e-4
"""For the first test and the second with fixed steps, as shares of the data's change."""
MOST_PARTS, PARTS_FOR_FRONTS = 64, 16
"""A moving switch flips some node in every part, so there the halving has no natural end."""


def degree_of(order: int) -> int:
    """Of the data's polynomials. The drive holds up to twice as many stacks, and two."""
    return max(order, 4)


class _Part(NamedTuple):
    times: tuple[float, ...]
    nodes: tuple[float, ...]
    """The same, in units of the part's length from its start."""
    tau: float


class Propagator:
    """Every scheme takes its actions through this. Collective."""

    def __init__(self, system: System, engine: Callable[[OnProgress], Engine]) -> None:
        self.system = system
        self.on_progress: OnProgress = no_progress
        self._share = 0.0, 1.0
        self.engine = engine(lambda done: self.on_progress(self._share[0] + self._share[1] * done))
        self._sources = ConservedSource(system, self.engine)
        self._samples, self._degree = Samples(system), degree_of(system.case.time.order)
        self.past: Sequence[float] = ()
        """The starts of the last accepted steps. They are all that a resume needs."""
        self._starts: Sequence[float] = ()
        self._span, self._parts = (math.nan, math.nan), list[_Part]()

    def advance(
        self,
        u: Vector,
        start: float,
        stop: float,
        tau: float,
        fields: Sequence[Vector],
        weights: Array,
        out: Vector,
        kappas: Sequence[float],
        slope: Vector | None = None,
    ) -> None:
        """``Engine.advance`` from ``start`` to ``stop``, which is ``tau`` later to rounding."""
        if not self.system.forcing.moves:
            self.engine.advance(Action(u, tau, fields, weights, out, kappas, slope))
            return
        if self._span != (start, stop):
            self._span, self._parts = (start, stop), self._plan(u, start, stop, tau)
        self.system.passed([t for part in self._parts for t in part.times if start < t < stop])
        if len(self._parts) == 1:
            times, nodes, _ = self._parts[0]
            both = np.zeros((max(len(weights), len(nodes)), len(fields) + len(nodes)))
            both[: len(weights), : len(fields)] = weights
            both[: len(nodes), len(fields) :] = tau * polynomial_weights(nodes)
            terms = [*fields, *self._samples.at(times)]
            self._sources.advance(u, tau, terms, both, out, kappas, slope, len(times))
        else:
            with self.system.pool.borrowed() as added:
                self._integrate(added, out, kappas, slope)
                self.engine.advance(Action(u, tau, fields, weights, out, kappas, slope))
                out.combine([out, added], np.ones(2))
        if self._samples.faulty:
            self._samples.keep(())  # so that a retry meets the bad value again
            self._span = math.nan, math.nan

    def accept(self) -> None:
        self.past = self._starts or self.past

    def is_gentle(self, u: Vector, level: StepStatistics, dt: float, levels: int) -> bool:
        """Whether the data have not jumped yet, and need no halving up to this many levels."""
        if not self.system.forcing.moves:
            return True
        ends = sorted({min(level.time + n * dt, self.system.case.time.end) for n in range(levels)})
        return not self.system.timeline.segment(level.time) and all(
            len(self._halved(u, self._inside(start, stop, stop - start))) == 1
            for start, stop in pairwise(ends)
        )

    def _plan(self, u: Vector, start: float, stop: float, tau: float) -> list[_Part]:
        timeline, samples = self.system.timeline, self._samples
        segment = timeline.segment(start)
        earlier = [t for t in self._starts or self.past if t < start]
        self._starts = [*(t for t in earlier if timeline.segment(t) == segment), start]
        self._starts = self._starts[-self._degree :]
        times = (*self._starts, stop)
        samples.keep(times)
        # On a coarse pulse the miss may happen to be small where it changes sign.
        if len(times) > self._degree and stop > start and timeline.longest(start, tau, 0.5) == tau:
            nodes = (*(_tidy((time - start) / tau) for time in self._starts), 1.0)
            if (rows := _tests_of_past(nodes)) is not None:
                adaptive = bool(self.system.case.time.tolerance)
                size, miss, *change = samples.effects(u, times, rows[: 2 - adaptive], tau)
                allowed = self._allowed(FIXED_TOLERANCES[0] * sum(change), size)
                if (ERROR_SHARE * miss <= allowed).all():
                    return [_Part(times, nodes, tau)]
        return self._halved(u, self._inside(start, stop, tau))

    def _allowed(self, for_fixed_steps: Array | float, size: Array) -> Array:
        tolerance = self.system.case.time.tolerance
        return tolerance * size if tolerance else for_fixed_steps + 1e-12 * size

    def _inside(self, start: float, stop: float, tau: float) -> _Part:
        nodes = _tests_inside(self._degree)[0]
        return _Part((*(start + node * (stop - start) for node in nodes[:-1]), stop), nodes, tau)

    def _halved(self, u: Vector, whole: _Part) -> list[_Part]:
        samples, rows = self._samples, _tests_inside(self._degree)[1]
        fronts = self.system.timeline.has_fronts
        few = fronts and not self.system.case.time.tolerance
        errors: dict[_Part, Array] = {}
        (size, change), new = np.zeros((2, len(self.system.components))), [whole]
        while True:
            for part in new:
                samples.keep([*self._starts, *part.times])
                found = samples.effects(u, part.times, rows * (part.tau / whole.tau), whole.tau)
                own, top, mean, *changes = found
                errors[part] = ERROR_SHARE * top
                size, change = np.max([size, own, mean], axis=0), np.max([change, *changes], axis=0)
            allowed = self._allowed(FIXED_TOLERANCES[1] * change, size) + 1e-300
            worst = max(errors, key=lambda part: (errors[part] / allowed).max())
            start, *_, stop = worst.times
            middle = (start + stop) / 2
            # A front's errors lie at other nodes in each part, but all others add up.
            error = errors[worst] if fronts else sum(errors.values())
            if samples.faulty or np.all(error <= allowed) or not start < middle < stop:
                return sorted(errors)
            if len(errors) >= (PARTS_FOR_FRONTS if few else MOST_PARTS):
                self._doubt(sorted(errors), np.maximum(change / len(errors), 100 * allowed), whole)
                return sorted(errors)
            del errors[worst]
            new = [self._inside(*ends, worst.tau / 2) for ends in ((start, middle), (middle, stop))]

    def _doubt(self, parts: list[_Part], limit: Array, whole: _Part) -> None:
        """Warn if at some node the data are unresolved for more than one part of the step."""
        system, samples, row = self.system, self._samples, _tests_inside(self._degree)[1][0]
        if system.timeline.has_fronts or system.timeline.doubts:
            return
        with system.pool.borrowed() as total, system.pool.borrowed() as top:
            total.array[...] = 0
            for part in parts:
                samples.keep([*self._starts, *part.times])
                top.combine(samples.at(part.times), row * (part.tau / whole.tau))
                total.array += np.abs(top.array, out=top.array)
            if (samples.effect(total, whole.tau) > limit).any():
                system.timeline.doubts["data"] = (
                    f"A source or wall datum changes too fast to follow in {len(parts)} parts of "
                    f"the step from t = {whole.times[0]:.6g}. Use its mean, or set "
                    f"{step_key(system.case.time)} = {whole.tau / len(parts):.2g} or less."
                )

    def _integrate(
        self, out: Vector, spare: Vector, kappas: Sequence[float], slope: Vector | None
    ) -> None:
        """out = what the data alone make of a field of zeros, part by part."""
        count = len(self._parts)
        source, target = (spare, out) if count % 2 else (out, spare)
        source.array[...] = 0
        source.touch()
        try:
            for n, (times, nodes, tau) in enumerate(self._parts):
                self._samples.keep([*self._starts, *times])
                terms = self._samples.at(times), tau * polynomial_weights(nodes)
                self._share = n / count, 1 / count
                self._sources.advance(source, tau, *terms, target, kappas, slope, len(times))
                source, target = target, source
        finally:
            self._share = 0.0, 1.0


def _tidy(node: float) -> float:
    """Equal steps give equal nodes, whatever the rounding of their times."""
    return float(round(node)) if abs(node - round(node)) < 1e-9 * abs(node) else node


@lru_cache(16)
def _tests_of_past(nodes: tuple[float, ...]) -> Array | None:
    """Weights for the miss at the last node, and for the change since the first.

    None if the nodes are too uneven to build on.
    """
    if len(set(nodes)) < len(nodes):
        return None
    top, single = polynomial_weights(nodes)[-1], np.eye(len(nodes))
    rows = np.array([top / top[-1], single[-1] - single[0]])
    return rows if abs(rows).max() < 1e4 else None


@lru_cache(4)
def _tests_inside(degree: int) -> tuple[tuple[float, ...], Array]:
    """The nodes, and weights for the top Legendre term, the mean, and the changes since the start
    at the middle and the end."""
    points, mean = lobatto.rule(degree)[:2]
    nodes, single = tuple(map(float, points)), np.eye(degree + 1)
    top = polynomial_weights(nodes)[-1] / math.perm(2 * degree, degree)
    return nodes, np.array([top, mean, single[degree // 2] - single[0], single[-1] - single[0]])
