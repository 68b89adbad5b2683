"""Products with L as the engines use them. It needs nothing that the release lacks."""

import math
import time
from contextlib import closing
from typing import Any

import numpy as np

import parcut
from parcut.parallel.team import Team
from parcut.space.grid.axis import Axis, largest_rate
from parcut.space.grid.mesh import Mesh
from parcut.space.operators.operator import Operator

PRODUCTS = 24


def chained(operator: Operator, rate: float, fields: list[Any], repeats: int) -> None:
    """The recurrence of ``chebyshev``."""
    table = np.array([[1, 2, 4 / rate, 2, 1e-3, 0, -1], [2, 1, 4 / rate, 2, 1e-3, -1, 0]])
    for _ in range(repeats):
        operator.chain(fields, np.tile(table, (PRODUCTS // 2, 1)))


def alone(operator: Operator, rate: float, fields: list[Any], repeats: int) -> None:
    """One at a time, as in ``mfn``."""
    for _ in range(repeats * PRODUCTS):
        operator.apply(fields[0], fields[1])


WAYS = {"chained": chained, "alone": alone}


def uniform(meshes: list[list[int]]) -> tuple[str, list[dict[str, float]]]:
    """Where parcut came from, and for each dimension, cells and degree the ns for a node."""
    found = []
    for dimension, cells, degree in meshes:
        axes = [Axis(name, 0, 1, cells, degree) for name in "xyz"[:dimension]]
        with closing(Team(None)) as team, closing(Mesh(axes, team)) as mesh:
            fields = [mesh.field().array for _ in range(3)]
            fields[0][...] = np.random.default_rng(0).random(mesh.shape)
            operator, repeats = Operator(mesh), math.ceil(1e6 / mesh.nodes)
            best = dict.fromkeys(WAYS, math.inf)
            for name, way in [*WAYS.items()] * 3:
                start = time.perf_counter()
                way(operator, largest_rate(axes), fields, repeats)
                each = (time.perf_counter() - start) / (repeats * PRODUCTS * mesh.nodes)
                best[name] = min(best[name], 1e9 * each)
        found.append(best)
    return parcut.__file__, found
