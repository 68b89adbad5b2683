"""Formulas that jump on a cell's border or a periodic seam, however the mesh was written."""

import numpy as np
import pytest

import parcut

WAYS = [{"domain": [0, 1], "cells": 8}, {"domain": [0, 0.5, 1], "cells": [4, 4]}]
"""The same nodes, as equal cells and as stretches."""


def solve(mesh, **tables):
    usual = {"time": {"end": 1, "steps": 2}, "solver": {"engine": "chebyshev"}}
    return parcut.run(parcut.make_case(mesh=mesh, **usual | tables))


def test_a_heater_on_a_wall_brings_its_power():
    summary = solve(
        {"domain": [[0, 0.016], [0, 0.004]], "cells": [16, 4]},
        boundary={"y": {"low": {"flux": "where(0.006 < x < 0.006 + 2*0.001, 1e6, 0)"}}},
        equation={"diffusion": 130, "capacity": 1.63e6},
        initial={"u": 0},
        solver={"engine": "spectral"},
    )
    assert summary["mass"] == pytest.approx(2000, rel=1e-9)


@pytest.mark.parametrize("mesh", WAYS)
@pytest.mark.parametrize("others", [{}, {"b": {"initial": 0, "diffusion": "1 + x"}}])
def test_a_field_does_not_depend_on_a_bystander(mesh, others):
    fields = {"a": {"initial": "2*(x >= 0.75)", "source": "x < 0.5"}} | others
    assert solve(mesh, fields=fields)["fields"]["a"]["mass"] == pytest.approx(1, rel=1e-8)


@pytest.mark.mpi
@pytest.mark.parametrize("mesh", [*WAYS, WAYS[0] | {"basis": "fourier"}])
def test_a_ring_with_no_net_source_keeps_its_heat(mesh):
    tables = {
        "equation": {"source": "x - 0.5"},
        "initial": {"u": "x"},
        "time": {"end": 10, "steps": 2},
    }
    summary = solve(mesh, boundary={"x": "periodic"}, solver={"engine": "spectral"}, **tables)
    assert summary["mass"] == pytest.approx(0.5, abs=1e-9)


@pytest.mark.parametrize("steel", ["x < 0.002", "x <= 0.002"])
def test_integrals_take_each_cell_s_own_side(steel):
    capacity = f"where({steel}, 3.6e6, 4e4)"
    summary = solve(
        {"domain": [0, 0.002, 0.022, 0.102], "cells": [1, 4, 4]},
        equation={"diffusion": f"where({steel}, 50, 0.04)", "capacity": capacity},
        initial={"u": f"where({steel}, 400, 283)"},
        output={"integrals": {"thick": steel, "heat": f"{capacity}*u"}},
    )
    heat = 3.6e6 * 400 * 0.002 + 4e4 * 283 * 0.1
    assert summary["integrals"] == pytest.approx({"thick": 0.002, "heat": heat}, rel=1e-8)
    assert summary["mass"] == pytest.approx(heat, rel=1e-8)


def test_an_energy_that_jumps_falls_with_no_warning():
    case = parcut.make_case(
        mesh={"domain": [0, 0.2, 1], "cells": [4, 4]},
        equation={"energy_density": "where(x <= 0.2, 20*(w - 1)^2, 20*w^2)"},
        fields={"w": {"dynamics": "allen-cahn", "gradient_energy": 0.1, "initial": 0.5}},
        time={"end": 1},
        solver={"engine": "spectral"},
    )
    energies = []
    summary = parcut.run(case, observers=[lambda state: energies.append(state.energy)])
    assert not summary["warnings"]
    assert np.diff(energies).max() < 1e-7 * energies[0]
    # Two tails exp(-20|x - 0.2|)/2, of which the wall at 0 cuts one short.
    near = np.tanh(4)
    assert energies[-1] == pytest.approx(near / (1 + near), rel=1e-2)
