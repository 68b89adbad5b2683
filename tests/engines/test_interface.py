"""What every engine must honour in an action: per-part coefficients and tolerances."""

from dataclasses import replace

import numpy as np
import pytest
from support import dense
from support.meshes import box, meshed

from parcut.case.specs.time import SolverSpec
from parcut.engines.base import Action, Workload
from parcut.engines.choice import ENGINES
from parcut.model.linear import ConservedPart, LinearPart
from parcut.space.operators.medium import Medium

pytestmark = pytest.mark.parametrize("engine", ENGINES)
AXES = box("np", [4, 3], 2)
MOVING, STILL = Medium(AXES), Medium(tuple(replace(axis, diffusion=0) for axis in AXES))
TAU = 20 / MOVING.largest_rate


def errors(engine, parts, **options):
    """Each part's largest, against a dense exponential. A part has one member."""
    solver, kappas = SolverSpec(engine, 1e-11, "matrix-free"), [3.0] * len(parts)
    cost = ENGINES[engine].predict(Workload(AXES, (1, 1), solver, TAU, 1, 2, parts, kappas))
    assert cost.seconds > 0
    with meshed(AXES) as mesh:
        u, out, *inputs = (mesh.field(len(parts)) for _ in range(4))
        random = np.random.default_rng(0)
        for field in (u, *inputs):
            field.array[...] = random.uniform(-1, 1, field.array.shape)
        action = Action(u, TAU, inputs, np.eye(2), out, kappas, **options)
        ENGINES[engine](mesh, parts, solver).advance(action)
        found, one = [], np.eye(mesh.nodes)
        for n, part in enumerate(parts):
            operator = dense.operator(part.medium.axes)
            front = -part.mobility * operator if isinstance(part, ConservedPart) else one
            factor = options.get("coefficients", np.ones(len(parts)))[n]
            terms = [front @ field.array[n].ravel() for field in inputs]
            matrix = factor * TAU * front @ (operator - kappas[n] * one)
            exact = dense.by_expm(matrix, u.array[n].ravel(), terms)
            found.append(abs(out.array[n].ravel() - exact).max())
    return found


@pytest.mark.parametrize("coefficients", [(0.3, 7.0, 2.0, 0.5), np.array([0.0, 1.0, 0.0, 0.0])])
def test_a_coefficient_scales_the_exponent_of_its_own_part(engine, coefficients):
    plain = [LinearPart(m, slice(n, n + 1)) for n, m in enumerate([MOVING, MOVING, STILL])]
    parts = [*plain, ConservedPart(MOVING, slice(3, 4), 1 / MOVING.largest_rate)]
    assert max(errors(engine, parts, coefficients=coefficients)) < 1e-10


def test_each_part_meets_its_own_tolerance(engine):
    parts = [LinearPart(MOVING, slice(n, n + 1)) for n in range(2)]
    loose, tight = errors(engine, parts, tolerances=np.array([1e-3, 1e-12]))
    assert tight < 2e-12 and loose < 1e-3
    assert (loose > 1e-9) == (engine != "spectral")


def test_no_part_need_diffuse(engine):
    assert max(errors(engine, [LinearPart(STILL, slice(n, n + 1)) for n in range(2)])) < 1e-14
