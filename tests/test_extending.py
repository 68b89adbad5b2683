"""A new term and a new scheme, as docs/architecture.md adds them, and the plan that runs share."""

import math

import numpy as np
import pytest
from support.problems import problem, started

import parcut
from parcut.case.specs.time import SCHEMES, SchemeEntry
from parcut.model import equation
from parcut.model.formulas import combined
from parcut.model.terms import TERMS
from parcut.model.terms.kinds import Pointwise
from parcut.schemes.base import DIFFERENCE, Scheme
from parcut.simulation.plan import make_plan


def decay(case, field):
    yield Pointwise("decay", combined("-2*u", {"u": field.name}, {}))


class Euler(Scheme):
    def attempt(self, u, level, dt, time, out, measure):
        self.system.right_side.rates(u.array, level.time, out.array)
        out.array[...] = u.array + dt * out.array
        found = self.system.apply_constraints(out, time, level)
        return found.with_errors([0.0] * len(level.fields), self.largest([out, u], DIFFERENCE))


@pytest.mark.parametrize("scheme", ["etdrk4", "implicit"])
def test_a_new_term_serves_every_scheme(monkeypatch, scheme):
    monkeypatch.setattr(equation, "TERMS", [*TERMS, decay])
    case = problem(1, {"reaction": "0*u"}, {"scheme": scheme, "steps": 50})
    assert parcut.run(case)["mass"] == pytest.approx(math.exp(-2), rel=1e-4)


def test_a_new_scheme_runs_by_its_name(monkeypatch):
    monkeypatch.setitem(SCHEMES, "euler", SchemeEntry(f"{__name__}:Euler", 1))
    case = problem(1, {"reaction": "-u", "diffusion": 1e-4}, {"scheme": "euler"})
    assert parcut.run(case)["mass"] == pytest.approx(0.9**10)


@pytest.mark.parametrize(
    "tables",
    [
        {"equation": {"source": "sin(t)*x"}},
        {"equation": {"reaction": "u - 0.25*atanh(u)"}, "time": {"end": 500}},
        {"equation": {"enthalpy": "u + u^3"}},
        {"equation": {"diffusion": "1 + u"}, "solver": {"engine": "auto"}},
    ],
)
def test_check_plans_what_the_run_does(tables):
    usual = {"mesh": {"domain": [0, 1], "cells": 4}, "initial": {"u": "x/2"}, "time": {"end": 1}}
    case = parcut.make_case(**usual | tables)
    plan = make_plan(case, 1)
    with started(case) as simulation:
        assert simulation.scheme.method[:2] == plan.method[:2]
        assert (simulation.plan.engine, simulation.plan.samples) == (plan.engine, plan.samples)
        simulation.advance()
        assert np.isfinite(simulation.u.array).all()
    assert parcut.run(case)["engine"] == plan.engine.name
