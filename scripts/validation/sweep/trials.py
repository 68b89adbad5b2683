"""One run of the sweep: its settings, and its error against a converged run."""

import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

import parcut
from parcut.case import with_overrides
from parcut.parallel.libraries import mpi
from parcut.space.grid.lobatto import Array
from parcut.space.operators.medium import medium_of
from parcut.space.sampling.elements import sample
from validation.sweep.advice import advised
from validation.sweep.problem import Kind, Problem

Settings = dict[str, dict[str, Any]]


@dataclass(frozen=True)
class Outcome:
    summary: dict[str, Any]
    values: Array
    """The last state on an even grid, ``[member, point]``."""
    ranges: Array
    """That each member's field has had."""


def solve(problem: Problem, settings: Settings, heeded: Sequence[str] = ()) -> Outcome:
    """``heeded`` are warnings whose advice is followed."""
    names = problem.tables.keys() | settings.keys()
    case = parcut.make_case(**{n: problem.tables.get(n, {}) | settings.get(n, {}) for n in names})
    case = with_overrides(case, advised(heeded)) if heeded else case
    points = [np.linspace(*side, 4 * problem.nodes + 1) for side in case.mesh.domain]
    extremes, values = [], []

    def watch(state: parcut.State) -> None:
        extremes.append([found[:2] for found in state.ranges.values()])
        for field in case.fields if state.final else ():
            axes = medium_of(case, field).axes
            values.extend(sample(state.fields[m], axes, points)[0].ravel() for m in field.members)

    summary = parcut.run(case, comm=mpi().COMM_SELF, observers=[watch])
    ranges = np.ptp(extremes, axis=(0, 2))
    return Outcome(summary, np.array(values), ranges)


@dataclass(frozen=True)
class Subject:
    name: str
    problem: Problem

    @cached_property
    def reference(self) -> dict[str, Array]:
        """``doubt`` is its distance from a run with half the cells and half the steps."""
        coarse, fine = (solve(self.problem, self._converged(scale)) for scale in (1, 2))
        doubt = (abs(coarse.values - fine.values).max(axis=1) / fine.ranges).max()
        return {"values": fine.values, "ranges": fine.ranges, "doubt": doubt}

    def _converged(self, scale: int) -> Settings:
        problem, line = self.problem, len(self.problem.tables["mesh"]["domain"]) == 1
        cells = 16 * math.ceil(problem.nodes / 40) if line else problem.nodes // 4
        steps = 200 * math.ceil(problem.rate * problem.tables["time"]["end"] / 60) or 400
        return {
            "mesh": {"cells": cells * scale, "degree": 8},
            "time": {"steps": steps * scale // (2 - line), "scheme": "etdrk4"},
            "solver": {"engine": problem.engine},
        }

    def error(self, outcome: Outcome) -> float:
        """The largest at the end, at and between the nodes, over the range that u has had."""
        misses = abs(outcome.values - self.reference["values"]).max(axis=1)
        return float((misses / self.reference["ranges"]).max())


def trials(
    kinds: Sequence[Kind], seed: int, problems: int, runs: int
) -> Iterator[tuple[Subject, Settings]]:
    """So many problems of each kind, with so many settings for each."""
    for kind in kinds:
        for number in range(problems):
            chance = random.Random(f"{seed} {kind.__name__} {number}")
            subject = Subject(kind.__name__, kind(lambda a, b: round(chance.uniform(a, b), 4)))  # noqa: B023
            for _ in range(runs):
                yield subject, _settings(subject.problem, chance)


def _settings(problem: Problem, chance: random.Random) -> Settings:
    def between(low: float, high: float) -> float:
        return low * (high / low) ** chance.random()

    nodes, degree = problem.nodes * between(0.35, 3.5), chance.choice((1, 2, 3, 4, 4, 6, 8))
    mesh: dict[str, Any] = {"cells": max(round(nodes / degree), 2), "degree": degree}
    scheme = chance.choice(("adams",) * 5 + ("etdrk2", "etdrk4", "linearized", "auto"))
    engine = chance.choice(("auto", "auto", "spectral", "chebyshev"))
    if scheme == "linearized" and problem.is_conserved:
        scheme = "etdrk4"
    if chance.random() < 0.15 and problem.fourier and scheme != "linearized":
        mesh, engine = {"cells": max(round(0.7 * nodes), 4), "basis": "fourier"}, "spectral"
    time: dict[str, Any] = {"scheme": scheme}
    if scheme == "auto" or (scheme != "etdrk2" and chance.random() < 0.3):
        time["tolerance"] = between(1e-6, 3e-2)
    else:
        time["steps"] = round(between(8, 800 if scheme == "adams" else 200))
    if scheme == "adams":
        time["order"] = chance.randint(1 + ("tolerance" in time), 5)
    if scheme not in ("auto", "linearized") and chance.random() < 0.45:
        time["stabilization"] = problem.rate * between(0.3, 30 if "steps" in time else 3)
    solver = {"engine": "chebyshev" if scheme == "linearized" else engine}
    return {"mesh": mesh, "time": time, "solver": solver}
