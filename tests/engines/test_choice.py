"""What ``auto`` may pick, and how the predictions answer to the work."""

from dataclasses import replace

import pytest
from support.meshes import box

from parcut.case.specs.time import SolverSpec
from parcut.engines.base import Workload
from parcut.engines.choice import ENGINES, choose
from parcut.errors import InputError
from parcut.model.linear import LinearPart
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


@pytest.mark.parametrize("engine", ["mfn", "chebyshev"])
def test_members_cost_time_but_share_memory_and_a_steep_slope_costs_products(engine):
    predict, mild = ENGINES[engine].predict, replace(STIFF, tau=STIFF.tau / 300)
    one, many = predict(mild), predict(replace(mild, parts=(LinearPart(MEDIUM, slice(0, 8)),)))
    assert 7 < many.seconds / one.seconds <= 8 and many.fields == one.fields
    steep = predict(replace(mild, linearized=True, steepest=(300 / mild.tau,)))
    assert steep.seconds > 3 * one.seconds
