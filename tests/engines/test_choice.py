"""What ``auto`` may pick, and how the predictions answer to the work."""

from dataclasses import replace

import pytest
from support.meshes import box

from parcut.case.specs.time import SolverSpec
from parcut.engines.base import Workload
from parcut.engines.choice import ENGINES, choose, costs_of
from parcut.errors import InputError
from parcut.model.linear import LinearPart
from parcut.space.grid.layout import rank_grid, rank_grids
from parcut.space.operators.medium import Medium

AXES = box("pp", [96, 96], 4)
MEDIUM = Medium(AXES)
ONE = LinearPart(MEDIUM, slice(0, 1))
AUTO = SolverSpec("auto", 1e-10, "matrix-free")
STIFF = Workload(AXES, (1, 1), AUTO, 3000 / MEDIUM.largest_rate, 100, 3, (ONE,), (0.0,))


def test_auto_takes_transforms_for_a_stiff_box_unless_they_are_unsafe_or_unable():
    assert choose(STIFF).name == "spectral"
    assert choose(replace(STIFF, linearized=True)).name == "chebyshev"
    fragile = choose(replace(STIFF, fragile=True))
    assert fragile.name == "chebyshev" and "not spectral" in fragile.reason


def test_no_hint_leads_a_fragile_case_to_transforms():
    named = replace(STIFF, solver=replace(AUTO, engine="mfn"))
    assert "spectral" in choose(named).hint
    assert "chebyshev" in choose(replace(named, fragile=True)).hint


def test_a_refusal_stands_if_the_engine_was_named_or_none_is_left():
    endless = replace(STIFF, tau=1e8 * STIFF.tau)
    assert choose(endless).name == "spectral"
    for work in (
        replace(endless, linearized=True),
        replace(endless, solver=SolverSpec("mfn", 1e-9, "matrix-free")),
    ):
        with pytest.raises(InputError, match="limit of the mfn engine"):
            choose(work)


def test_a_refusal_advises_only_what_is_accepted():
    endless = replace(STIFF, tau=1e8 * STIFF.tau)
    costs, refusals = costs_of(endless)
    assert [*costs] == ["spectral"]
    assert str(refusals["mfn"]).endswith('Set time.scheme = "implicit", or use --engine spectral.')
    costs, refusals = costs_of(replace(endless, linearized=True))
    assert not costs and not any("--engine" in str(error) for error in refusals.values())
    assert [*costs_of(replace(STIFF, fragile=True))[0]] == ["mfn", "chebyshev"]


def test_an_engine_left_out_is_mfn_unless_it_refuses_or_is_far_slower():
    work = replace(STIFF, solver=replace(AUTO, engine=None))
    assert choose(replace(work, tau=work.tau / 3000, actions=10**5)).name == "mfn"
    assert choose(replace(work, actions=1)).name == "mfn"
    for tau, why in (work.tau, "times as long"), (1e8 * work.tau, "limit of the mfn engine"):
        choice = choose(replace(work, tau=tau))
        assert choice.name == "spectral" and why in choice.reason


@pytest.mark.parametrize("engine", [*ENGINES, "auto", None])
def test_an_assembled_operator_is_used_or_said_to_have_no_effect(engine):
    choice = choose(replace(STIFF, solver=SolverSpec(engine, 1e-10, "assembled")))
    assert ("has no effect" in choice.hint) == (choice.name != "mfn")
    assert (choice.name == "mfn") == (engine in ("mfn", None))


@pytest.mark.parametrize("engine", ["mfn", "chebyshev"])
def test_members_cost_time_but_share_memory_and_a_steep_slope_costs_products(engine):
    predict, mild = ENGINES[engine].predict, replace(STIFF, tau=STIFF.tau / 300)
    one, many = predict(mild), predict(replace(mild, parts=(LinearPart(MEDIUM, slice(0, 8)),)))
    assert 7 < many.seconds / one.seconds <= 8 and many.fields == one.fields
    steep = predict(replace(mild, linearized=True, steepest=(300 / mild.tau,)))
    assert steep.seconds > 3 * one.seconds


@pytest.mark.parametrize(("cells", "ranks", "cuts"), [(32, 8, 1), (32, 256, 2), (2, 8, 3)])
def test_transforms_ask_for_slabs_then_pencils_and_take_boxes_only_if_they_must(cells, ranks, cuts):
    axes = box("ppp", [cells] * 3, 4)
    parts = (LinearPart(Medium(axes), slice(0, 1)),)
    work = replace(STIFF, axes=axes, grid=rank_grid(axes, ranks), parts=parts, tau=1e-3)
    costs, _ = costs_of(work)
    assert costs["spectral"].grid in rank_grids(axes, ranks)
    assert sum(parts > 1 for parts in costs["spectral"].grid) == cuts
    assert costs["mfn"].grid == costs["chebyshev"].grid == work.grid
