"""The fused forcing and integrals, against the same arithmetic written out in NumPy."""

import numpy as np
import pytest
from support.problems import started

import parcut

FORMULAS = {
    "c": ("sin(c)*x - c*sum(eta^2)", "exp(-x*y)"),
    "eta": ("eta*(1 - sum(eta^2)) + c/i", "i*cos(t + x)*y"),
}
FUNCTIONS = {
    "c": (lambda c, eta, x: np.sin(c) * x - c * (eta**2).sum(0), lambda x, y: np.exp(-x * y)),
    "eta": (
        lambda c, eta, i: eta * (1 - (eta**2).sum(0)) + c / i,
        lambda i, t, x, y: i * np.cos(t + x) * y,
    ),
}


@pytest.mark.mpi
@pytest.mark.parametrize("given", [FORMULAS, FUNCTIONS], ids=["formulas", "functions"])
def test_a_field_and_a_family_with_sources_capacities_and_kappas(given):
    own = {
        "c": {"capacity": "2 + x*y", "initial": "x - y"},
        "eta": {"count": 3, "capacity": 4, "initial": "cos(i*x)*y"},
    }
    case = parcut.make_case(
        mesh={"domain": [[0, 1], [0, 2]], "cells": [20, 17]},
        fields={name: own[name] | {"reaction": f, "source": g} for name, (f, g) in given.items()},
        time={"end": 1, "steps": 100},
        solver={"engine": "chebyshev"},
        output={"integrals": {"mixed": "exp(c)*sum(eta^2) + t"}},
    )
    with started(case) as simulation:
        system, u, mesh = simulation.system, simulation.u, simulation.mesh
        x, y, i = mesh.coordinates[0], mesh.coordinates[1][:, None], np.arange(1, 4)[:, None, None]
        c, eta, out = u.array[0], u.array[1:], system.pool.take()
        squares = (eta**2).sum(0)
        system.forcing(u, 0.3, [0.0, 5.0], (), out)
        rate = np.sin(c) * x - c * squares + np.exp(-x * y)
        np.testing.assert_allclose(out.array[0], rate / (2 + x * y), atol=1e-14)
        rate = eta * (1 - squares) + c / i
        np.testing.assert_allclose(out.array[1:], rate / 4 + 5 * eta, atol=1e-14)
        system.forcing.data(0.3, out)
        assert not out.array[0].any()
        np.testing.assert_allclose(out.array[1:], i * np.cos(0.3 + x) * y / 4, atol=1e-14)
        integral = mesh.weights[1] @ (np.exp(c) * squares + 0.3) @ mesh.weights[0]
        whole = mesh.team.comm.allreduce(integral)
        assert system.observables(u, 0.3)[1:] == pytest.approx([whole], rel=1e-13)
