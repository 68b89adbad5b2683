"""Data that jump, pulse or move within a step, against exact values."""

import math
import signal
from collections import Counter

import numpy as np
import pytest
from scipy.linalg import expm
from support.problems import ENGINES, POINT, problem, solved, started
from support.runs import assert_same_run
from validation.data_in_time import ADAPTIVE, FIXED, TRIALS, variants
from validation.runs import solve

import parcut
from parcut.equations.forcing import Forcing

WAYS = {f"{name}, fixed": time | {"steps": 10} for name, time in FIXED.items()}
WAYS |= {f"{name}, adaptive": time | {"tolerance": 1e-5} for name, time in ADAPTIVE.items()}
BOTH = [{"steps": 10}, {"tolerance": 1e-5}]


@pytest.mark.parametrize("name", TRIALS)
def test_each_trial_comes_out_right(name):
    """The validation has them all on the default engine, which is slow on stiff rods."""
    trial = TRIALS[name]
    result = solve(trial.case("chebyshev"))
    assert trial.error(result) <= trial.share
    assert trial.stays_within(result)


@pytest.mark.parametrize("name", ["staircase", "shaken-wall", "flux-pulse", "late-source"])
def test_every_scheme_gets_them_right(name):
    for way, time in variants(TRIALS[name]):
        assert TRIALS[name].error(solve(TRIALS[name].case("chebyshev", **time))) < 1e-4, way


def test_the_gauss_start_leaves_no_ringing_after_a_wall_jumps():
    trial = TRIALS["switched-wall"]
    result = solve(trial.case("spectral", start="gauss"))
    assert trial.error(result) <= trial.share
    assert trial.stays_within(result)


@pytest.mark.parametrize("time", BOTH, ids=str)
@pytest.mark.parametrize(
    ("source", "integral"),
    [
        ("mod(30*t, 1) < 0.3", 0.3),
        ("1.5*sqrt(t)", 1),
        ("500*(tanh((t - 0.377)/1e-6) - tanh((t - 0.378)/1e-6))", 1),
        ("sin(pi*t)^10000", math.comb(10000, 5000) / 2**10000),
        ("sin(90*t)^2", 0.5 - math.sin(180) / 360),
        ("1e4*max(0, 1 - 1e4*abs(t - 0.613))", 1),
        ("100*(abs(t - 0.2 - 0.5*x) < 0.005)", 1),
        (lambda t: 1.0 * (t > 0.377), 0.623),
    ],
)
def test_a_source_adds_its_integral(source, integral, time):
    summary = solved(0, {"source": source}, time, mesh=POINT | {"cells": 2}).summary
    assert summary["mass"] == pytest.approx(integral, rel=2e-4)


@pytest.mark.parametrize("time", BOTH, ids=str)
@pytest.mark.parametrize(
    ("reaction", "right"),
    [
        ("where(0.513 < t < 0.514, -1000*u, 0)", math.exp(-1)),
        ("where(0.513 < t < 0.514, 1e4*(2 - u), 0)", 2 - math.exp(-10)),
        ("where(u > 0.1 and 0.513 < t < 0.514, -500, 0)", 0.5),
    ],
)
def test_a_brief_reaction_is_followed(reaction, right, time):
    summary = solved(1, {"reaction": reaction}, time, mesh=POINT).summary
    assert summary["mass"] == pytest.approx(right, rel=1e-4)


def test_a_brief_reaction_that_fixed_steps_cannot_follow_warns():
    equation = {"reaction": "where(0.513 < t < 0.514, 1e7*(0.5 - u), 0)", "bounds": [0, 1]}
    warnings = solved(1, equation, mesh=POINT).summary["warnings"]
    assert any("too fast for fixed steps" in warning for warning in warnings)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("sin(1e9*t)^2", "too fast to follow"),
        ("mod(1e6*t, 1) < 0.5", "switches more than 100,000 times"),
        (lambda t: np.sin(1e9 * t) ** 2, "too fast to follow"),
    ],
)
def test_data_that_cannot_be_followed_warn(source, message):
    warnings = solved(0, {"source": source}, {"steps": 2}, mesh=POINT).summary["warnings"]
    assert any(message in warning for warning in warnings)


def test_max_step_finds_the_pulse_of_a_python_function():
    equation = {"source": lambda t: 500.0 * (0.377 < t < 0.379)}
    result = solved(0, equation, {"tolerance": 1e-6, "max_step": 2e-3}, mesh=POINT)
    assert result.summary["mass"] == pytest.approx(1, rel=1e-4)
    assert result.series("dt").max() <= 2e-3
    (note,) = solved(0, equation, {"tolerance": 1e-6}, mesh=POINT).summary["notes"]
    assert note.startswith("equation.source")
    assert "time.max_step" in note
    assert result.summary["notes"] == []


def test_a_python_reaction_that_switches_within_a_fixed_step_warns():
    equation = {"reaction": lambda t, u: u if t < 0.213 else -2 * u}
    summary = solved(1, equation, mesh=POINT).summary
    assert summary["mass"] != pytest.approx(math.exp(0.213 - 2 * 0.787), rel=0.05)
    assert any("time.tolerance" in warning for warning in summary["warnings"])


@pytest.mark.parametrize("way", WAYS)
def test_a_run_may_begin_at_any_time(way):
    def run(begin):
        source = "where(s > 0.37, cos(3*s), 0)"
        wall = {"x": {"low": {"dirichlet": "0.5 + sin(s)"}}}
        tables = {"parameters": {"s": f"t - ({begin})"}, "boundary": wall, "mesh": POINT}
        time = WAYS[way] | {"begin": begin, "end": begin + 1}
        return solved("0.5 + s", {"reaction": "-s*u^2", "source": source}, time, **tables)

    plain = run(0)
    for begin in (-0.5, -7, 4096):
        shifted = run(begin)
        assert shifted.series("time")[[0, -1]].tolist() == [begin, begin + 1]
        assert shifted.u == pytest.approx(plain.u, abs=1e-8)


@pytest.mark.parametrize("time", [FIXED["adams"], FIXED["etdrk2"], FIXED["etdrk4"]], ids=str)
def test_smooth_data_take_no_further_sample_or_action(time, monkeypatch):
    counts, data = Counter(), Forcing.data
    monkeypatch.setattr(Forcing, "data", lambda *a: (counts.update(["data"]), data(*a)))
    equation = {"reaction": "-u^2", "source": "sin(3*t + x)*exp(-t)"}
    wall = {"x": {"low": {"dirichlet": "cos(2*t)"}, "high": {"flux": "t^2"}}}
    with started(problem(1, equation, time | {"steps": 50}, boundary=wall)) as simulation:
        engine = simulation.scheme.context.propagator.engine
        act = engine.advance
        engine.advance = lambda *a, **k: (counts.update(["actions"]), act(*a, **k))
        while not simulation.finished:
            if simulation.step == 5:
                counts.clear()
            simulation.advance()
    stages = {"adams": 1, "etdrk2": 2, "etdrk4": 4}[time["scheme"]]
    assert counts["actions"] == 45 * stages
    assert 45 <= counts["data"] <= 45 * min(stages, 2)


def pair(engine, time):
    """Two coupled fields in one cosine, with a window in one and a narrow pulse in the other."""
    pulse = "sech((t - 0.7)/1e-4)^2/2e-4"
    fields = {
        "a": {"reaction": "b - a", "source": "4*(0.23 < t < 0.48)*cos(pi*x)"},
        "b": {"reaction": "-a", "source": f"{pulse}*cos(pi*x)"},
    }
    return parcut.make_case(
        mesh={"domain": [[0, 1]], "cells": 4, "degree": 6},
        fields={name: own | {"diffusion": 0.01, "initial": 0} for name, own in fields.items()},
        time={"end": 1} | time,
        solver={"engine": engine},
        output={"every": 0.5},
    )


@pytest.mark.mpi
@pytest.mark.parametrize("engine", ENGINES)
def test_coupled_fields_on_each_engine_and_any_ranks(engine):
    rates = np.array([[-1, 1], [-1, 0]]) - 0.01 * np.pi**2 * np.eye(2)
    window = np.linalg.solve(rates, expm(0.77 * rates) - expm(0.52 * rates))
    right = window @ [4, 0] + expm(0.3 * rates) @ [0, 1]
    *_, last = parcut.iterate(pair(engine, {"steps": 25, "order": 4}))
    assert [last.ranges[name].max for name in "ab"] == pytest.approx(abs(right), abs=1e-4)


@pytest.mark.mpi
@pytest.mark.parametrize("time", BOTH, ids=str)
def test_a_spot_on_a_wall_that_some_ranks_lack(time):
    wall = {"y": {"high": {"flux": "exp(-((t - 0.3 - 0.2*x)/0.01)^2)/(0.01*sqrt(pi))"}}}
    mesh = {"domain": [[0, 1], [0, 1]], "cells": 4, "degree": 1}
    summary = parcut.run(problem(0, {"diffusion": 0.01}, time, boundary=wall, mesh=mesh))
    assert summary["mass"] == pytest.approx(1, rel=1e-4)


@pytest.mark.parametrize("way", ["adams, fixed", "linearized, fixed", "auto, adaptive"])
def test_a_run_resumed_again_and_again_has_the_same_bits(way, tmp_path):
    time = WAYS[way] | ({"steps": 14} if "fixed" in way else {"tolerance": 1e-2})
    case, every = pair("chebyshev", time), 1 if "fixed" in way else 7

    def stop(state):
        if state.step % every == 0:
            signal.raise_signal(signal.SIGUSR1)

    parcut.run(case, tmp_path / "whole")
    jobs = [parcut.run(case, tmp_path / "parts", observers=[stop])]
    while jobs[-1]["status"] == "stopped":
        jobs.append(parcut.run(case, tmp_path / "parts", observers=[stop], resume=True))
    assert len(jobs) > 5
    assert_same_run(tmp_path / "parts", tmp_path / "whole")
