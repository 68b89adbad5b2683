import numpy as np
import pytest
from scipy import integrate, optimize
from support import dense
from support.meshes import box, collect, meshed, scatter
from support.problems import ENGINES, FLORY_HUGGINS, GINZBURG_LANDAU, problem, solved
from validation.fronts import ROUGH_DROPS
from validation.runs import example, orders

import parcut
from parcut.equations.constraints.cutoffs import conserving_shift
from parcut.equations.storage import Storage
from parcut.model.bounds import Bounds
from parcut.model.model import Model
from parcut.space.grid.axis import axes_of

CONSERVING = {"conserve_mass": True, "diffusion": 0.01}


def projected(axes, u, bounds, mass):
    with meshed(axes) as mesh:
        block = scatter(mesh, u).array
        return collect(
            mesh,
            np.clip(block + conserving_shift(mesh, block, bounds, mass, Storage(1.0)), *bounds),
        )


@pytest.mark.mpi
@pytest.mark.parametrize("seed", range(4))
def test_the_projection_is_the_nearest_field_with_the_mass(seed):
    random, axes = np.random.default_rng(seed), box("n", [5], 3)
    weights = dense.masses(axes)
    u, mass = random.normal(0, 1 + seed, len(weights)), random.uniform(-0.9, 0.9)
    nearest = optimize.minimize(
        lambda v: weights @ (v - u) ** 2,
        np.zeros_like(u),
        jac=lambda v: 2 * weights * (v - u),
        method="SLSQP",
        bounds=[(-1, 1)] * len(u),
        constraints={"type": "eq", "fun": lambda v: weights @ v - mass},
        options={"ftol": 1e-15, "maxiter": 500},
    )
    assert projected(axes, u, Bounds(-1, 1), mass) == pytest.approx(nearest.x, abs=1e-5)


def test_the_projection_finds_any_mass_that_fits():
    random, axes = np.random.default_rng(0), box("np", [3, 2], 3)
    weights = dense.masses(axes).ravel()
    for _ in range(150):
        u = random.normal(random.choice([0, 3]), 10 ** random.uniform(-6, 3), len(weights))
        mass = weights.sum() * random.choice([-1, 1, 1 - 1e-12, 0, random.uniform(-1, 1)])
        found = weights @ projected(axes, u, Bounds(-1, 1), mass)
        assert abs(found - mass) < 2e-14 * max(abs(u).max(), 1)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"time.steps": 150, "time.scheme": "etdrk4", "time.stabilization": "auto"},
        {"time.steps": 300, "time.start": "gauss", "solver.engine": "spectral"},
        {"time.tolerance": 1e-3},
    ],
)
def test_the_mass_stays_while_the_cut_off_is_active(settings):
    base = {k: v for k, v in ROUGH_DROPS.items() if not (settings and k == "time.steps")}
    result = example("conserved-drops-2d", base, settings)
    assert np.ptp(result.series("mass")) < 1e-13
    assert np.mean(result.series("cutoff") > 1e-6) > 0.9
    assert (result.summary["min"], result.summary["max"]) == (-1, 1)
    weights = dense.masses(axes_of(result.case))
    assert abs(np.sum(weights * result.u) - result.states[0].mass) < 1e-13


@pytest.mark.parametrize(
    "time", [{"order": 4}, {"order": 4, "stabilization": 1}, {"scheme": "etdrk4"}]
)
def test_it_converges_to_the_equation_with_the_weighted_multiplier(time):
    start, equation = "0.2 + 0.6*cos(pi*x)", GINZBURG_LANDAU | CONSERVING
    results = [solved(start, equation, time | {"steps": n}) for n in (20, 40)]
    axes, x = Model(results[0].case).parts[0].medium.axes, results[0].states[-1].coordinates[0]
    matrix, weights = dense.operator(axes), dense.masses(axes)

    def rate(_, u):
        room = 1 - u * u
        return matrix @ u + room * (u - weights @ (room * u) / (weights @ room))

    first = 0.2 + 0.6 * np.cos(np.pi * x)
    exact = integrate.solve_ivp(rate, (0, 1), first, "DOP853", rtol=1e-13, atol=1e-13).y[:, -1]
    assert orders([20, 40], [abs(r.u - exact).max() for r in results])[0] > 3.7


@pytest.mark.parametrize("start", ["alpha", "alpha*sign(x - 0.3)"])
@pytest.mark.parametrize("potential", [GINZBURG_LANDAU, FLORY_HUGGINS])
def test_data_in_the_wells_leave_the_multiplier_no_weight(start, potential):
    result = solved(start, potential | CONSERVING, {"end": 0.02})
    assert np.ptp(result.series("mass")) < 1e-14


SPIKE = "where(0.39 < x < 0.41 and 0.39 < y < 0.41, 1, 0)"
SQUARE = {"domain": [[0, 1], [0, 1]], "cells": 5}


@pytest.mark.mpi
def test_diffusion_of_a_spike_keeps_its_mass_and_its_bounds():
    case = problem(SPIKE, {"diffusion": 0.01}, {"steps": 1000}, mesh=SQUARE)
    states = [(state.mass, state.min, state.max, state.cutoff) for state in parcut.iterate(case)]
    mass, low, high, cutoff = np.transpose(states)
    assert mass == pytest.approx(0.02**2, rel=1e-11)  # The weight of the one node in the spike.
    assert (low.min(), high.max()) == (0, 1)
    assert cutoff.max() > 1e-4


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("start", "equation", "time", "wall"),
    [
        ("1 - (abs(x - 0.4) < 0.01)", {}, {"scheme": "etdrk4", "steps": 50}, "periodic"),
        ("random() > 0.8", {"bounds": [0, "inf"]}, {"tolerance": 1e-4}, "neumann"),
    ],
)
def test_so_does_any_closed_diffusion(start, equation, time, wall, engine):
    tables = {"mesh": SQUARE | {"degree": 6}, "boundary": {"x": wall}, "engine": engine}
    result = solved(start, equation, time | {"end": 1e-3}, **tables)
    weights = dense.masses(axes_of(result.case))
    assert np.sum(weights * result.u) == pytest.approx(result.states[0].mass, rel=1e-12)
    assert result.summary["min"] == 0 < result.summary["max_cutoff"]
