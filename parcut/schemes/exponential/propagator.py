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

from parcut.engines.base import Action, Engine, OnProgress
from parcut.equations.scales import engine_tolerance
from parcut.equations.statistics import StepStatistics
from parcut.equations.system import System
from parcut.equations.time_data.timeline import step_key
from parcut.schemes.exponential.conserved_source import ConservedSource
from parcut.schemes.exponential.polynomials import polynomial_weights
from parcut.schemes.exponential.samples import Samples
from parcut.schemes.method import Method
from parcut.space.grid import lobatto
from parcut.space.grid.lobatto import Array
from parcut.space.grid.vector import Vector

ERROR_SHARE = 0.1
"""An interpolant's error is taken to be this share of its last term."""
FIXED_TOLERANCES = 1e-3, 1e-4
"""For the first test and the second with fixed steps, as shares of the data's change."""
ROUNDING = 1e-12
"""Of a field's size: no test asks for less."""
MOST_PARTS, PARTS_FOR_FRONTS = 64, 16
"""A moving switch flips some node in every part, so there the halving has no natural end."""


def degree_of(order: int) -> int:
    """Of the data's polynomials. The propagator holds up to twice as many stacks, and two."""
    return max(order, 4)


class _Part(NamedTuple):
    times: tuple[float, ...]
    nodes: tuple[float, ...]
    """The same, in units of the part's length from its start."""
    tau: float


class Propagator:
    """Every scheme takes its actions through this. Collective.

    ``past`` gives the starts of the last accepted steps. They are all that a resume needs.
    """

    def __init__(
        self,
        system: System,
        engine: Callable[[OnProgress], Engine],
        on_progress: OnProgress,
        past: Callable[[], Sequence[float]],
    ) -> None:
        self.system, self._model, self._past = system, system.model, past
        self._share = 0.0, 1.0
        self.engine = engine(lambda done: on_progress(self._share[0] + self._share[1] * done))
        self._sources = ConservedSource(system, self.engine)
        self._samples, self._degree = Samples(system), degree_of(system.case.time.order)
        self.starts: Sequence[float] = ()
        """What ``past`` becomes if the last attempt stands."""
        self._span, self._parts = (math.nan, math.nan), list[_Part]()

    def action(
        self,
        u: Vector,
        level: StepStatistics | None,
        tau: float,
        inputs: Sequence[Vector],
        weights: Array,
        out: Vector,
        method: Method,
        slope: Vector | None = None,
    ) -> Action:
        """As accurate as the scales of the level ask, if u is the solution at one."""
        tolerance, kappas = self.system.case.solver.tolerance, method.kappas
        tolerances = level and [engine_tolerance(tolerance, field) for field in level.fields]
        if method.coefficients:
            # A coefficient multiplies κ too, as it should only where it stands for a mobility.
            triples = zip(self._model.equations, kappas, method.coefficients, strict=True)
            kappas = tuple(kappa if each.is_conserved else kappa / c for each, kappa, c in triples)
        coefficients = method.coefficients or None
        return Action(u, tau, inputs, weights, out, kappas, slope, tolerances, coefficients)

    def act(self, action: Action) -> None:
        """With inputs that are values of N, and without the moving data."""
        self._sources.advance(action, 0 if self._model.is_semilinear else len(action.inputs))

    def advance(self, action: Action, level: StepStatistics, stop: float) -> list[float]:
        """From the level to ``stop``, which is the action's τ later to rounding.

        Returns the times in between at which the data were sampled.
        """
        if not self._model.has_data_in_time:
            self.act(action)
            return []
        start, (_, tau, inputs, weights, out, *_) = level.time, action
        if self._span != (start, stop):
            self._span, self._parts = (start, stop), self._plan(level, stop, tau)
        if len(self._parts) == 1:
            times, nodes, _ = self._parts[0]
            both = np.zeros((max(len(weights), len(nodes)), len(inputs) + len(nodes)))
            both[: len(weights), : len(inputs)] = weights
            both[: len(nodes), len(inputs) :] = tau * polynomial_weights(nodes)
            terms = [*inputs, *self._samples.at(times)]
            self._sources.advance(action._replace(inputs=terms, weights=both), len(times))
        else:
            with self.system.pool.borrowed() as added:
                self._integrate(action, added)
                self.act(action)
                out.combine([out, added], np.ones(2))
        if self._samples.faulty:
            self._samples.keep(())  # so that a retry meets the bad value again
            self._span = math.nan, math.nan
        return [time for part in self._parts for time in part.times if start < time < stop]

    def is_gentle(self, level: StepStatistics, dt: float, levels: int) -> bool:
        """Whether the data have not jumped yet, and need no halving up to this many levels."""
        if not self._model.has_data_in_time:
            return True
        ends = sorted({min(level.time + n * dt, self.system.case.time.end) for n in range(levels)})
        return not self.system.timeline.segment(level.time) and all(
            len(self._halved(level, self._inside(start, stop, stop - start))) == 1
            for start, stop in pairwise(ends)
        )

    def _plan(self, level: StepStatistics, stop: float, tau: float) -> list[_Part]:
        timeline, samples, start = self.system.timeline, self._samples, level.time
        segment = timeline.segment(start)
        earlier = [t for t in self.starts or self._past() if t < start]
        self.starts = [*(t for t in earlier if timeline.segment(t) == segment), start]
        self.starts = self.starts[-self._degree :]
        times = (*self.starts, stop)
        samples.keep(times)
        # On a coarse pulse the miss may happen to be small where it changes sign.
        if len(times) > self._degree and stop > start and timeline.longest(start, tau, 0.5) == tau:
            nodes = (*(_tidy((time - start) / tau) for time in self.starts), 1.0)
            if (rows := _tests_of_past(nodes)) is not None:
                adaptive = bool(self.system.case.time.tolerance)
                miss, *change = samples.effects(times, rows[: 2 - adaptive], tau)
                allowed = self._allowed(level, FIXED_TOLERANCES[0] * sum(change), 0.0)
                if (ERROR_SHARE * miss <= allowed).all():
                    return [_Part(times, nodes, tau)]
        return self._halved(level, self._inside(start, stop, tau))

    def _allowed(
        self, level: StepStatistics, for_fixed_steps: Array | float, added: Array | float
    ) -> Array:
        """``added`` is what the data may add to each field."""
        tolerance = self.system.case.time.tolerance
        sizes = np.maximum([max(-f.seen.low, f.seen.high) for f in level.fields], added)
        if not tolerance:
            return for_fixed_steps + ROUNDING * sizes
        scales = np.maximum([field.scale for field in level.fields], added)
        return np.maximum(tolerance * scales, min(ROUNDING, tolerance) * sizes)

    def _inside(self, start: float, stop: float, tau: float) -> _Part:
        nodes = _tests_inside(self._degree)[0]
        return _Part((*(start + node * (stop - start) for node in nodes[:-1]), stop), nodes, tau)

    def _halved(self, level: StepStatistics, whole: _Part) -> list[_Part]:
        samples, rows = self._samples, _tests_inside(self._degree)[1]
        fronts = self.system.timeline.has_fronts
        few = fronts and not self.system.case.time.tolerance
        errors: dict[_Part, Array] = {}
        (size, change), new = np.zeros((2, len(self.system.components))), [whole]
        while True:
            for part in new:
                samples.keep([*self.starts, *part.times])
                found = samples.effects(part.times, rows * (part.tau / whole.tau), whole.tau)
                top, mean, *changes = found
                errors[part] = ERROR_SHARE * top
                size, change = np.maximum(size, mean), np.max([change, *changes], axis=0)
            allowed = self._allowed(level, FIXED_TOLERANCES[1] * change, size) + 1e-300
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
                samples.keep([*self.starts, *part.times])
                top.combine(samples.at(part.times), row * (part.tau / whole.tau))
                total.array += np.abs(top.array, out=top.array)
            if (samples.effect(total, whole.tau) > limit).any():
                system.timeline.doubts["data"] = (
                    f"A source or wall datum changes too fast to follow in {len(parts)} parts of "
                    f"the step from t = {whole.times[0]:.6g}. Use its mean, or set "
                    f"{step_key(system.case.time)} = {whole.tau / len(parts):.2g} or less."
                )

    def _integrate(self, like: Action, out: Vector) -> None:
        """out = what the data alone make of a field of zeros, part by part."""
        spare = like.out
        count = len(self._parts)
        source, target = (spare, out) if count % 2 else (out, spare)
        source.array[...] = 0
        source.touch()
        try:
            for n, (times, nodes, tau) in enumerate(self._parts):
                self._samples.keep([*self.starts, *times])
                terms, weights = self._samples.at(times), tau * polynomial_weights(nodes)
                self._share = n / count, 1 / count
                action = like._replace(u=source, tau=tau, inputs=terms, weights=weights, out=target)
                self._sources.advance(action, len(times))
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
