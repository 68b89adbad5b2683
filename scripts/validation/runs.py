"""Solving a case on one rank, and measuring how far two solutions are apart."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import parcut
from parcut.analysis.distance import EXTRA_POINTS, l2_norm, on_grid
from parcut.parallel.libraries import mpi
from parcut.space.grid.axis import axes_of
from parcut.space.grid.lobatto import Array
from parcut.space.sampling.elements import sample


@dataclass(frozen=True)
class Result:
    case: parcut.Case
    summary: dict[str, Any]
    states: list[parcut.State]
    """Of every step. Only the last one keeps its field."""

    @property
    def u(self) -> Array:
        return self.states[-1].u

    def at(self, points: Sequence[Array]) -> Array:
        """The last field on the grid of these positions along x, y and z."""
        return sample(self.u, axes_of(self.case), points)[0]

    def series(self, name: str) -> Array:
        return np.array([getattr(state, name) for state in self.states])


def solve(case: parcut.Case, *observers: Any) -> Result:
    states = []

    def keep(state: parcut.State) -> None:
        states.append(replace(state, u=state.u.copy() if state.final else np.empty(0)))

    summary = parcut.run(case, comm=mpi().COMM_SELF, observers=[keep, *observers])
    return Result(case, summary, states)


def example(name: str, *overrides: Mapping[str, Any]) -> Result:
    """Solve a bundled case. Later overrides win."""
    return solve(parcut.load_case(name, {k: v for part in overrides for k, v in part.items()}))


def l2_distance(one: Result, other: Result) -> float:
    """Integrated between the nodes, so the meshes may differ."""
    meshes = [axes_of(one.case), axes_of(other.case)]
    return l2_norm(lambda points: one.at(points) - other.at(points), meshes, 0, None)


def l2_error(result: Result) -> float:
    """Of the first field against its exact solution, integrated between the nodes."""
    case = result.case
    assert case.fields[0].exact is not None
    exact = on_grid(case.fields[0].exact, case, case.time.end)
    return l2_norm(lambda at: result.at(at) - exact(at), [axes_of(case)], EXTRA_POINTS, None)


def rms_distance(one: Result, other: Result) -> float:
    """Over the nodes of one mesh."""
    return float(np.sqrt(np.mean((one.u - other.u) ** 2)))


def orders(sizes: Sequence[float], errors: Sequence[float]) -> list[float]:
    """Observed between neighbours, where a size counts steps or cells."""
    return (-np.diff(np.log(errors)) / np.diff(np.log(sizes))).tolist()
