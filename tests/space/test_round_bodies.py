"""Cylinders and spheres, against their series and exact integrals."""

import math

import numpy as np
import pytest
from validation.round_bodies import BODIES, errors, expected_orders

import parcut

BALL = {"geometry": "spherical", "domain": [0, 1], "cells": 4}


def ball(mesh=None, **tables):
    tables = {"initial": {"u": 0}, "time": {"end": 1, "steps": 1}} | tables
    return parcut.make_case(mesh=BALL | (mesh or {}), **tables)


@pytest.mark.parametrize("engine", ["mfn", "chebyshev", "spectral"])
@pytest.mark.parametrize(("edge", "heated"), [("x < 0.25", 0.25), ("x <= 0.5", 0.5)])
def test_a_heated_core_brings_its_own_volume(edge, heated, engine):
    summary = parcut.run(ball(equation={"source": edge}, solver={"engine": engine}))
    assert summary["mass"] == pytest.approx(4 / 3 * math.pi * heated**3, rel=1e-8)


def test_a_pipe_s_wall_reaches_its_logarithm():
    summary = parcut.run(
        ball(
            {"geometry": "cylindrical", "domain": [0.01, 0.03, 0.1], "cells": [3, 4]},
            boundary={"x": {"low": {"dirichlet": 400}, "high": {"dirichlet": 300}}},
            initial={"u": 300},
            solver={"engine": "spectral"},
            output={"exact": "400 - 100*log(x/0.01)/log(10)"},
        )
    )
    assert summary["max_error"] < 1e-4


@pytest.mark.parametrize(
    ("mesh", "wall", "message"),
    [
        ({"domain": [-1, 1]}, "neumann", r"mesh\.domain.*-1 is negative"),
        ({"domain": [[0, 1]] * 2}, "neumann", r"mesh\.geometry.*only the radius"),
        ({"basis": "fourier"}, "neumann", r"mesh\.geometry.*no round geometry"),
        ({"domain": [1, 2]}, "periodic", r"boundary\.x.*cannot be periodic"),
        ({}, {"dirichlet": 0}, r"boundary\.x.*no wall.*high"),
        ({}, {"low": {"flux": "1 - u"}}, r"boundary\.x.*no wall.*high"),
    ],
)
def test_what_a_radius_cannot_be_is_refused(mesh, wall, message):
    with pytest.raises(parcut.InputError, match=message):
        ball(mesh, boundary={"x": wall})


@pytest.mark.mpi
@pytest.mark.parametrize("name", ["sphere, held wall", "bar, convection and a held end"])
def test_a_quench_has_its_full_order(name):
    coarse, fine = (np.array(errors(BODIES[name], cells, 3)) for cells in (8, 16))
    assert (np.log2(coarse / fine) > np.array(expected_orders(BODIES[name], 3)) - 0.2).all()
