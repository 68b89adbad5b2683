"""Problems as users bring them, with right values that are exact or from a method of lines."""

import numpy as np
import pytest
from validation.generated.advice import advised
from validation.runs import solve
from validation.stiff import CASES

import parcut
from parcut.cli.main import main


def load(name, changes=None):
    (path,) = CASES.glob(f"*/{name}.toml")
    return parcut.load_case(path, changes)


def mass(name):
    return lambda result: result.states[-1].ranges[name].mass


RIGHT = {
    "still-field": (lambda r: r.summary["fields"]["B"]["max_error"], 0, 1e-9),
    "insulator": (lambda r: r.summary["max_error"], 0, 1e-12),
    "thin-sheet": (lambda r: r.summary["max_error"], 0, 0.01),
    "zero-source": (mass("c"), 0.2, 1e-12),
    "thin-film": (lambda r: r.states[-1].min, 263.432, 0.02),
    "small-rise": (lambda r: r.summary["integrals"]["heat"], 1, 2e-3),
    "deep-trough": (mass("S"), 113_413, 2268),
    "epidemic-wave": (mass("S"), 1893, 30),
    "used-up": (mass("u"), 0.1667, 0.003),
    "on-off": (mass("u"), 1 / 6, 1e-3),
    "late-start": (mass("u"), 1e-4, 1e-5),
}


@pytest.mark.parametrize("name", RIGHT)
def test_it_gives_the_right_value(name):
    read, right, margin = RIGHT[name]
    assert read(solve(load(name))) == pytest.approx(right, abs=margin)


def test_a_population_stays_positive_in_its_trough():
    result = solve(load("deep-trough", {"fields.I.bounds": [0, "inf"]}))
    assert 0 < min(s.ranges["I"].min for s in result.states if s.time > 100) < 1e-3
    assert mass("S")(result) == pytest.approx(113_413, rel=0.02)


def test_a_spike_that_may_be_late_warns():
    (warning,) = solve(load("oscillator")).summary["warnings"]
    assert "time.tolerance" in advised([warning])


def test_a_peak_that_the_mesh_misses_warns_until_the_advice_has_found_it():
    changes = {"solver.engine": "spectral"}
    for _ in range(4):
        summary = solve(load("short-peak", changes)).summary
        changes |= advised(summary["warnings"])
    assert (summary["max"], summary["warnings"]) == (pytest.approx(422, abs=4), [])


def test_hourly_data_from_a_python_function_are_followed_or_the_run_warns():
    hours = np.arange(30 * 24 + 1) * 3600.0
    noise = np.random.default_rng(1).normal(size=len(hours))
    air = 283 + 5 * np.sin(2 * np.pi * hours / 86400) + noise
    tables = {
        "mesh": {"domain": [0, 0.5, 10], "cells": [5, 10]},
        "equation": {"diffusion": 1.5, "capacity": 2e6},
        "initial": {"u": 283},
        "time": {"end": hours[-1]},
        "solver": {"engine": "spectral"},
        "data": {"air": {"values": np.column_stack([hours, air]).tolist()}},
    }
    table, function = (
        solve(parcut.make_case(boundary={"x": {"low": {"dirichlet": data}}}, **tables))
        for data in ("air(t)", lambda t: np.interp(t, hours, air))
    )
    assert not table.summary["warnings"]
    assert function.summary["warnings"] or abs(table.u - function.u).max() < 0.1


@pytest.mark.parametrize("name", ["calm-turing", "phase-sum", "family-flux", "hundred-stretches"])
def test_a_right_run_does_not_warn(name):
    assert solve(load(name, {"solver.engine": "chebyshev"})).summary["warnings"] == []


def test_a_corner_is_named_and_no_more_cells_are_asked_for():
    (warning,) = solve(load("hot-corner", {"solver.engine": "spectral"})).summary["warnings"]
    assert "jump at the corner" in warning
    assert not advised([warning])


def test_a_runaway_is_named_and_its_advice_finds_the_time(capsys):
    with pytest.raises(parcut.RunError):
        solve(load("runaway"))
    (warning,) = (line for line in capsys.readouterr().err.splitlines() if "runs away" in line)
    summary = solve(load("runaway", {"time.until": warning.split('"')[1]})).summary
    assert (summary["reached"], summary["warnings"]) == (True, [])
    assert summary["time"] == pytest.approx(2.618e6, rel=2e-3)


@pytest.mark.parametrize(
    ("name", "status", "said", "unsaid"),
    [
        ("stable-step", 0, "depends on the solution", "step any"),
        ("check-kappa", 2, "time.stabilization", "is valid"),
        ("fourier-hint", 0, "is valid", 'fourier"'),
    ],
)
def test_check_says_what_holds(capsys, name, status, said, unsaid):
    assert main(["check", str(CASES / f"advice/{name}.toml")]) == status
    text = "".join(capsys.readouterr())
    assert said in text
    assert unsaid not in text
