"""Long schedules, as short formulas for parts of the run."""

import numpy as np
import pytest

import parcut
from parcut.expressions.composition import composed
from parcut.expressions.windows import SHORT, Windows

SHAPES = [
    "(A < t < B)*sin(t + x)",
    "where(t > A and t <= B, x, 0)/3",
    "(t >= A) - (t >= B)",
    "exp(-((t - A)/0.01)^2)*x",
    "max(0, min(t - A, B - t))",
]


@pytest.mark.parametrize("seed", range(3))
def test_each_window_has_the_bits_of_the_whole_formula(seed):
    random = np.random.default_rng(seed)
    starts, x = random.uniform(0, 100, 120).round(1), np.linspace(0, 1, 5)
    terms = (random.choice(SHAPES).replace("A", f"{a}").replace("B", f"{a + 0.5}") for a in starts)
    windows = Windows(whole := composed(" + ".join(terms), {}), 0, 120)
    assert np.mean([len(each.program.nodes) for each in windows.formulas]) < SHORT
    for t in [*starts, *(starts + 0.5), *windows.starts, *random.uniform(-1, 121, 30)]:
        assert np.all(windows.at(t)({"t": t, "x": x}) == whole({"t": t, "x": x}))


@pytest.mark.mpi
@pytest.mark.parametrize("time", [{}, {"steps": 7}, {"scheme": "implicit", "tolerance": 1e-3}])
def test_pulses_in_a_source_and_a_flux_bring_their_heat(time):
    case = parcut.make_case(
        mesh={"domain": [0, 1], "cells": 4},
        boundary={"x": {"low": {"flux": " + ".join(f"({n}.5 < t < {n}.6)" for n in range(15))}}},
        equation={"source": " + ".join(f"({n} < t < {n}.25)*x*exp(-t/99)" for n in range(12))},
        initial={"u": 300},
        time={"end": 90, **time},
    )
    given = 99 / 2 * sum(np.exp(-n / 99) - np.exp(-(n + 0.25) / 99) for n in range(12))
    assert parcut.run(case)["mass"] - 300 == pytest.approx(1.5 + given, rel=1e-5)
