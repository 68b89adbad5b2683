"""Kinds of run that end on a wrong answer. Each warns, and its advice leads to the right value."""

import math
import re

import numpy as np
import pytest
from scipy import integrate
from support.problems import FLORY_HUGGINS, GINZBURG_LANDAU
from validation.generated.advice import advised
from validation.runs import solve

import parcut
from parcut.case import with_overrides
from parcut.errors import RunError
from parcut.simulation.plan import make_plan

UNIT, SQUARE = [[0, 1]], [[0, 1], [0, 1]]
FISHER = {"reaction": "u*(1 - u)", "bounds": [0, 1]}
BISTABLE = {"reaction": "u*(1 - u)*(u - 0.25)", "bounds": [0, 1]}
QUICKER = {"time.tolerance": 3e-4, "time.scheme": "linearized", "solver.engine": "chebyshev"}
FRONT, SPEED = "1/(1 + exp((x - 20)/sqrt(2)))", math.sqrt(2) / 4
"""An exact travelling wave of BISTABLE."""


def case(domain, cells, equation, u, time, engine="spectral", degree=4, **tables):
    mesh = {"domain": domain, "cells": cells} | ({"degree": degree} if degree else {})
    tables |= {"equation": equation, "initial": {"u": u}, "solver": {"engine": engine}}
    return parcut.make_case(
        mesh=mesh | ({} if degree else {"basis": "fourier"}), time=time, **tables
    )


def warning(summary, words):
    (text,) = (text for text in summary["warnings"] if re.search(words, text))
    return text


def check(wrong, words, right, share, changes=None):
    """Returns the summary of the mended run, whose mass is right to that share."""
    summary = solve(wrong).summary
    assert summary["mass"] != pytest.approx(right, rel=10 * share)
    overrides = advised([warning(summary, words)]) | (changes or {})
    mended = solve(with_overrides(wrong, overrides)).summary
    assert mended["mass"] == pytest.approx(right, rel=share)
    return mended


@pytest.mark.parametrize(
    ("domain", "cells", "u", "right"),
    [
        ([[-1, 1]] * 2, 16, "exp(-(x^2 + y^2)/(2*0.002^2)) / (2*pi*0.002^2)", 1),
        (UNIT, 10, "sech((x - 0.4321)/1e-4)^2", 2e-4),
        (SQUARE, 4, "y * exp(-((x - 0.3)/0.004)^2)", 0.002 * math.sqrt(math.pi)),
    ],
    ids=["narrow-spot", "between the nodes", "ridge"],
)
def test_initial_data_finer_than_the_mesh(domain, cells, u, right):
    wrong = case(domain, cells, {"diffusion": 0.1}, u, {"end": 0.5, "steps": 10})
    assert (
        check(wrong, r"initial\.u is finer than the mesh near x = ", right, 1e-3)["warnings"] == []
    )


IMPLANT = "1e20/(sqrt(2*pi)*1e-9) * exp(-(x - 4e-9)^2/(2*1e-18))"
BEAM = {"y": {"low": {"flux": "exp(-((x - 0.3)/0.004)^2)"}, "high": "neumann"}}


@pytest.mark.parametrize(
    ("domain", "cells", "equation", "boundary", "key", "right"),
    [
        ([[0, 2e-5]], 100, {"diffusion": 1e-10, "source": IMPLANT}, None, "equation.source", 1e20),
        (UNIT, 6, {"source": "t * sech((x - 0.71)/0.001)^2"}, None, "equation.source", 1e-3),
        (SQUARE, 4, {}, BEAM, "boundary.y.low", 0.004 * math.sqrt(math.pi)),
    ],
    ids=["narrow-source", "rising source", "beam on a wall"],
)
def test_a_source_finer_than_the_mesh(domain, cells, equation, boundary, key, right):
    wrong = case(domain, cells, equation, 0, {"end": 1, "steps": 100}, boundary=boundary)
    check(wrong, f"{key} is finer than the mesh near x = ", right, 1e-3)


def test_a_circle_that_the_mesh_pins():
    u = "tanh((0.6 - sqrt(x^2 + y^2))/(sqrt(2)*0.01))"
    wrong = case(
        SQUARE, 32, GINZBURG_LANDAU | {"epsilon": 0.01}, u, {"end": 0.08, "dt": 1e-5}, degree=1
    )
    mended = check(wrong, "too coarse .* hold a front still", -0.685631, 1e-3, QUICKER)
    assert mended["warnings"] == []


@pytest.mark.parametrize(("cells", "degree"), [(10, 1), (3, 3)])
def test_a_travelling_front_that_the_mesh_holds_back(cells, degree):
    wrong = case([[0, 60]], cells, BISTABLE, FRONT, {"end": 60}, degree=degree)
    check(wrong, "too coarse .* hold a front still", 20 + 60 * SPEED, 4e-3)


def test_a_circle_that_kappa_freezes():
    side, equation = 2 * math.pi * 104 / 500, FLORY_HUGGINS | {"epsilon": 0.01}
    u, time = "where(x^2 + y^2 <= 1.2, alpha, -alpha)", {"end": 0.01, "steps": 500, "order": 1}
    wrong = case(
        [[0, side]] * 2, 104, equation, u, time | {"stabilization": "auto"}, "chebyshev", 1
    )
    check(wrong, "κ = .* holds it still", 0.15124, 1e-4)


@pytest.mark.parametrize("scheme", ["etdrk2", "etdrk4"])
def test_a_travelling_front_that_kappa_holds_back(scheme):
    time = {"end": 60, "steps": 60, "scheme": scheme, "stabilization": 50}
    mended = check(case([[0, 60]], 24, BISTABLE, FRONT, time), "κ = 50", 20 + 60 * SPEED, 1e-4)
    assert mended["warnings"] == []


def test_a_fisher_front_and_the_rounding_of_spectral():
    wrong = case([[0, 400]], 200, FISHER, "exp(-x^2/16)", {"end": 100, "dt": 0.05})
    assert check(wrong, "rests at u = 0.*spectral", 197.67, 3e-4)["warnings"] == []
    assert make_plan(with_overrides(wrong, {"solver.engine": "auto"}), 1).engine.name != "spectral"


@pytest.mark.parametrize(
    ("equation", "degree", "cells", "cause"),
    [({"reaction": "u - u^3"}, 4, 100, "spectral"), (FISHER, None, 400, "Fourier")],
)
def test_other_unstable_states_that_grow_from_rounding(equation, degree, cells, cause):
    wrong = case([[0, 200]], cells, equation, "exp(-x^2/4)", {"end": 45, "dt": 0.1}, degree=degree)
    spoilt = solve(wrong)
    mended = solve(with_overrides(wrong, advised([warning(spoilt.summary, f"unstable.*{cause}")])))
    # Neither front moves faster than 2.
    ahead = [np.linspace(120, 200, 81)]
    assert abs(mended.at(ahead)).max() < 1e-6 < 0.5 < abs(spoilt.at(ahead)).max()


def test_a_front_that_fills_the_box_in_time_leaves_rounding_nothing_to_grow_in():
    wrong = case([[0, 16]], 12, FISHER, "exp(-x^2)", {"end": 50, "dt": 0.125})
    assert solve(wrong).summary["warnings"] == []


@pytest.mark.parametrize(
    ("reaction", "u", "boundary", "time", "right"),
    [
        (
            "u^2",
            "20*sin(pi*x)",
            {"x": {"dirichlet": 0}},
            {"end": 0.085, "steps": 17, "order": 2},
            0.08244,
        ),
        ("exp(u)", 0, None, {"end": 1.05, "steps": 21, "order": 2}, 1),
        ("u^3", -1, None, {"end": 0.52, "steps": 26, "scheme": "etdrk2"}, 0.5),
    ],
    ids=["blow-up", "exponential", "downwards"],
)
def test_steps_that_pass_a_blow_up(reaction, u, boundary, time, right):
    wrong = case(UNIT, 16, {"reaction": reaction}, u, time, boundary=boundary)
    text = warning(solve(wrong).summary, "blow up")
    assert float(re.search(r"near t = ([\d.]*\d)", text)[1]) == pytest.approx(right, rel=0.15)
    with pytest.raises(RunError) as failure:
        solve(with_overrides(wrong, advised([text])))
    end = float(re.search(r"t = ([\d.]*\d)", str(failure.value))[1])
    assert end == pytest.approx(right, rel=2e-4)


def test_fast_growth_that_is_exponential_is_no_blow_up():
    time = {"end": 10, "steps": 20, "scheme": "etdrk4"}
    assert solve(case(UNIT, 1, {"reaction": "u"}, 1, time)).summary["warnings"] == []


def test_a_step_that_only_the_coupling_makes_unstable():
    fields = {
        "a": {"reaction": "30*b - a", "initial": 1},
        "b": {"reaction": "-30*a - b", "initial": 0},
    }
    tables = {"mesh": {"domain": UNIT, "cells": 1}, "solver": {"engine": "spectral"}}
    wrong = parcut.make_case(fields=fields, time={"end": 1, "steps": 30}, **tables)
    text = warning(solve(wrong).summary, "stability limit .* the coupling")
    mended = solve(with_overrides(wrong, advised([text]))).summary
    assert mended["fields"]["a"]["mass"] == pytest.approx(math.cos(30) / math.e, abs=5e-3)


def test_a_step_that_a_radiating_wall_makes_unstable():
    walls = {"x": {"low": {"flux": "5*(1 - u^4)"}, "high": "neumann"}}
    wrong = case(UNIT, 1, {"diffusion": 1e3}, 0.5, {"end": 0.25, "steps": 3}, boundary=walls)
    lumped = integrate.solve_ivp(lambda t, u: 5 * (1 - u**4), (0, 0.25), [0.5], rtol=1e-8)
    check(wrong, "stability limit .* walls", lumped.y[0, -1], 5e-4)


@pytest.mark.parametrize(
    ("time", "cells", "words"),
    [
        ({"steps": 20, "scheme": "etdrk4", "stabilization": 30}, 16, "κ = 30 slows c"),
        ({"steps": 100, "order": 4}, 16, "stability limit"),
        ({}, 3, "too coarse for c"),
    ],
)
def test_cahn_hilliard(time, cells, words):
    c = {"dynamics": "cahn-hilliard", "gradient_energy": 1, "bounds": [-2, 2]}
    wrong = parcut.make_case(
        mesh={"domain": [[0, 24]], "cells": cells},
        equation={"energy_density": "(c^2 - 1)^2/4"},
        fields={"c": c | {"initial": "0.1*cos(pi*x/8)"}},
        time={"end": 60} | time,
        solver={"engine": "spectral"},
    )
    summary = solve(wrong).summary
    mended = solve(with_overrides(wrong, advised([warning(summary, words)]))).summary
    # Three flat fronts.
    assert mended["energy"] == pytest.approx(2 * math.sqrt(2), rel=4e-3)
    assert summary["energy"] != pytest.approx(2 * math.sqrt(2), rel=1e-2)
