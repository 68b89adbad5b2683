"""Python functions in place of expressions."""

from functools import partial

import numpy as np
import pytest

from parcut.case import case_text, changed_keys, stored_case, with_overrides

VALUES = {"x": np.array([[1.0, 2.0]]), "y": np.array([[10.0], [20.0]]), "t": 0.0}


def wave(k, x, /, scale=1, *, t=9):
    return scale * k * x + t


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("function", "variables", "expected"),
    [
        (lambda y, x: y - x, "xy", [[9, 8], [19, 18]]),
        (lambda x, z=5: x + z, "x", [[6, 7]]),
        (lambda x: x > 1, "x", [[0, 1]]),
        (partial(wave, 3), "xt", [[3, 6]]),
        (lambda t: 1 / t, "t", np.inf),
        (lambda: 2, "", 2),
    ],
)
def test_names_say_what_is_passed(formula, function, variables, expected):
    made = formula(function)
    assert made.variables == set(variables)
    assert np.asarray(made(VALUES)).dtype == float
    np.testing.assert_array_equal(made(VALUES), expected)


def test_arguments_are_read_only(formula):
    with pytest.raises(ValueError, match="read-only"):
        formula(lambda x: x.fill(0))(VALUES)
    assert VALUES["x"].flags.writeable


@pytest.mark.parametrize("function", [np.sin, lambda r: r, lambda z: z, lambda u: u, lambda *a: 0])
def test_unknown_arguments_are_refused(formula, refusal, function):
    assert "among x, y and t" in refusal(formula, function)


@pytest.mark.parametrize(
    ("function", "words"),
    [(lambda x: None, "None"), (lambda x: x * 1j, "complex"), (lambda x: np.ones(3), "shape")],
)
def test_unusable_results_are_named(formula, refusal, function, words):
    message = refusal(formula(function), VALUES)
    assert message.startswith("initial.u")
    assert words in message


def test_a_function_survives_overrides_but_not_a_file(case_with, load, refusal):
    case = case_with({"equation.source": partial(wave, 3)})
    assert with_overrides(case, {"mesh.cells": 8}).equation.source(VALUES).tolist() == [[3, 6]]
    assert case.tables["equation"]["source"] == "<python: wave>"
    assert "made in code" in refusal(load, case_text(case))
    stored = stored_case(case_text(case))
    assert "made in code" in refusal(stored.equation.source, VALUES)
    assert changed_keys(stored, case) == []
    other = case_with({"equation.source": lambda x: x})
    assert changed_keys(stored, other) == ["equation.source"]


def test_formulas_of_one_case_serve_in_another(case_with, formula):
    made = case_with({"output.exact": formula(lambda x: x), "equation.source": formula("2*x")})
    assert made.output.exact({"x": 2}) + made.equation.source({"x": 2}) == 6
