"""The ball and the simplex, against a general minimiser."""

import numpy as np
import pytest
from scipy import optimize
from support.meshes import box, meshed

from parcut.equations.constraints.cutoffs import InBall, OnSimplex
from parcut.equations.storage import Storage
from parcut.model.bounds import Bounds

SETS = {
    InBall: (Bounds(-0.8, 0.8), {"type": "ineq", "fun": lambda v: 0.64 - v @ v}),
    OnSimplex: (Bounds(0, 1), {"type": "eq", "fun": lambda v: v.sum() - 1}),
}


@pytest.mark.parametrize("kind", SETS)
@pytest.mark.parametrize("members", [1, 2, 3, 9])
def test_each_node_moves_to_the_nearest_point_of_the_set(kind, members):
    bounds, constraint = SETS[kind]
    with meshed(box("n", [4], 3)) as mesh:
        raw = np.random.default_rng(members).normal(0.2, 0.6, (members, *mesh.shape))
        stack = raw.copy()
        stats = kind(mesh, Storage(1.0), mesh.patches)(stack, bounds, None)
    for before, after in zip(raw.T, stack.T, strict=True):
        nearest = optimize.minimize(
            lambda v, u=before: (v - u) @ (v - u),
            np.full(members, 0.1),
            method="SLSQP",
            bounds=[bounds] * members,
            constraints=constraint,
            options={"ftol": 1e-14},
        )
        assert after == pytest.approx(nearest.x, abs=1e-6)
    assert stats.cutoff == pytest.approx(abs(stack - raw).max())
    assert list(stats.mins) == stack.min(axis=1).tolist()


@pytest.mark.parametrize("kind", SETS)
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_bad_value_is_not_hidden(kind, bad):
    with meshed(box("n", [2], 2)) as mesh:
        stack = np.full((3, *mesh.shape), 1 / 3)
        stack[1, 2] = bad
        stats = kind(mesh, Storage(1.0), mesh.patches)(stack, SETS[kind][0], None)
    assert np.isnan(sum(stats.masses))
