"""Data that jump where cells meet, and the parts of a flux."""

import numpy as np
import pytest

import parcut
from parcut.model.fluxes import parts_of


def case_of(boundary="neumann", initial=0, **equation):
    return parcut.make_case(
        mesh={"domain": [[0, 0.3, 1], [0, 1]], "cells": [[2, 1], 4], "degree": 2},
        boundary={"x": boundary},
        equation={"capacity": "where(x < 0.3, 5, 2)"} | equation,
        initial={"u": initial},
        time={"end": 1, "steps": 2},
        solver={"engine": "chebyshev"},
    )


@pytest.mark.mpi
@pytest.mark.parametrize("boundary", ["neumann", "periodic"])
@pytest.mark.parametrize(
    "patch",
    [
        "(x < 0.3)*(y <= 0.25)",
        "where(x > 0.3 or y > 0.25, 0, 1)",
        lambda x, y: (x <= 0.3) * (y < 0.25),
    ],
)
def test_a_patch_holds_its_own_area(patch, boundary):
    first, *_, last = (s.mass for s in parcut.iterate(case_of(boundary, patch, source=patch)))
    assert (first, last - first) == pytest.approx((5 * 0.075, 0.075), rel=1e-10)


def test_a_function_of_time_or_of_the_field_jumps_where_the_material_does():
    heated = case_of(source=lambda x, t: (x < 0.3) * 2 * t)
    assert parcut.run(heated)["mass"] == pytest.approx(0.3, rel=1e-10)
    for reaction in (
        "where(x < 0.3, 5, 2)*(1 + 1e-30*u)",
        lambda x, u: np.where(x < 0.3, 5, 2) + 0 * u,
    ):
        *_, last = parcut.iterate(case_of(reaction=reaction))
        assert (last.min, last.max) == pytest.approx((1, 1), rel=1e-10)


@pytest.mark.parametrize(
    ("flux", "count"),
    [
        ("sin(t) - u^4", 2),
        ("-y*(u^4 - exp(-t*y))/3", 2),
        ("where(y < 0.5, t + u^2, 2 - u^3)", 2),
        ("1 - u^4", 1),
        ("t*(1 - u)", 1),
        ("(t - u)^3", 1),
    ],
)
def test_the_parts_of_a_flux_add_up_and_the_first_needs_no_field(flux, count):
    formula = case_of({"flux": flux}).fields[0].boundary[0][0].data
    parts = parts_of(formula, {"u"})
    values = dict(zip("tuy", np.random.default_rng(0).random((3, 20)), strict=True))
    np.testing.assert_allclose(sum(part(values) for part in parts), formula(values), atol=1e-15)
    assert ["u" in part.variables for part in parts] == [False, True][-count:]
