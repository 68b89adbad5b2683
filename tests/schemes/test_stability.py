import math

import pytest
from support.problems import FLORY_HUGGINS, GINZBURG_LANDAU, POINT, problem, solved, started
from validation.published import KAPPA

import parcut
from parcut import InputError
from parcut.model.model import Model
from parcut.schemes.exponential.stability import field_step, stable_step


@pytest.mark.parametrize(
    ("scheme", "order", "limit"),
    [
        *zip(["adams"] * 6, range(1, 7), [2, 1, 6 / 11, 3 / 10, 90 / 551, 5 / 57], strict=True),
        ("etdrk2", 2, 2),
        ("etdrk4", 4, 2.785293),
    ],
)
def test_without_kappa_the_limits_are_the_classical_ones(scheme, order, limit):
    assert stable_step(scheme, order, 50, 0) == pytest.approx(limit / 50, rel=1e-3)


@pytest.mark.parametrize(
    ("scheme", "order", "kappa"),
    [("adams", 3, 0), ("adams", 4, 0.5), ("adams", 5, 4), ("etdrk2", 2, 0.2), ("etdrk4", 4, 0.2)],
)
def test_runs_decay_below_the_limit_and_grow_above_it(scheme, order, kappa):
    limit = stable_step(scheme, order, 1, kappa, 1)
    time = {"scheme": scheme, "order": order, "stabilization": kappa, "steps": 300}
    below, above = (
        abs(solved(1, {"reaction": "-u"}, time | {"end": 300 * share * limit}, mesh=POINT).u).max()
        for share in (0.9, 1.15)
    )
    assert below < 1e-3 < 1 < above


def test_kappa_frees_the_step_only_at_low_orders():
    for method in ("adams", 1), ("adams", 2), ("etdrk2", 2), ("etdrk4", 4):
        assert stable_step(*method, 2, 2) == math.inf
    assert stable_step("adams", 5, 2, 2) < 1
    assert stable_step("adams", 5, 2, 2, least=2) == math.inf


@pytest.mark.parametrize(
    ("equation", "kappa"),
    [
        ({}, 0),
        (GINZBURG_LANDAU | {"epsilon": 0.1}, 200),
        (FLORY_HUGGINS, KAPPA),
        ({"reaction": "u - u^3", "bounds": [-2, 1]}, 11),
        ({"reaction": "-sin(u - 1)", "bounds": [0, 3]}, 1),
        ({"reaction": "-(1 + x + t)*u^2", "bounds": [0, 1]}, 6),
        ({"reaction": "u", "bounds": [0, 1]}, 0),
    ],
)
def test_auto_is_the_steepest_slope_within_the_bounds(equation, kappa):
    with started(problem(0.5, equation, {"stabilization": "auto"})) as simulation:
        assert simulation.scheme.method.kappas[0] == pytest.approx(kappa, rel=1e-4)


def test_auto_needs_bounds():
    with pytest.raises(InputError, match=r"time\.stabilization.*finite equation\.bounds"):
        solved(0.5, {"reaction": "-u^3"}, {"stabilization": "auto"})


@pytest.mark.parametrize("time", [{"order": 1}, {"scheme": "etdrk2"}])
def test_stabilised_low_orders_need_no_cut_off_at_any_step(time):
    mesh = {"domain": [[0, 30]], "cells": 50, "degree": 1}
    time = time | {"end": 100, "stabilization": "auto"}
    summary = solved("2*random() - 1", GINZBURG_LANDAU, time, mesh=mesh).summary
    assert summary["max_cutoff"] < 1e-12
    (warning,) = summary["warnings"]
    assert "κ = 2 slows u down" in warning


@pytest.mark.parametrize("cells", [4, 16, 64])
@pytest.mark.parametrize(("share", "grows"), [(0.9, False), (1.25, True)])
def test_the_limit_of_a_conserved_field_is_that_of_the_waves_on_its_mesh(cells, share, grows):
    def case(**time):
        field = {"dynamics": "cahn-hilliard", "gradient_energy": 1, "initial": "1e-6*random()"}
        return parcut.make_case(
            mesh={"domain": [[0, 16]], "cells": cells, "degree": 1},
            equation={"energy_density": "2*c^2"},
            fields={"c": field},
            time={"end": 1, "steps": 200, "order": 2} | time,
            solver={"engine": "spectral"},
        )

    limit = field_step("adams", 2, Model(case()).parts[0], 4, 0)
    first, *_, last = (
        state.max - state.min for state in parcut.iterate(case(end=200 * share * limit))
    )
    assert (last > first) == grows
