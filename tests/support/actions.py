"""One engine action on global arrays."""

import numpy as np

from parcut.case.specs.time import SolverSpec
from parcut.engines.base import Action
from parcut.engines.choice import ENGINES
from parcut.model.linear import LinearPart
from parcut.space.grid.axis import largest_rate
from parcut.space.operators.medium import Medium
from support.meshes import box, collect, meshed, scatter

TOLERANCE = 1e-10


def act(engine, axes, tau, u, terms, *, kappa=0.0, tolerance=TOLERANCE, operator=None, comm=None):
    with meshed(axes, comm) as mesh:
        solver = ENGINES[engine](
            mesh, [LinearPart(Medium(axes), slice(0, 1))], SolverSpec(engine, tolerance, operator)
        )
        out, weights = mesh.field(), np.eye(max(len(terms), 1), len(terms))
        solver.advance(
            Action(scatter(mesh, u), tau, [scatter(mesh, b) for b in terms], weights, out, [kappa])
        )
        return collect(mesh, out.array)


def random_miss(engine, seed):
    """The error over the tolerance, for a smooth field with a spike, a front or noise on it."""
    random, axes = np.random.default_rng(seed), box("pn", [20, 16], 4)
    y, x = np.meshgrid(np.linspace(0, 1, 65), np.arange(80) / 80, indexing="ij")
    stiffness, tolerance, *sizes = 10 ** random.uniform([0, -10, -8, -8, -8], [2.7, -3, 0, 0, 0])
    shapes = (x == 0.5) * (y == 0.5), np.tanh(40 * (y - 0.4)), random.uniform(-1, 1, x.shape)
    u = np.sin(2 * np.pi * x) + np.tensordot(sizes, shapes, 1)
    action = axes, stiffness / largest_rate(axes), u, [0.1 * u, 0.01 * u**2, 0.01 * u][: seed % 4]
    miss = act(engine, *action, tolerance=tolerance) - act("spectral", *action)
    return abs(miss).max() / (tolerance * abs(u).max())
