"""Rates that are zero, or that span twenty decades, against exact solutions."""

import numpy as np
import pytest
from support.actions import act
from support.meshes import box

import parcut
from parcut.engines.chebyshev.series import expansion
from parcut.space.grid.axis import largest_rate


def ends(**tables):
    """The first and last states of a run on the spectral engine."""
    case = parcut.make_case(**tables, solver={"engine": "spectral"})
    states = [{k: v.copy() for k, v in state.fields.items()} for state in parcut.iterate(case)]
    return states[0], states[-1]


@pytest.mark.parametrize("diffusion", [0, [1, 0]], ids=str)
def test_a_field_stays_still_along_a_graded_axis_on_which_it_does_not_diffuse(diffusion):
    first, last = ends(
        mesh={"domain": [[0, 1], [0, 2.7e-4, 3e-4]], "cells": [2, [4, 4]]},
        fields={
            "s": {"diffusion": 1e-4, "initial": "y"},
            "B": {"diffusion": diffusion, "initial": "where(y > 2.7e-4, 1000, 0)"},
        },
        time={"end": 0.01, "steps": 3},
    )
    assert abs(last["B"] - first["B"]).max() < 1e-10


@pytest.mark.parametrize("walls", ["neumann", "periodic"])
@pytest.mark.parametrize("least", [1e-16, 1e-20, 1e-29])
def test_an_insulator_keeps_its_profile(least, walls):
    first, last = ends(
        mesh={"domain": [[0, 0.5, 1]], "cells": [[8, 8]]},
        boundary={"x": walls},
        equation={"diffusion": f"where(x < 0.5, {least}, 1)"},
        initial={"u": "where(x < 0.5, x*(0.5 - x), 0)"},
        time={"end": 0.1, "steps": 10},
    )
    assert abs(last["u"] - first["u"]).max() < 1e-12


@pytest.mark.parametrize("thickness", [1e-4, 5e-9, 1e-12])
@pytest.mark.parametrize("held", [False, True], ids=["inside", "on a held wall"])
def test_a_wall_with_a_metal_film_reaches_the_steady_state_of_its_resistances(thickness, held):
    layers = [(0.1, 0.9, 1.7e6), (0.1, 0.04, 4e4)]
    layers.insert(not held, (thickness, 230, 2.43e6))
    widths, conductivities, capacities = np.transpose(layers)
    borders = np.r_[0, np.cumsum(widths)].tolist()

    def layered(values):
        return "where(x < {!r}, {}, where(x < {!r}, {}, {}))".format(
            borders[1], values[0], borders[2], *values[1:]
        )

    low = {"dirichlet": 263} if held else {"flux": "25*(263 - u)"}
    _, last = ends(
        mesh={"domain": [borders], "cells": [[4, 4, 4]]},
        boundary={"x": {"low": low, "high": {"flux": "8*(293 - u)"}}},
        equation={"diffusion": layered(conductivities), "capacity": layered(capacities)},
        initial={"u": 293},
        time={"end": 1e7, "steps": 5},
    )
    resistances = np.cumsum([0 if held else 1 / 25, *widths / conductivities, 1 / 8])
    exact = 263 + 30 * resistances[:-1] / resistances[-1]
    assert abs(last["u"][::16] - exact).max() < 1e-4


def test_the_chebyshev_degree_grows_as_the_root_of_the_stiffness_up_to_the_limit():
    widths = 10.0 ** np.arange(6, 10.1, 0.5)
    degrees = np.array([expansion(0.0, width, 1, 1e-6)[1] for width in widths])
    ratios = degrees[1:] / degrees[:-1] / 10**0.25
    assert (ratios > 1).all() and (ratios < 1.03).all()


def test_a_chebyshev_action_is_right_near_the_limit_of_stiffness():
    axes = box("d", [2], 2)
    u = np.array([0, 1.0, -2, 3, 0])
    action = axes, 3e9 / largest_rate(axes), u, [3e9 * u]
    exact = act("spectral", *action)
    assert abs(act("chebyshev", *action, tolerance=1e-6) - exact).max() < 1e-5 * abs(exact).max()
