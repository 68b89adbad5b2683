import pytest
from support.problems import GINZBURG_LANDAU, problem

from parcut.model.model import Model
from parcut.simulation.plan import make_plan

FISHER = {"reaction": "u*(1 - u)", "bounds": [0, 1]}
LONG = {"domain": [[0, 400]], "cells": 200}


@pytest.mark.parametrize(
    ("start", "equation", "end", "fragile"),
    [
        ("exp(-x^2/16)", FISHER, 100, True),
        ("exp(-x^2/16)", FISHER, 5, False),
        ("1 - (x < 3)", {"reaction": "-sin(pi*u)"}, 50, True),
        ("0.5*(x < 3)", GINZBURG_LANDAU, 50, True),
        ("0.01 + exp(-x^2/16)/2", FISHER, 100, False),
        ("0.1*(2*random() - 1)", GINZBURG_LANDAU, 100, False),
        ("x < 3", {"reaction": "u*(1 - u)*(u - 0.3)"}, 100, False),
        ("x < 3", {}, 100, False),
    ],
)
def test_auto_avoids_transforms_where_data_rest_on_an_unstable_state(start, equation, end, fragile):
    case = problem(start, equation, {"end": end}, mesh=LONG, engine="auto")
    assert Model(case).is_fragile == fragile
    assert not fragile or make_plan(case, 1).engine.name != "spectral"
