"""Varying coefficients, fluxes that use the fields, stretches, and the Fourier basis."""

import numpy as np
import pytest

from parcut.model.model import Model

VALUES = {"x": 1.0, "y": np.linspace(0, 2, 9), "t": 0.5, "u": np.linspace(-3, 5, 9)}
Y, U = VALUES["y"], VALUES["u"]


def test_coefficients_are_numbers_where_they_can_be(case_with):
    changes = {"diffusion": ["2*3", "where(y < 1, 1, 10)"], "capacity": "1 + y"}
    (u,) = case_with({"equation": changes}).fields
    assert u.diffusion[0] == 6
    assert u.diffusion[1](VALUES).tolist() == [1] * 4 + [10] * 5
    assert np.array_equal(u.capacity(VALUES), 1 + Y)


@pytest.mark.parametrize(
    ("flux", "transfer"),
    [
        ("5*(300 - u)", 5),
        ("(1 + y)*(t - u)/2", (1 + Y) / 2),
        ("-(u - 1)*3 + 2*(300^4 - u^4)", 3),
        ("where(y < 0.9, 2*(1 - u), 0)", 2 * (Y < 0.9)),
        ("(y - 1)*u", np.maximum(1 - Y, 0)),
        ("-u", 1),
        ("t*(1 - u)", None),
        ("300^4 - u^4", None),
        ("2*u", None),
        ("where(u > 0, -u, 0)", None),
    ],
)
def test_the_steady_linear_loss_is_split_off_a_flux(case_with, flux, transfer):
    side = Model(case_with({"boundary.x.high.flux": flux})).equations[0].boundary[0][1]
    assert side.given.text == flux
    assert (side.transfer is None) == (transfer is None)
    h = side.transfer(VALUES) if side.transfer else 0
    np.testing.assert_allclose(h, 0 if transfer is None else transfer, 1e-15)
    rest = side.data(VALUES) if side.data else 0
    np.testing.assert_allclose(rest - h * U, side.given(VALUES), 1e-14, 1e-14)


def test_each_field_splits_a_shared_flux_by_its_own_value(coupled):
    c, eta = Model(coupled({"boundary.x.flux": "2*(eta[1] - c)"})).equations
    assert c.boundary[0][0].transfer({}) == 2
    assert eta.boundary[0][0].transfer is None


@pytest.mark.parametrize(
    ("domain", "cells", "stretches"),
    [
        ([[0, 0.4, 2], [0, 1]], [[2, 3], 3], (((0.4, 2), (2, 3)), ((1, 3),))),
        ([[0, 0.4, 2]], [[2, 3]], (((0.4, 2), (2, 3)),)),
        ([0, "2/5", 2], [2, "1 + 2"], (((0.4, 2), (2, 3)),)),
        ([[0, 2]], [[5]], ()),
    ],
)
def test_stretches(case_with, domain, cells, stretches):
    mesh = case_with({"mesh": {"domain": domain, "cells": cells}}).mesh
    assert (mesh.domain[0], mesh.cells[0], mesh.stretches) == ((0, 2), 5, stretches)


def test_the_fourier_basis_brings_its_engine_and_drops_the_degree(case_with):
    changes = {"mesh.basis": "fourier", "boundary.x.dirichlet": "1/2"}
    for tables in case_with(changes).tables, case_with(changes | {"solver.engine": "auto"}).tables:
        assert tables["solver"]["engine"] == "spectral"
        assert "degree" not in tables["mesh"]
