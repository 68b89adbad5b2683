"""Defaults, accepted forms and guards of every table."""

import math

import numpy as np
import pytest

from parcut.case import make_case
from parcut.case.specs.equation import Side
from parcut.case.specs.initial import InitialSpec
from parcut.case.specs.mesh import MeshSpec
from parcut.case.specs.output import OutputSpec
from parcut.case.specs.time import SolverSpec, TimeSpec

WELL = {"equation.potential": "ginzburg-landau"}
LOGARITHMIC = {"equation.potential": "flory-huggins", "equation.theta": 0.25}
CONSERVING = WELL | {"equation.conserve_mass": True}


def test_defaults(case_with):
    case = case_with({})
    assert case.mesh == MeshSpec(((0, 1), (0, 2)), (4, 4), 4)
    assert case.boundary == ((Side("neumann"),) * 2,) * 2
    assert (case.equation.diffusion, case.equation.coefficients) == ((1, 1), {})
    assert (case.equation.bounds, case.equation.conserve_mass) == (None, False)
    assert case.initial == InitialSpec(case.initial.u, None, 0)
    assert case.time == TimeSpec(1, 10, None, None, "adams", 3, "exponential", 0)
    assert case.solver == SolverSpec(None, 1e-10, "matrix-free")
    assert case.output == OutputSpec(None, 1, None, 1800, None)


@pytest.mark.parametrize(
    ("overrides", "path", "expected"),
    [
        ({"mesh.cells": [100.0, "100"]}, "mesh.cells", (100, 100)),
        ({"mesh.cells": "0.1*3*10"}, "mesh.cells", (3, 3)),
        ({"mesh.cells": np.array([2**31, 2])}, "mesh.cells", (2**31, 2)),
        ({"mesh.domain": (0, "2*pi")}, "mesh.domain", ((0.0, 2 * math.pi),)),
        ({"mesh.domain": np.array([[0, 3]])}, "mesh.domain", ((0.0, 3.0),)),
        ({"Mesh.DEGREE": np.int8(2)}, "mesh.degree", 2),
        ({"equation.diffusion": [2, np.float32(0.5)]}, "equation.diffusion", (2.0, 0.5)),
        ({"equation.potential": "Ginzburg_Landau"}, "equation.coefficients", {"epsilon": 1.0}),
        ({"equation.potential": "None"}, "equation.potential", None),
        ({"equation.source": "none"}, "equation.source", None),
        ({"equation.bounds": "NONE"}, "equation.bounds", "none"),
        (WELL | {"equation.conserve-mass": np.True_}, "equation.conserve_mass", True),
        (CONSERVING | {"boundary.x.flux": "1 - 1"}, "equation.conserve_mass", True),
        ({"initial.seed": str(2**63 - 1)}, "initial.seed", 2**63 - 1),
        ({"time.dt": "1/6"}, "time.dt", 1 / 6),
        ({"time.dt": 5}, "time.dt", 5.0),
        ({"time.tolerance": 1e-13}, "time.tolerance", 1e-13),
        ({"time.order": 7, "time.scheme": "ETDRK4"}, "time.order", 4),
        ({"time.start": "gauss", "time.scheme": "etdrk2"}, "time.start", "exponential"),
        ({"time.start": "gauss", "time.order": 5}, "time.start", "gauss"),
        ({"time.stabilization": "Auto"}, "time.stabilization", "auto"),
        ({"solver.operator": "assembled"}, "solver.operator", "assembled"),
        ({"output.every": "never"}, "output.every", "never"),
        ({"output.checkpoint_every": "100"}, "output.checkpoint_steps", 100),
        ({"output.checkpoint_every": "1e3"}, "output.checkpoint_steps", 1000),
        ({"output.checkpoint_every": "2*50"}, "output.checkpoint_seconds", None),
        ({"output.checkpoint_every": "1h30m"}, "output.checkpoint_seconds", 5400.0),
        ({"output.checkpoint_every": "1-12"}, "output.checkpoint_seconds", 129600.0),
        ({"output.checkpoint_every": "never"}, "output.checkpoint_seconds", None),
    ],
)
def test_accepted(case_with, overrides, path, expected):
    table, name = path.split(".")
    assert repr(getattr(getattr(case_with(overrides), table), name)) == repr(expected)


def test_sides(case_with):
    x, y = case_with({"boundary": {"x": {"Flux": "t"}, "y": {"HIGH": {"dirichlet": 2}}}}).boundary
    assert [side.kind for side in x + y] == ["flux", "flux", "neumann", "dirichlet"]
    assert (x[1].data({"t": 3}), y[1].data({})) == (3, 2)


def test_bounds_wait_for_the_run(case_with):
    overrides = WELL | {"parameters.top": "2*alpha", "equation.bounds": ["-inf", "top+initial_max"]}
    low, high = case_with(overrides).equation.bounds
    assert (low({}), high({"alpha": 0.5, "initial_max": 3})) == (-math.inf, 4)


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("mesh.domain", None, "missing"),
        ("mesh.domain", 1, "per axis"),
        ("mesh.domain", [], "per axis"),
        ("mesh.domain", [[0, 0, 5]], "decimal comma"),
        ("mesh.domain", [[0, 1]] * 4, "1, 2 or 3"),
        ("mesh.domain", [[0, 1], 2], "[low, high]"),
        ("mesh.domain", [1, 1], "low < high"),
        ("mesh.domain", [0, 1e-300], "narrower"),
        ("mesh.domain", [0, math.inf], "out of range"),
        ("mesh.domain", [1e15, 1e15 + 1], "rounding"),
        ("mesh.domain", [0, "x"], "constant"),
        ("mesh.cells", 0, "out of range"),
        ("mesh.cells", 2**31 + 1, "out of range"),
        pytest.param("mesh.cells", 10**5000, "huge integer", id="huge"),
        ("mesh.cells", 2.5, "not whole"),
        ("mesh.cells", math.inf, "too large"),
        ("mesh.cells", True, "not true"),
        ("mesh.cells", [4], "2D"),
        ("mesh.cells", len, "a function"),
        ("mesh.degree", 17, "1 to 16"),
        ("mesh.cels", 4, "did you mean cells?"),
        ("mesh.steps", 4, "time.steps"),
        ("mesh.stepps", 4, "time.steps"),
        ("mesh.time", 4, "[time]"),
        ("mesh.cells.x", 4, "as a whole"),
        ("tme.end", 4, "did you mean time?"),
        ("tolerance", 4, "time.tolerance or solver.tolerance"),
        ("time", 4, "time.end"),
        ("boundary.z", "neumann", "2D"),
        ("boundary.x", "periodc", 'did you mean "periodic"?'),
        ("boundary.x", "dirichlet", "{ dirichlet = VALUE }"),
        ("boundary.x", 0, "not a boundary condition"),
        ("boundary.x", {}, "empty"),
        ("boundary.x", {"neumann": 1}, "flux"),
        ("boundary.x", {"low": "periodic"}, "only one side"),
        ("boundary.x", {"low": "neumann", "flux": 1}, "beside"),
        ("boundary.x", {"flux": 1, "dirichlet": 1}, "exclude"),
        ("boundary.x", {"low": "neumann", "Low": "neumann"}, "twice"),
        ("boundary.x", {"low": {"dirichlet": "u"}}, "boundary.x.low.dirichlet: u cannot"),
        ("equation.diffusion", 0, "positive"),
        ("equation.diffusion", [1, 0, 5], "decimal comma"),
        ("equation.potential", "ginsburg-landau", '"ginzburg-landau"?'),
        ("equation.epsilon", 1, "needs equation.potential"),
        ("equation.energy_density", "u^2", "equation.reaction"),
        ("equation.source", "u", "u cannot"),
        ("equation.source", "random()", "initial.u"),
        ("equation.source", 1e300, "too large"),
        ("equation.bounds", [1, 1], "low < high"),
        ("equation.bounds", ["inf", "initial_max"], "low < high"),
        ("equation.bounds", ["initial_max", "initial_max"], "low < high"),
        ("equation.bounds", [0, "1/0"], "divides by zero"),
        ("equation.bounds", [0, "t"], "t cannot"),
        ("equation.bounds", ["-alpha", 1], "potential"),
        ("equation.bounds", "auto", '"none"'),
        ("equation.conserve_mass", True, "needs a potential"),
        ("equation.conserve_mass", 1, "true or false"),
        ("initial.u", None, "initial.u or initial.file"),
        ("initial.file", "absent.npy", "no file"),
        ("initial.file", 3, "path"),
        ("initial.file", "a\0b", "initial.file"),
        ("initial.seed", -1, "out of range"),
        ("initial.seed", 2**63, "out of range"),
        ("initial.seed", "2^60 + 1", "exact"),
        ("time.end", 0, "positive"),
        ("time.end", math.nan, "undefined"),
        ("time.dt", 1e-13, "1e+12"),
        ("time.dt", "0,1", "decimal comma"),
        ("time.tolerance", 1, "below 1"),
        ("time.tolerance", 1e-14, "1e-13"),
        ("time.order", 9, "1 to 8"),
        ("time.scheme", "rk", '"etdrk4", "linearized", "implicit" or "auto"'),
        ("time.stabilization", -1, '"auto"'),
        ("time.stabilization", "atuo", '"auto"'),
        ("solver.engine", "chebychev", '"chebyshev"?'),
        ("solver.tolerance", 0.1, "0.01"),
        ("output.every", 0, '"never"'),
        ("output.history_every", 0, "out of range"),
        ("output.checkpoint_every", 0, '"never"'),
        ("output.checkpoint_every", 1.5, "not whole"),
        ("output.checkpoint_every", "30x", "duration"),
    ],
)
def test_refused_value(case_with, refusal, key, value, words):
    message = refusal(case_with, {key: value})
    assert message.startswith(key.split(".")[0])
    assert words in message


@pytest.mark.parametrize(
    ("overrides", "start"),
    [
        (WELL | {"equation.epsilon": 1e-200}, "equation.epsilon: 1e-200 is out of range"),
        (WELL | {"equation.theta": 1}, "equation.theta: it needs"),
        (LOGARITHMIC, "equation.theta_c: missing"),
        (LOGARITHMIC | {"equation.theta_c": 0.25}, "equation.theta: 0.25 is not below"),
        (CONSERVING | {"equation.source": 1}, "equation.conserve_mass: equation.source"),
        (CONSERVING | {"boundary.y.low.flux": 1}, "equation.conserve_mass: mass crosses"),
        (CONSERVING | {"boundary.y.dirichlet": 0}, "equation.conserve_mass: mass crosses"),
        ({"time.start": "gauss", "time.order": 6}, "time.start"),
        ({"time.tolerance": 1e-6, "time.start": "gauss"}, "time.tolerance"),
        (
            {"parameters.noise": "random()", "output.exact": "noise"},
            "output.exact: random() cannot be used here (through the parameter noise)",
        ),
    ],
)
def test_refused_combination(case_with, refusal, overrides, start):
    assert refusal(case_with, overrides).startswith(start)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"time": {"end": 1, "steps": 1, "dt": 1}}, "time.steps and time.dt exclude"),
        ({"initial": {"u": 1, "file": "a.npy"}}, "initial.u and initial.file exclude"),
        ({"equation": {"potential": "ginzburg-landau", "reaction": "u"}}, "exclude"),
        ({"output": {"history_every": 1, "history-every": 2}}, "twice"),
        ({"solver": "mfn"}, "solver: expected a table"),
        ({"name": 3}, "name"),
    ],
)
def test_refused_tables(refusal, tables, words):
    base = {
        "mesh": {"domain": [0, 1], "cells": 1},
        "initial": {"u": 1},
        "time": {"end": 1, "dt": 1},
    }
    assert words in refusal(make_case, **base | tables)
