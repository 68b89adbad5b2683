"""Mass and energy against integrals done by hand."""

import math

import pytest
from support.problems import FLORY_HUGGINS, GINZBURG_LANDAU, problem, solved

import parcut

BOX = {"domain": [[0, 1], [0, 2], [0, 3]], "cells": [3, 2, 5], "degree": 4}


def first_state(case):
    states = parcut.iterate(case)
    first = next(states)
    states.close()
    return first


@pytest.mark.mpi
@pytest.mark.parametrize("wall", ["neumann", {"dirichlet": "x*y*z/6"}, {"flux": 1}])
def test_a_polynomial_on_unequal_axes(wall):
    equation = GINZBURG_LANDAU | {"epsilon": 0.5, "diffusion": [1, 2, 5]}
    state = first_state(problem("x*y*z/6", equation, mesh=BOX, boundary={"x": wall, "z": wall}))
    gradient = 6 * (1 + 2 / 4 + 5 / 9) / 9 / 2
    assert state.mass == pytest.approx(6 / 8, rel=1e-14)
    assert state.energy == pytest.approx(gradient + 6 * (1 - 2 / 27 + 1 / 125), rel=1e-12)


@pytest.mark.mpi
def test_a_wave_with_an_energy_density_of_its_own():
    equation = {"reaction": "-6*u", "energy_density": "3*u^2"}
    mesh = {"domain": [[0, "2*pi"]], "cells": 7, "degree": 10}
    state = first_state(problem("1 + sin(x)", equation, mesh=mesh, boundary={"x": "periodic"}))
    assert state.mass == pytest.approx(2 * math.pi, rel=1e-14)
    assert state.energy == pytest.approx(math.pi / 2 + 9 * math.pi, rel=1e-12)


def test_the_flory_huggins_energy_of_a_constant():
    entropy = 1.5 * math.log(1.5) + 0.5 * math.log(0.5)
    assert first_state(problem(0.5, FLORY_HUGGINS)).energy == pytest.approx(entropy / 8 - 1 / 8)


def test_a_reaction_alone_has_no_energy():
    assert solved(1, {"reaction": "-u"}).summary["energy"] is None


def test_a_flux_and_a_source_add_their_integrals_to_the_mass():
    walls = {"x": {"high": {"flux": "2*t*y"}}, "z": {"low": {"flux": -1}}}
    result = solved(0, {"source": "x", "diffusion": [1, 2, 5]}, mesh=BOX, boundary=walls)
    time = result.series("time")
    assert result.series("mass") == pytest.approx(6 * time**2 - 2 * time + 3 * time, abs=1e-11)


def test_the_errors_in_the_summary_are_those_at_the_nodes():
    summary = solved(1, mesh=BOX, exact="1 + x*t").summary
    assert summary["max_error"] == pytest.approx(1)
    assert summary["l2_error"] == pytest.approx(math.sqrt(2))
