"""The implicit scheme, and the search for a steady state."""

import math

import numpy as np
import pytest
from support import launch, runs
from support.solve import final_state
from validation import stiff
from validation.runs import orders

import parcut
from parcut.solvers import linear

pytestmark = pytest.mark.one_split


@pytest.mark.parametrize("name", stiff.SLOW)
def test_stiff_cases_in_real_units_give_their_values(name):
    for known, found in zip(stiff.SLOW[name], stiff.figures(name), strict=True):
        assert found == pytest.approx(known.value, abs=known.margin)


@pytest.mark.mpi
@pytest.mark.parametrize("moving_walls", [False, True])
def test_its_order_is_three(moving_walls):
    steps = 40, 80
    assert orders(steps, stiff.implicit_errors(moving_walls, steps))[0] > 2.6


@pytest.mark.mpi
def test_bounds_hold_exactly_and_an_invariant_to_rounding():
    changes = {"time.scheme": "implicit", "solver.engine": None, "fields.b.bounds": [0, 10]}
    states = list(parcut.iterate(parcut.with_overrides(stiff.slow_case("binding"), changes)))
    totals = [state.integrals["total"] for state in states]
    assert np.ptp(totals) < 1e-10 * totals[0]
    assert min(state.ranges["b"].min for state in states) == 0


@pytest.mark.mpi
def test_iso_10211():
    summary = stiff.thermal_bridge()
    right = {name: value for name, (*_, value) in stiff.ISO_10211.items()}
    assert summary["probes"] == pytest.approx(right, abs=0.1)
    assert summary["flows"]["heat"] == pytest.approx(9.5, abs=0.1)
    assert (summary["steady"], summary["steps"], summary["warnings"]) == (True, 1, [])


def steady(**tables):
    usual = {"mesh": {"domain": [0, 1], "cells": 8}, "initial": {"u": 0.1}}
    return parcut.make_case(time={"steady": True}, **usual | tables)


@pytest.mark.mpi
@pytest.mark.parametrize("start", [0.1, -0.1])
def test_the_steady_state_is_the_one_that_the_initial_data_lead_to(start):
    last = final_state(steady(equation={"reaction": "u - u^3"}, initial={"u": start}))
    assert last.u == pytest.approx(math.copysign(1, start), abs=1e-8)


def test_a_radiating_plate_finds_its_temperature():
    case = steady(
        boundary={"x": {"low": {"flux": 1361}, "high": {"flux": "-5.67e-8*u^4"}}},
        equation={"diffusion": 200, "capacity": 2.4e6},
        initial={"u": 3},
    )
    assert final_state(case).min == pytest.approx((1361 / 5.67e-8) ** 0.25, rel=1e-8)


BRUSSELATOR = {
    "a": {"reaction": "1 - 4*a + a^2*b", "initial": 1.1},
    "b": {"reaction": "3*a - a^2*b", "initial": 3},
}


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"equation": {"source": 1}}, "grows without bound"),
        ({"fields": BRUSSELATOR, "initial": None}, "keeps oscillating"),
    ],
)
def test_a_problem_with_no_steady_state_says_so(tables, cause):
    with pytest.raises(parcut.RunError, match=rf"time\.steady.*{cause}"):
        parcut.run(steady(**tables))


@pytest.mark.mpi
def test_multigrid_solves_a_large_steady_problem():
    case = steady(
        mesh={"domain": [[0, 1]] * 3, "cells": 6},
        boundary={"x": {"low": {"dirichlet": 1}, "high": {"dirichlet": 0}}},
        equation={"diffusion": "where(x < 0.5, 1e4, 1)"},
        output={"flows": {"heat": "x.high"}},
    )
    summary = parcut.run(case)
    assert summary["flows"]["heat"] == pytest.approx(-2 / (1 + 1e-4), rel=1e-5)
    assert 1 < summary["linear_solver"]["iterations"] < 40


def test_the_default_engine_hands_over_and_a_named_one_stays():
    case = stiff.slow_case("binding")
    assert parcut.run(case)["method"]["scheme"] == "implicit"
    named = parcut.run(parcut.with_overrides(case, {"solver.engine": "spectral", "time.end": 1}))
    assert not any("implicit" in name for name in named["method"]["steps"])


@pytest.mark.mpi
def test_petsc_s_own_solvers_will_do(monkeypatch):
    monkeypatch.setattr(linear, "has_package", lambda name: False)
    assert stiff.thermal_bridge()["flows"]["heat"] == pytest.approx(9.5, abs=0.1)
    test_multigrid_solves_a_large_steady_problem()


def test_a_solve_that_fails_ends_every_rank_with_its_cause(tmp_path):
    options = ["--", "-ksp_type", "richardson", "-pc_type", "none"]
    result = launch.execute(runs.command(tmp_path, {}, *options, source=runs.IMPLICIT), 2, status=1)
    assert result.stderr.count("The linear solver richardson") == 1
    assert launch.summary(tmp_path)["status"] == "failed"


def test_a_matrix_that_would_not_fit_is_refused():
    case = steady(mesh={"domain": [[0, 1]] * 3, "cells": 150}, equation={"reaction": "-u"})
    with pytest.raises(parcut.InputError, match=r"mesh\.cells|indices"):
        parcut.run(case)
