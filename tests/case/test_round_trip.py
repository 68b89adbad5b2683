"""Bundled examples, cases written back as text, and what counts as a change."""

import pickle
import re
import subprocess
import sys

import pytest

from parcut.case import case_text, changed_keys, load_case, stored_case, with_overrides
from parcut.examples import example_names, example_summary, example_text


@pytest.mark.parametrize("name", example_names())
def test_example(tmp_path, name):
    case = load_case(name)
    path = tmp_path / f"{name}.toml"
    path.write_text(case_text(case), encoding="utf-8")
    assert case == load_case(path) == stored_case(case_text(case))
    assert case == pickle.loads(pickle.dumps(case))
    assert example_summary(name).endswith(".")


def test_summary_is_the_first_sentence():
    assert example_summary("coarsening-2d").endswith("period 64.")
    assert example_summary("circle-2d").endswith("keeps the logarithm defined.")


def test_unknown_example(refusal):
    assert "circle-2d?" in refusal(example_text, "circle")


def test_text_resolves_numbers_and_keeps_parameters():
    lines = case_text(load_case("coarsening-2d", {"parameters.tiles": 2})).splitlines()
    assert {'q = "2*pi/64"', "cells = [72, 72]", "epsilon = 1.0"} <= set(lines)
    assert not any(line.startswith("bounds") for line in lines)


def test_saved_numbers_still_follow_their_parameters(load):
    text, more = case_text(load_case("coarsening-2d")), {"parameters.tiles": 3}
    assert load(text, more).tables == load_case("coarsening-2d", more).tables
    edited = re.sub(r"(?m)^cells = .*", "cells = 10", text)
    assert load(edited, more).mesh.cells == (10, 10)


def test_setting_an_unused_parameter_is_not_silent(case_with):
    case = case_with({"parameters": {"a": 1, "b": "2*a", "c": 3}, "initial.u": "c"})
    assert with_overrides(case, {"parameters.c": 2, "parameters.a": 1}).warnings == ()
    (warning,) = with_overrides(case, {"parameters.a": 2}).warnings
    assert warning.startswith("parameters.a was set, but no key of the case uses it")


@pytest.mark.parametrize(
    "overrides",
    [
        {"time.scheme": "etdrk4", "time.stabilization": "auto"},
        {"time.tolerance": 1e-7, "output.every": "1/6", "output.checkpoint_every": 7},
        {"equation.bounds": [float("-inf"), "initial_max"], "output.checkpoint_every": "0.00001s"},
        {"equation.bounds": "none", "output.every": "never", "output.checkpoint_every": "never"},
        {"boundary.x.high.flux": "sin(t)", "initial.seed": 2**63 - 1},
        {"parameters.ε": "1e-3", "initial.u": "max(ε,\n    π×x²)"},
    ],
)
def test_text_gives_an_equal_case(case_with, load, overrides):
    case = case_with(overrides)
    assert load(case_text(case)) == case


@pytest.mark.parametrize(
    ("overrides", "keys"),
    [
        ({"time.end": 9, "solver.engine": "auto", "output.exact": "x", "parameters.new": 1}, []),
        ({"equation.reaction": " -4.0 * u*(u-1)*(u - 1/2)", "parameters.B1": "2**3*π"}, []),
        ({"boundary.y.low.dirichlet": "1", "equation.bounds": ["0", 1.0]}, []),
        ({"parameters.A1": 0.008}, ["equation.source", "initial.u"]),
        ({"mesh.cells": 8, "boundary.y.low.dirichlet": 0}, ["mesh.cells", "boundary.y"]),
        ({"equation.bounds": None, "initial.seed": 1}, ["equation.bounds", "initial.seed"]),
        (
            {"equation.potential": "ginzburg-landau"},
            ["equation.potential", "equation.epsilon", "equation.reaction"],
        ),
    ],
)
def test_changed_keys(overrides, keys):
    old = stored_case(case_text(load_case("pfhub-7a")))
    assert changed_keys(old, load_case("pfhub-7a", overrides)) == keys


def test_initial_file_may_move_or_vanish(case_with, tmp_path):
    first, second = tmp_path / "a.npy", tmp_path / "b.npy"
    first.touch()
    second.touch()
    text = case_text(case_with({"initial.file": first}))
    first.unlink()
    stored = with_overrides(stored_case(text), {"time.end": 2})
    assert changed_keys(stored, case_with({"initial.file": second})) == []
    assert changed_keys(stored, case_with({})) == ["initial.u", "initial.file"]


def test_reading_a_case_loads_no_heavy_library():
    script = "import sys, parcut.case as c; c.load_case('pfhub-7a'); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"mpi4py", "petsc4py", "h5py", "scipy"} & set(modules)
