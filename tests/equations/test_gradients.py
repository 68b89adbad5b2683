"""Coefficients that follow the solution, gradient terms and fields in equilibrium."""

from unittest.mock import patch

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from validation import changing_materials as materials
from validation import gradient_terms as gradients
from validation.runs import orders

import parcut
from parcut.cli.main import main
from parcut.model.model import Model

pytestmark = pytest.mark.one_split


@pytest.mark.mpi
@pytest.mark.parametrize(("way", "order"), [("spectral", 3.3), ("implicit", 2.8)])
def test_the_order_with_a_diffusion_and_a_capacity_that_follow_u_and_t(way, order):
    assert orders((20, 40), materials.time_errors(way, 2, (20, 40)))[0] > order
    assert orders((8, 16), materials.space_errors(way, 1, 3, (8, 16)))[0] > 3.6


def test_barenblatt_s_front_keeps_its_mass_and_its_sign():
    error, least, drift = materials.barenblatt()
    assert error < 1e-3
    assert least == 0
    assert drift < 1e-10


def test_a_conductivity_over_three_decades():
    assert materials.kirchhoff_error() < 0.1


def test_a_mobility_that_vanishes():
    drift, rise, distance = materials.degenerate_mobility()
    assert drift < 1e-12
    assert rise < 0
    assert distance < 1e-3


@pytest.mark.mpi
def test_no_step_jumps_over_the_latent_heat():
    """A flux heats ice from -5 °C, so the stored heat is known at every time."""
    case = parcut.make_case(
        mesh={"domain": [0, 0.01], "cells": 4, "degree": 2},
        boundary={"x": {"low": {"flux": 2000}}},
        equation={"diffusion": 2, "enthalpy": "2e6*u + 3e8*min(max(u/0.01, 0), 1)"},
        initial={"u": -5},
        time={"end": 2000, "tolerance": 1e-3},
    )
    states = list(parcut.iterate(case))
    times, masses = np.transpose([(state.time, state.mass) for state in states])
    assert masses == pytest.approx(2000 * times - 1e5, abs=2e3)
    assert states[-1].min > 0.01


@pytest.mark.mpi
@pytest.mark.parametrize("name", gradients.PROBLEMS)
def test_exact_solutions(name):
    summary = parcut.run(gradients.exact_case(name, 4, 8, {"tolerance": 1e-5}))
    assert summary["fields"]["a"]["max_error"] < 2e-4
    assert not summary["warnings"]


@pytest.mark.mpi
def test_eshelby_s_inclusion():
    assert gradients.eshelby_error() < 1e-2


def test_a_dendrite_keeps_its_heat():
    changes = {"mesh.domain": [[0, 24]] * 2, "mesh.cells": 6, "time.end": 4}
    history = parcut.solve(parcut.load_case("dendrite-2d", changes)).history
    assert np.ptp(history["heat"]) < 1e-9 * history["heat"][0]
    assert history["area"][-1] > 1.3 * history["area"][0]


@pytest.mark.mpi
def test_a_coefficient_that_turns_negative_is_named():
    case = parcut.make_case(
        mesh={"domain": [0, 1], "cells": 6},
        equation={"diffusion": "1 - u", "source": "x"},
        initial={"u": 0},
        time={"end": 5},
    )
    with pytest.raises(parcut.RunError, match=r"equation\.diffusion is -.* for u = 1.*t = .*x = "):
        parcut.run(case)


@pytest.mark.parametrize(("strength", "warns"), [(0.06, False), (0.08, True)])
def test_an_anisotropy_above_a_fifteenth_warns(capsys, strength, warns):
    width = f"1 + {strength}*(4*(dx(phi)^4 + dy(phi)^4)/g^2 - 3)"
    assert main(["check", "dendrite-2d", "--set", f"parameters.a={width}"]) == 0
    assert ("ill-posed" in capsys.readouterr().err) == warns


def test_the_mesh_warning_gives_the_peclet_number():
    case = parcut.make_case(
        mesh={"domain": [0, 1], "cells": 5},
        boundary={"x": {"low": {"dirichlet": 0}, "high": {"dirichlet": 1}}},
        equation={"diffusion": 1e-3, "reaction": "-dx(u)"},
        initial={"u": "x"},
        time={"end": 2},
    )
    assert any("Péclet number of up to 50" in text for text in parcut.run(case)["warnings"])


def test_theta_follows_a_schedule_also_across_a_resume(tmp_path):
    def case(end):
        return parcut.make_case(
            mesh={"domain": [0, 1], "cells": 1},
            equation={"potential": "flory-huggins", "theta": "1.1 - t/20", "theta_c": 1},
            initial={"u": 0.3},
            time={"end": end, "tolerance": 1e-6},
        )

    def rate(t, u):
        return u - (1.1 - t / 20) * np.arctanh(u)

    for end in (6, 14):
        right = solve_ivp(rate, (0, end), [0.3], rtol=1e-10, atol=1e-12).y[0, -1]
        assert parcut.run(case(end), tmp_path, resume=True)["mass"] == pytest.approx(right, 1e-4)


HELD = {"low": {"dirichlet": "300 + 1e3*y"}, "high": {"flux": 2e3}}
POISSON = {
    "closed": ({}, {}),
    "screened": ({"degree": 1}, {"reaction": "1e8*(a - p)", "boundary": {"x": HELD}}),
    "periodic": ({}, {"boundary": {"x": "periodic", "y": "periodic"}}),
    "round": ({"geometry": "cylindrical"}, {"boundary": {"x": {"high": {"dirichlet": 1}}}}),
    "layers": ({}, {"diffusion": ["40 + 2e4*x", 3], "boundary": {"x": HELD}}),
    "box": ({"domain": [[0, 1e-3]] * 3, "degree": 2}, {"boundary": {"z": HELD}}),
}


@pytest.mark.mpi
@pytest.mark.parametrize("name", POISSON)
def test_a_transform_finds_the_equilibrium_that_the_matrix_does(name):
    mesh, keys = POISSON[name]
    shared = keys["boundary"] if name == "periodic" else {}
    case = parcut.make_case(
        mesh={"domain": [[0, 1e-3]] * 2, "cells": 6} | mesh,
        boundary=shared,
        fields={
            "a": {"diffusion": 1e-6, "initial": "cos(2e3*pi*x)*cos(2e3*pi*y)"},
            "p": {"capacity": 0, "diffusion": 40, "reaction": "1e9*a"} | ({} if shared else keys),
        },
        time={"end": 1e-3, "steps": 1},
    )
    assert Model(case).separated
    found = [state.fields["p"].copy() for state in parcut.iterate(case)][-1]
    with patch("parcut.model.model.separated", return_value=None):
        *_, (expected, extent) = (
            (state.fields["p"].copy(), state.ranges["p"]) for state in parcut.iterate(case)
        )
    assert found == pytest.approx(expected, abs=1e-8 * (extent.max - extent.min))
