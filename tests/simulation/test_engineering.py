"""The numbers that an engineer asks for: flows, probes and the time until a limit is reached."""

import math

import numpy as np
import pytest
from PIL import Image
from scipy.integrate import simpson
from validation import round_bodies
from validation.measured_data import conductivity

import parcut

pytestmark = pytest.mark.one_split


@pytest.mark.mpi
@pytest.mark.parametrize("scheme", ["auto", "implicit"])
def test_flows_sources_and_stored_heat_add_up(scheme):
    sides = {f"{axis}{end}": f"{axis}.{end}" for axis in "xy" for end in ("low", "high")}
    case = parcut.make_case(
        mesh={"domain": [[0, 0.02], [0, 0.01]], "cells": [4, 2]},
        boundary={
            "x": {"low": {"dirichlet": "300 + 20*sin(t/8)^2"}, "high": {"flux": "400*(290 - u)"}},
            "y": {"low": {"flux": "1e4*t/20"}, "high": {"flux": "5e-8*(600^4 - u^4)"}},
        },
        equation={"diffusion": 20, "capacity": "3e6*(1 + 10*x)", "source": 1e6},
        initial={"u": 300},
        time={"end": 20, "scheme": scheme, "tolerance": 1e-5, "max_step": 0.2},
        output={"flows": sides},
    )
    states = list(parcut.iterate(case))
    entering = [sum(state.flows.values()) + 1e6 * 2e-4 for state in states]
    gained = simpson(entering, x=[state.time for state in states])
    assert gained == pytest.approx(states[-1].mass - states[0].mass, rel=2e-5)


def cooling(**time):
    return parcut.make_case(
        mesh={"domain": [0, 1], "cells": 4, "degree": 6},
        boundary={"x": {"dirichlet": 300}},
        initial={"u": "300 + 500*sin(pi*x)"},
        time={"end": 1, "until": "core < 400", **time},
        output={"probes": {"core": [0.5]}},
    )


CROSSING = math.log(5) / math.pi**2


@pytest.mark.mpi
@pytest.mark.parametrize("time", [{}, {"steps": 7}, {"scheme": "implicit", "tolerance": 1e-6}])
def test_until_finds_the_crossing(time):
    summary = parcut.run(cooling(**time))
    assert summary["reached"]
    assert summary["time"] == pytest.approx(CROSSING, rel=1e-5)


@pytest.mark.mpi
def test_until_finds_it_across_a_resume(shared_path):
    assert not parcut.run(cooling(end=0.1), shared_path)["reached"]
    for _ in range(2):
        summary = parcut.run(cooling(), shared_path, resume=True)
        assert summary["time"] == pytest.approx(CROSSING, rel=1e-5)


@pytest.mark.mpi
@pytest.mark.parametrize("body", round_bodies.BODIES)
def test_a_round_body_cools_as_its_series_says(body):
    assert max(round_bodies.errors(round_bodies.BODIES[body], 8, 4)) < 1e-5


def test_stripes_conduct_as_in_series_and_in_parallel(tmp_path):
    stripes = np.tile(np.array([255, 0, 0, 255], np.uint8), (4, 1))
    Image.fromarray(stripes).save(picture := tmp_path / "stripes.png")
    assert conductivity(picture, (4, 1), "x", 4) == pytest.approx(1.6, rel=1e-9)
    assert conductivity(picture, (4, 1), "y", 4) == pytest.approx(2.5, rel=1e-9)
