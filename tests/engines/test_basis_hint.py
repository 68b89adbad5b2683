"""When the Fourier basis is suggested, and that the suggestion can be taken."""

import ast
import re

import pytest

import parcut
from parcut.engines.basis_hint import fourier_hint
from parcut.simulation.plan import make_plan


def hint(name, overrides=None):
    plan = make_plan(parcut.load_case(name, overrides), 2)
    return fourier_hint(plan.case, plan.work, plan.engine.cost)


@pytest.mark.parametrize("name", ["coarsening-2d", "quench-3d"])
def test_the_suggested_case_is_valid_and_gets_no_further_hint(name):
    cells = ast.literal_eval(re.search(r"cells = (\[.*?\])", hint(name))[1])
    tables = {key: dict(table) for key, table in parcut.load_case(name).tables.items()}
    tables["mesh"] = {"basis": "fourier", "domain": tables["mesh"]["domain"], "cells": cells}
    del tables["solver"]
    plan = make_plan(parcut.make_case(**tables), 2)
    assert 1 <= plan.nodes / make_plan(parcut.load_case(name), 2).nodes < 1.2
    assert fourier_hint(plan.case, plan.work, plan.engine.cost) is None


@pytest.mark.parametrize(
    "change",
    [
        {"boundary.x": {"flux": 1}},
        {"boundary.x": {"dirichlet": 0.5}},
        {"equation.source": "x/1000"},
        {"time.start": "gauss"},
        {"solver.operator": "assembled", "solver.engine": "mfn"},
        {"time.scheme": "linearized"},
        {"initial.u": "where(x < 9, 1, 0)", "time.end": 50},
        {"parameters.tiles": 1, "time.end": 1},
    ],
    ids=str,
)
def test_a_case_that_it_cannot_do_well_or_that_is_quick_gets_none(change):
    assert hint("coarsening-2d", change) is None


def test_a_conserved_field_gets_it_only_without_the_source_that_the_basis_refuses():
    assert hint("spinodal-3d", {"solver.engine": "mfn"})
    assert hint("spinodal-3d", {"solver.engine": "mfn", "fields.c.source": 0.001}) is None
