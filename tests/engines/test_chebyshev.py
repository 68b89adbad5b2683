"""The degree that follows the data, which only large meshes have unless told otherwise."""

import numpy as np
import pytest
from support.actions import act, random_miss
from support.meshes import box
from support.solve import gather

import parcut
from parcut.engines.chebyshev import engine as chebyshev
from parcut.parallel.libraries import mpi
from parcut.space.grid.axis import largest_rate

AXES = box("pn", [12, 8], 4)
SMOOTH = np.ones((33, 1)) + np.sin(
    AXES[0].nodes(np.arange(48)) * 2 * np.pi / (AXES[0].high - AXES[0].low)
)
ACTION = AXES, 15 / largest_rate(AXES), SMOOTH, [0.1 * SMOOTH, 0.01 * SMOOTH, 0.001 * SMOOTH]


@pytest.fixture
def measured(monkeypatch):
    monkeypatch.setattr(chebyshev, "MEASURED_NODES", 0)


def test_random_actions_meet_the_tolerance_at_every_node(measured):
    assert max(random_miss("chebyshev", seed) for seed in range(60)) < 1


def test_smooth_data_take_fewer_products(monkeypatch):
    counts, run = [], chebyshev.run_chains

    def counted(chains):
        counts[-1] += len(chains[0].table)
        run(chains)

    monkeypatch.setattr(chebyshev, "run_chains", counted)
    exact = act("spectral", *ACTION)
    for nodes in 1 << 30, 0:
        monkeypatch.setattr(chebyshev, "MEASURED_NODES", nodes)
        counts.append(0)
        assert abs(act("chebyshev", *ACTION) - exact).max() < 2e-10
    assert counts[1] < 0.8 * counts[0]


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_bad_value_is_not_hidden(measured, bad):
    u = SMOOTH.copy()
    u[5, 5] = bad
    assert not np.isfinite(act("chebyshev", *ACTION[:2], u, ACTION[3])).all()


@pytest.mark.mpi
def test_the_bits_do_not_depend_on_the_ranks(measured):
    u = SMOOTH.copy()
    u[3, 3] += 1e-3
    action = *ACTION[:2], u, ACTION[3]
    assert np.array_equal(
        act("chebyshev", *action), act("chebyshev", *action, comm=mpi().COMM_SELF)
    )


@pytest.mark.mpi
@pytest.mark.parametrize("scheme", ["adams", "linearized"])
def test_members_that_share_messages_each_get_their_own_degree(measured, scheme):
    def solved(engine, comm):
        eta = {"count": 3, "initial": "cos(pi*x/8)/2 + (i == 2)*random()/4"}
        fields = {
            "eta": eta | {"reaction": "eta*(c - sum(eta^2))"},
            "c": {"initial": "cos(pi*y/8)"},
        }
        case = parcut.make_case(
            mesh={"domain": [[0, 8], [0, 8]], "cells": [6, 4]},
            fields=fields,
            time={"end": 0.5, "steps": 4, "scheme": scheme, "order": 3},
            solver={"engine": engine},
        )
        *_, last = (
            gather(s.fields["eta_1"], s.block, comm) for s in parcut.iterate(case, comm=comm)
        )
        return last

    alone = solved("chebyshev", mpi().COMM_SELF)
    assert np.array_equal(solved("chebyshev", mpi().COMM_WORLD), alone)
    assert abs(alone - solved("mfn", mpi().COMM_SELF)).max() < 1e-9
