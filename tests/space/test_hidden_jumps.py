import re
import tomllib

import numpy as np
import pytest

import parcut
from parcut.model.model import Model
from parcut.space.interfaces.hidden_jumps import jump_warnings


def case_of(domain, cells, **equation):
    return parcut.make_case(
        mesh={"domain": domain, "cells": cells},
        equation=equation,
        initial={"u": 0},
        time={"end": 1, "steps": 1},
    )


def warnings_of(case):
    return jump_warnings([part.medium for part in Model(case).parts])


def setting_in(warning):
    found = re.search(r"mesh\.(domain = .*) and mesh\.(cells = .*)\.$", warning)
    return tomllib.loads("\n".join(found.groups()))


@pytest.mark.parametrize(
    ("formula", "places"),
    [
        ("where(x < 0.37, 1, 5)", [0.37]),
        ("1 + (x >= 1/3)", [1 / 3]),
        ("2 + sign(x^2 - 0.5)", [0.5**0.5]),
        ("where(abs(x - 0.55) < 1e-7, 1e-4, 1)", [0.55 - 1e-7, 0.55 + 1e-7]),
        ("1 + floor(4*x)", [0.25, 0.5, 0.75]),
        ("1 + mod(x, 0.45)", [0.45, 0.9]),
        (lambda x: np.where(x < 0.37, 1, 5) + x, [0.37]),
    ],
)
def test_the_warning_names_a_mesh_that_needs_none(formula, places):
    (warning,) = warnings_of(case_of([[0, 1]], 10, diffusion=formula))
    assert warning.startswith("equation.diffusion jumps inside a cell")
    mesh = setting_in(warning)
    assert mesh["domain"][0] == pytest.approx([0, *places, 1], abs=1e-11)
    assert 10 <= sum(mesh["cells"][0]) <= 10 + len(places)
    assert warnings_of(case_of(**mesh, diffusion=formula)) == []


@pytest.mark.parametrize(
    "formula",
    [
        "where(x < 0.3, 1, 5)",
        "where(x <= 0.1 + 0.2, 1, 5)",
        "where(x < 0.37, 1 + x, 1.37)",
        "where(x < 2, 1, 5) + abs(x - 0.37)",
        "2 + tanh((x - 0.37)/0.01)",
        "where(mod(x, 0.2) < 0.1, 1, 5)",
        "where(x < 0.5 or x < 0.37, 1, 5)",
        lambda x: 2 + np.tanh((x - 0.37) / 0.001) + (x > 0.7),
    ],
)
def test_a_jump_on_a_border_or_no_jump_at_all_is_passed_over(formula):
    assert warnings_of(case_of([[0, 1]], 10, capacity=formula)) == []


@pytest.mark.parametrize(
    "inside",
    ["abs(x) < 0.013 and abs(y - 0.5) < 0.013", "max(abs(x), abs(y - 0.5)) < 0.013"],
)
def test_one_setting_mends_every_key_and_axis_of_a_huge_mesh(inside):
    keys = {"diffusion": f"where({inside}, 9, 1)", "capacity": "1 + (z > 0.11111)"}
    warnings = warnings_of(case_of([[-1, 1], [0, 1], [0, 1]], 1024, **keys))
    assert "x = -0.013, 0.013 and y = 0.487, 0.513" in warnings[0]
    assert warnings[1].startswith("equation.capacity jumps inside a cell, at z = 0.11111.")
    assert warnings_of(case_of(**setting_in(warnings[0]), **keys)) == []


def test_a_point_that_misses_its_jump_by_a_hair_is_replaced():
    (warning,) = warnings_of(case_of([[0, 0.33333, 1]], [[2, 3]], capacity="1 + (x > 1/3)"))
    assert setting_in(warning)["domain"][0] == pytest.approx([0, 1 / 3, 1], abs=1e-12)


@pytest.mark.parametrize(
    "formula",
    ["1 + ((x - 0.3)^2 + (y - 0.6)^2 < 1e-6)", "1 + (x < y)", lambda x, y: 1 + (x < 0.7 * y)],
)
def test_no_points_are_offered_for_a_surface_that_cells_cannot_follow(formula):
    (warning,) = warnings_of(case_of([[0, 1], [0, 1]], 8, diffusion=formula))
    assert "slanted or curved" in warning


def test_a_negative_layer_between_the_nodes_is_refused():
    case = case_of([[0, 1]], 10, diffusion="where(abs(x - 0.512) < 1e-6, -1, 1)")
    with pytest.raises(parcut.InputError, match=r"equation.diffusion: it is -1 at x = 0.51"):
        warnings_of(case)
