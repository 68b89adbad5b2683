"""What the tables ``[fields.NAME]`` mean."""

import pickle

import numpy as np
import pytest

from parcut.case import case_text, changed_keys, make_case, stored_case, with_overrides
from parcut.case.specs.equation import Ball
from parcut.model.model import Model

ETA = np.random.default_rng(1).uniform(0, 1, (3, 2, 4))
C = np.random.default_rng(2).uniform(0, 1, (2, 4))
NUMBER = np.arange(1.0, 4).reshape(3, 1, 1)
X = np.linspace(0, 1, 4)[None]
VALUES = {"c": C, "eta": ETA, "eta.i": NUMBER, "x": X, "y": 0.5, "t": 0.25}
SQUARES = (ETA**2).sum(0)
CONSERVED = {"fields.c.dynamics": "cahn-hilliard", "fields.c.gradient_energy": 3}


def test_defaults(coupled):
    case = coupled()
    c, eta = case.fields
    assert case.members == ("c", "eta_1", "eta_2", "eta_3")
    assert (c.diffusion, c.capacity, c.bounds, c.count) == ((1, 1), 1, "none", None)
    assert (eta.mobility, eta.count) == (1, 3)
    assert [axis.diffusion for axis in Model(case).parts[1].medium.axes] == [2, 2]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("eta[2] * c", ETA[1] * C),
        ("eta[n] + eta[n - 2]", ETA[2] + ETA[0]),
        ("sum(i * eta^2)", (NUMBER * ETA**2).sum(0)),
        ("sum(eta * sum(eta))", ETA.sum(0) ** 2),
        ("sum(i * sum(i * eta))", 6 * (NUMBER * ETA).sum(0)),
        ("sum(eta[i] * eta[1])", ETA.sum(0) * ETA[0]),
        ("sum(c) + SUM(i * x)", 3 * C + 6 * X),
        ("sum(weighted)", (NUMBER * ETA).sum(0)),
    ],
)
def test_a_family_seen_from_outside(coupled, text, expected):
    case = coupled({"parameters.weighted": "i*eta", "fields.c.reaction": text})
    np.testing.assert_allclose(case.fields[0].reaction(VALUES), expected, 1e-14)


def test_a_family_in_its_own_table(coupled):
    changes = {"dynamics": "none", "reaction": "i*eta - sum(i*eta) + eta[1]"}
    found = coupled({"fields.eta": changes}).fields[1].reaction(VALUES)
    np.testing.assert_allclose(found, NUMBER * ETA - (NUMBER * ETA).sum(0) + ETA[0], 1e-13)


def test_each_sum_runs_over_the_family_inside_it(coupled):
    other = {"count": 2, "initial": 0, "reaction": "i*sum(i*eta) + sum(i*b)"}
    b, number = ETA[:2] + 1, NUMBER[:2]
    found = coupled({"fields.b": other}).fields[2].reaction(VALUES | {"b": b, "b.i": number})
    np.testing.assert_allclose(found, number * (NUMBER * ETA).sum(0) + (number * b).sum(0), 1e-14)


def test_dynamics_follow_from_the_energy(coupled):
    model = Model(coupled(CONSERVED | {"fields.c.mobility": 7, "fields.eta.mobility": 5}))
    (c, eta), diffusions = model.equations, [part.medium.axes[1].diffusion for part in model.parts]
    assert (diffusions, model.parts[0].mobility) == ([3, 10], 7 / 3)
    np.testing.assert_allclose(c.reaction(VALUES), -2 * C * SQUARES, 1e-14)
    np.testing.assert_allclose(eta.reaction(VALUES), -5 * ETA * (2 * C**2 + 4 * SQUARES), 1e-14)


def test_a_shared_sum_is_evaluated_once_whatever_the_count(coupled):
    few, many = (
        Model(coupled({"parameters.n": n})).equations[1].reaction.program.nodes for n in (3, 1000)
    )
    assert few == many
    assert [node.kind for node in many].count("sum") == 1


def test_a_field_differs_only_on_the_sides_that_it_names(coupled):
    walls = {"boundary.x": "periodic", "boundary.y": {"dirichlet": 1}}
    c, eta = coupled(walls | {"fields.eta.boundary.y.high.flux": "i"}).fields
    assert [[side.kind for side in sides] for sides in eta.boundary] == [
        ["periodic", "periodic"],
        ["dirichlet", "flux"],
    ]
    assert c.boundary[1][1].kind == "dirichlet"
    assert eta.boundary[1][1].data(VALUES).ravel().tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("given", "bounds"), [({"Ball": "n/2"}, Ball(1.5)), ("Simplex", "simplex"), ("none", "none")]
)
def test_the_bounds_of_a_family(coupled, given, bounds):
    assert coupled({"fields.eta.bounds": given}).fields[1].bounds == bounds


def test_python_functions_of_several_fields(coupled):
    changes = {"dynamics": "none", "reaction": lambda eta, c, i: i * eta * c}
    outside = {"fields.c.reaction": lambda eta, x: x * (eta**2).sum(axis=0)}
    c, eta = coupled({"fields.eta": changes} | outside).fields
    np.testing.assert_allclose(c.reaction(VALUES), X * SQUARES, 1e-14)
    np.testing.assert_allclose(eta.reaction(VALUES), NUMBER * ETA * C, 1e-14)


def test_a_function_must_not_return_a_family_for_one_field(coupled, refusal):
    reaction = coupled({"fields.c.reaction": lambda eta: eta}).fields[0].reaction
    assert "among a family's members" in refusal(reaction, VALUES)


def test_parameters_named_i_and_sum_keep_working_without_a_family(case_with):
    parameters = {"parameters": {"i": 2, "sum": 3}}
    assert case_with(parameters | {"initial.u": "i*sum"}).initial.u({}) == 6
    tables = {"mesh": {"domain": [0, 1], "cells": 1}, "time": {"end": 1}} | parameters
    assert make_case(fields={"u": {"initial": "i*sum"}}, **tables).fields[0].initial({}) == 6


def test_a_case_of_one_u_shows_none_of_the_later_keys(case_with):
    tables = case_with({}).tables
    assert "fields" not in tables
    assert tables["mesh"] == {"domain": [[0, 1], [0, 2]], "cells": [4, 4], "degree": 4}
    assert tables["equation"] == {"diffusion": [1, 1], "conserve_mass": False}
    assert list(tables["output"]) == ["history_every", "checkpoint_every"]


def test_the_largest_number_of_separate_fields():
    fields = {
        f"a{n}": {"initial": "random()", "reaction": f"a{(n + 1) % 1024}"} for n in range(1024)
    }
    case = make_case(mesh={"domain": [0, 1], "cells": 1}, fields=fields, time={"end": 1})
    assert case.fields[-1].reaction.variables == {"a0"}


@pytest.mark.parametrize(
    "overrides",
    [
        {},
        CONSERVED | {"fields.c.bounds": [0, "2*initial_max"], "fields.eta.bounds": "simplex"},
        {"fields.eta.bounds.ball": 2, "fields.eta.exact": "i*t", "fields.eta.source": "i*x"},
        {"fields.c.diffusion": [0, "1 + x"], "fields.c.capacity": "2 + y"},
        {"boundary.x.flux": "1 - c", "fields.eta.boundary.x.low": "neumann"},
        {"output.integrals.first": "eta[1]", "output.integrals.θ": 1},
        {"fields.φ": {"initial": "random()", "count": 1}, "fields.c.initial": "x"},
        {"mesh.basis": "fourier", "fields.c.boundary.y.dirichlet": 0.5},
        {"mesh.domain": [[0, 0.25, 1], [0, 2]], "mesh.cells": [[2, 3], 4]},
    ],
)
def test_text_gives_an_equal_case(coupled, load, overrides):
    case = coupled(overrides)
    assert load(case_text(case)) == case == pickle.loads(pickle.dumps(case))
    assert changed_keys(stored_case(case_text(case)), case) == []


def test_a_stored_case_remembers_its_functions_by_name(coupled):
    case = coupled({"fields.eta.initial": lambda x, i: x * i, "fields.c.diffusion": lambda y: y})
    assert changed_keys(stored_case(case_text(case)), case) == []


@pytest.mark.parametrize(
    ("overrides", "keys"),
    [
        ({"fields.c.exact": "x", "time.end": 3, "fields.c.reaction": "- c * eta[n - 1]"}, []),
        ({"fields.eta.mobility": 2}, ["fields.eta.mobility"]),
        ({"fields.c.boundary.y.low.flux": 1}, ["fields.c.boundary.y"]),
        ({"fields.eta.bounds.ball": 1}, ["fields.eta.bounds"]),
        ({"equation.energy_density": "sum(eta^2)"}, ["equation.energy_density"]),
        ({"parameters.n": 4}, ["fields.eta.count"]),
        ({"fields.b.initial": 0}, ["fields"]),
        ({"output.integrals.a": "c"}, []),
        ({"mesh.domain": [[0, 0.3, 1], [0, 2]], "mesh.cells": [[2, 2], 4]}, None),
    ],
)
def test_what_a_resume_cannot_change(coupled, overrides, keys):
    found = changed_keys(stored_case(case_text(coupled())), coupled(overrides))
    assert found == (["mesh.domain", "mesh.cells"] if keys is None else keys)


def test_overrides_remove_what_they_contradict(coupled, tmp_path):
    (tmp_path / "a.h5").touch()
    assert "reaction" not in coupled(CONSERVED).tables["fields"]["c"]
    assert coupled({"fields.eta.dynamics": "none"}).fields[1].gradient_energy is None
    from_file = coupled({"initial.file": tmp_path / "a.h5"})
    assert [field.initial for field in from_file.fields] == [None, None]
    partly = with_overrides(from_file, {"fields.c.initial": 1})
    assert partly.initial.file
    assert with_overrides(partly, {"fields.eta.initial": 1}).initial.file is None
