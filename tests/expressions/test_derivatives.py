"""Exact derivatives, against differences."""

import numpy as np
import pytest

from parcut.case import make_case
from parcut.case.added_functions import Surroundings
from parcut.case.entries import Entry
from parcut.case.scope import Scope
from parcut.errors import InputError
from parcut.expressions.microstructure import RandomBox
from parcut.expressions.operations import FUNCTIONS
from parcut.expressions.program import joined

pytestmark = pytest.mark.filterwarnings("error")


def reaction(text):
    tables = {"mesh": {"domain": [0, 1], "cells": 1}, "initial": {"u": 0}, "time": {"end": 1}}
    return make_case(equation={"reaction": text}, **tables).equation.reaction


def difference(formula, values, name, direction=1.0, step=1e-5):
    ahead, behind = (formula(values | {name: values[name] + s * direction}) for s in (step, -step))
    return (ahead - behind) / (2 * step)


ARGUMENTS = {1: "0.3*u^2 + x/9", 2: "u^2 + x, 1.3*u", 3: "u > 0.7, u^3, x*sin(u)"}


@pytest.mark.parametrize(
    "text",
    [
        *(f"{name}({ARGUMENTS[f.arity]})" for name, f in FUNCTIONS.items() if name != "acosh"),
        *("acosh(1 + u)", "u^x", "x^u", "u^u", "u^-3", "u^2.5", "(-u)^17", "-u/(x + u^2)/3"),
        *("u*(u > 0.7 and x < 1 or not u)", "u*log(u) + (1 - u)*log(1 - u)", "u - u + x"),
    ],
)
def test_first_and_second_derivatives(text):
    values = {"u": np.array([0.31, 0.62, 0.93]), "x": np.array([[0.17], [0.55]])}
    formula = reaction(text)
    for _ in range(2):
        exact = formula.derivative("u")
        expected = difference(formula, values, "u")
        found, expected = np.broadcast_arrays(exact(values), expected)
        assert found == pytest.approx(expected, rel=1e-6, abs=1e-8)
        formula = exact


@pytest.mark.parametrize(
    ("text", "u", "slope"),
    [
        ("where(u > 0, u*log(u), 2*u)", -1, 2),
        ("sqrt(max(u, 0))", -1, 0),
        ("sqrt(min(max(u, 0), 1))", -1, 0),
        ("u^2.5", 0, 0),
        ("u^(x + 2)", -1, -2),
        ("u^x", 0, 0),
        ("x^u", 2, 0),
        ("u + log(x)", 1, 1),
        ("u*log(u)", 0, -np.inf),
    ],
)
def test_what_does_not_count_makes_no_nan(text, u, slope):
    assert reaction(text).derivative("u")({"u": u, "x": 0}) == slope


def test_zeros_and_ones_vanish():
    assert reaction("sin(x)*t + 3*u").derivative("u").constant == 3
    assert reaction("x*u + t").derivative("u") == reaction("x")
    assert len(reaction("u^4/4").derivative("u").program.nodes) == 3


def test_joined_formulas_share_their_parts_and_keep_their_results():
    texts = "exp(u)", "exp(u) + 1", "(exp(u) + 1)*u", "2", "u", "exp(u)"
    formulas, values = [reaction(text) for text in texts], {"u": np.array([0.5, 2.0])}
    together = joined(formulas)
    assert [node.kind for node in together.nodes].count("exp") == 1
    for found, formula in zip(together(values), formulas, strict=True):
        assert np.array_equal(found, formula(values))


@pytest.fixture(scope="module")
def state_formula():
    """Parses a formula of a field c and the families eta and psi, in 2D, in the table of eta."""
    around = Surroundings(RandomBox(((0, 1),) * 2, (False,) * 2, 0), {})
    scope = Scope({"dx": 2, "g": "dy(c)"}, {"c": None, "eta": 3, "psi": 2}, (), around)
    scope.restrict(2, has_potential=False)
    return lambda text, gradients=True, rates=True: Entry(
        "key", text, scope, False, "eta"
    ).state_formula(gradients, rates)


def random_state(rng):
    shapes = {"c": (4,), "eta": (3, 4), "psi": (2, 4)}
    values = {
        name + ending: rng.uniform(0.2, 1, shape)
        for name, shape in shapes.items()
        for ending in ("", ".dx", ".dy", ".dt")
    }
    return values | {"eta.i": np.c_[1:4], "psi.i": np.c_[1:3]}


def random_text(rng, family, depth):
    leaves = ["c", "g", "dx(c)", "dt(c)", "eta[2]", "dx(psi[1])", family, f"dx({family})", "i"]
    if not depth:
        return rng.choice(leaves)
    form = rng.choice(["{}*{}", "{} - {}", "sin({})/(2 + {}^2)", "atan2({}, 9 + {})", "sum", "max"])
    if form == "sum":
        other = rng.choice(["eta", "psi"])
        return f"sum({other}*{random_text(rng, other, depth - 1)})/3"
    form = "max({}, 0.7*{})" if form == "max" else form
    return f"({form.format(*(random_text(rng, family, depth - 1) for _ in range(2)))})"


def test_tangents_agree_with_differences(state_formula):
    rng = np.random.default_rng(0)
    for _ in range(40):
        formula, values = state_formula(random_text(rng, "eta", 3)), random_state(rng)
        for name in ("c", "c.dx", "c.dy", "c.dt", "eta", "eta.dx", "psi", "psi.dx"):
            seed = rng.normal(size=values[name].shape)
            found = formula.tangent(name)(values | {f"{name}.seed": seed})
            expected = difference(formula, values, name, seed, 1e-6)
            assert np.allclose(found, expected, rtol=1e-6, atol=1e-7), (formula.text, name)


def test_a_gradient_of_a_family_is_differentiated_member_by_member(state_formula):
    values = random_state(np.random.default_rng(1))
    energy = state_formula("dx*c*sum(dx(eta)^2) + dx(eta[2])*dx(c)")
    expected = 4 * values["c"] * values["eta.dx"] + np.c_[[0, 1, 0]] * values["c.dx"]
    assert energy.derivative("eta.dx")(values) == pytest.approx(expected)
    assert energy.derivative("c.dx")(values) == pytest.approx(values["eta.dx"][1])


@pytest.mark.parametrize(
    ("text", "allowed", "said"),
    [
        ("dx(dy(c))", (True, True), "of another derivative"),
        ("dx(c^2)", (True, True), "takes a field or one member"),
        ("dz(c)", (True, True), r"dz\(c\) cannot be used here: the mesh is 2D"),
        ("g", (False, True), r"dy\(c\) .* \(through the parameter g\): a gradient belongs"),
        ("dt(c)", (True, False), "another field's reaction"),
        (lambda dx: dx, (True, True), "nothing can be passed"),
    ],
)
def test_misplaced_derivatives_are_refused(state_formula, text, allowed, said):
    with pytest.raises(InputError, match=said):
        state_formula(text, *allowed)
