"""Layers, convection, radiation and graded meshes. scripts/validation has the full studies."""

import numpy as np
import pytest
from validation import material_cases as cases
from validation import materials
from validation.manufactured import QUADRATIC, WAVE
from validation.runs import orders, solve

import parcut


@pytest.mark.parametrize("order", [1, 3])
def test_the_order_in_time(order):
    errors = materials.time_errors(2, (20, 40), order=order)
    assert orders((20, 40), errors)[0] == pytest.approx(order, abs=0.2)


@pytest.mark.parametrize(("dimension", "degree"), [(1, 5), (2, 3), (3, 1)])
def test_the_order_in_space(dimension, degree):
    errors = materials.space_errors(dimension, degree, (2, 4))
    assert orders((2, 4), errors)[0] == pytest.approx(degree + 1, abs=0.2)


@pytest.mark.mpi
@pytest.mark.parametrize(
    "solver", [{"engine": "chebyshev"}, {"engine": "mfn", "operator": "assembled"}]
)
def test_all_at_once_in_3d_on_any_ranks(solver):
    case = cases.manufactured(QUADRATIC, [[1, 2], [1, 1], [1, 1]], 2, solver, end=0.01, steps=3)
    assert parcut.run(case)["max_error"] < 1e-7


def test_the_gauss_start_takes_them():
    exponential, gauss = (
        solve(cases.manufactured(WAVE, [[1, 1]] * 2, 3, end=0.003, steps=4, start=start)).u
        for start in ("exponential", "gauss")
    )
    assert 0 < abs(gauss - exponential).max() < 1e-5


@pytest.mark.parametrize("engine", ["chebyshev", "spectral"])
def test_exact_solutions(engine):
    assert materials.largest_error(*cases.composite_wall(engine)) < 1e-9
    assert materials.largest_error(*cases.contact(engine)) < 1e-8
    for biot in (0.01, 1, 1e4):
        assert materials.largest_error(*cases.cooling_slab(biot, engine)) < 1e-8


@pytest.mark.mpi
def test_a_narrow_source_on_a_graded_mesh():
    summary = parcut.run(cases.narrow_source())
    assert summary["mass"] == pytest.approx(1e20, rel=1e-4)
    assert summary["warnings"] == []


@pytest.mark.mpi
def test_the_heat_that_enters_is_the_change_in_mass():
    assert materials.heat_missed("chebyshev") < 1e-11


def test_spectral_names_another_engine_and_auto_takes_one():
    with pytest.raises(parcut.InputError, match="--engine chebyshev"):
        parcut.run(cases.heated_block("spectral")[0])
    assert materials.heat_missed("auto") < 1e-10


def test_the_energy_and_the_mass_are_weighted():
    case = parcut.make_case(
        mesh={"domain": [[0, 0.5, 2], [0, 1]], "cells": [[1, 2], 1], "degree": 3},
        boundary={"x": {"flux": "-5*u"}},
        equation={"diffusion": ["where(x < 0.5, 4, 1)", "x + 1"], "capacity": "1 + (x > 0.5)"},
        initial={"u": "x + 2*y"},
        time={"end": 1, "steps": 1},
    )
    first = next(parcut.iterate(case))
    assert first.energy == pytest.approx((4 * 0.5 + 1.5 + 4 * 4) / 2, rel=1e-12)
    assert first.mass == pytest.approx(0.625 + 2 * 3.375, rel=1e-12)


@pytest.mark.parametrize("slab", [(10, 0.1, 1), (10, 1, 0.3)])
def test_stiff_radiation_warns_on_fixed_steps(slab):
    for steps in (4, 30):
        warnings = solve(materials.radiating_slab(*slab, steps=steps)).summary["warnings"]
        assert any("stability limit" in text and "walls" in text for text in warnings)


def test_adaptive_steps_follow_stiff_radiation():
    result = solve(materials.radiating_slab(10, 1, 0.3))
    assert abs(result.u - materials.implicit_slab(10, 1, 0.3)).max() < 1e-4
    assert result.summary["warnings"] == []


def exchanging(h, **time):
    """Two fields of different media that trade heat at one wall, and settle at 1/4."""

    def field(flux, **keys):
        return keys | {"boundary": {"x": {"high": {"flux": flux}}}}

    return parcut.make_case(
        mesh={"domain": [[0, 0.7, 1]], "cells": [[2, 2]]},
        fields={
            "a": field(f"{h}*(b - a)", initial=1, diffusion="1 + x"),
            "b": field(f"{h}*(a - b)", initial=0, diffusion=4, capacity="2 + 2*x"),
        },
        time={"end": 8} | time,
        solver={"engine": "spectral"},
    )


def test_fields_exchange_heat_through_a_wall():
    *_, last = parcut.iterate(exchanging(3))
    np.testing.assert_allclose([last.fields["a"], last.fields["b"]], 0.25, atol=5e-4)
    warnings = parcut.run(exchanging(100, steps=20))["warnings"]
    assert any("stability limit" in text for text in warnings)


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("key", "formula", "message"),
    [
        ("capacity", "1 - x", "equation.capacity: it is 0 at x = 1"),
        ("capacity", "1/abs(y - 0.5)", "equation.capacity: it is inf at y = 0.5"),
        ("capacity", "sqrt(x + y - 0.1)", "equation.capacity: it is nan at x = 0, y = 0"),
        ("diffusion", "1 - 2*(abs(x - 0.61) < 1e-5)", "equation.diffusion: it is -1 at x = 0.6"),
    ],
)
def test_a_bad_coefficient_is_refused_before_the_run(key, formula, message):
    seen = []
    with pytest.raises(parcut.InputError, match=message):
        case = parcut.make_case(
            mesh={"domain": [[0, 1], [0, 1]], "cells": 4},
            equation={key: formula},
            initial={"u": 0},
            time={"end": 1, "steps": 1},
        )
        parcut.run(case, observers=[seen.append])
    assert seen == []
