"""noise, voronoi and grains in a case's formulas."""

import numpy as np
import pytest

import parcut
from parcut.case import case_text, changed_keys, stored_case
from parcut.expressions.microstructure import RandomBox, Voronoi

PLACE = {"x": np.linspace(0, 1, 9), "y": np.linspace(0, 2, 7)[:, None]}
MEMBERS = PLACE | {"eta.i": np.arange(1.0, 9).reshape(-1, 1, 1)}


def test_they_follow_the_seed_and_the_periodic_axes(case_with):
    changes = {"initial.u": "noise(0.2) + voronoi(9)", "boundary.x": "periodic"}
    first, second = (case_with(changes | {"initial.seed": s}).initial.u(PLACE) for s in (1, 2))
    assert first[:, 0] == pytest.approx(first[:, -1], abs=1e-10)
    assert abs(first[0] - first[-1]).max() > 1 < abs(first - second).max()


def test_each_call_is_other_noise_and_a_parameter_shares_it(formula):
    assert formula("noise(0.1) - noise(0.1)")(PLACE).std() > 1
    assert not formula("n - n", n="noise(0.1)")(PLACE).any()


def test_members_share_the_grains_and_have_their_own_noise(coupled):
    case = coupled({"parameters.n": 8, "fields.eta.initial": "grains(8)"})
    inside = case.fields[1].initial(MEMBERS) > 0
    cells = Voronoi(RandomBox(case.mesh.domain, (False, False), 0), 8)(*PLACE.values())
    assert inside[:, 1:-1, 1:-1].sum(axis=0).tolist() == np.ones((5, 7)).tolist()
    for cell in np.unique(cells):
        assert inside[:, cells == cell].any(axis=1).sum() == 1
    shares = {
        "parameters.n": 8,
        "parameters.F": "exp(noise(0.3))",
        "fields.eta.initial": "F/sum(F)",
    }
    found = coupled(shares).fields[1].initial(MEMBERS)
    assert found.sum(axis=0) == pytest.approx(1)
    assert found.std(axis=0).min() > 0.01


def test_a_random_medium_runs_and_is_saved(case_with):
    medium = {"equation.diffusion": "exp(noise(0.5))", "equation.capacity": "voronoi(3)"}
    case = case_with(medium | {"initial.u": "noise(0.5)", "time.end": 1e-3, "time.steps": 2})
    assert changed_keys(stored_case(case_text(case)), case) == []
    masses = [state.mass for state in parcut.iterate(case)]
    assert masses[-1] == pytest.approx(masses[0], rel=1e-8)


def test_older_cases_keep_these_names(formula, coupled):
    found = formula("noise*voronoi(1) + dx + dt + voronoi", noise=2, voronoi=3, dx=4, dt=5)
    assert (found(PLACE) == 14).all()
    case = coupled({"fields.noise": {"initial": "noise(1)", "reaction": "-noise"}})
    assert case.fields[2].reaction({"noise": 2.0}) == -2


@pytest.mark.parametrize(
    ("key", "text", "words"),
    [
        ("fields.c.source", "noise(1)", "stays the same at all times"),
        ("time.end", "voronoi(3)", "voronoi() cannot be used here"),
        ("mesh.cells", "noise(3)", "noise() cannot be used here"),
        ("fields.c.reaction", "sum(grains(3))", "belongs in a family's initial"),
        ("fields.c.initial", "grains(3)", "shares its cells among the members"),
        ("fields.c.initial", "noise(x)", "must be a constant"),
        ("fields.c.initial", "noise(0)", "above 0"),
        ("fields.c.initial", "voronoi(2.5)", "whole number"),
        ("fields.c.initial", "noise()", "write noise(length)"),
        ("fields.eta.initial", "grains(60)", "raise its count"),
    ],
)
def test_refusals(coupled, refusal, key, text, words):
    message = refusal(coupled, {key: text})
    assert message.startswith(key)
    assert words in message
