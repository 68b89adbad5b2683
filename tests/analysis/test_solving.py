"""parcut.solve, and the slices and lean snapshots that it shares with a run's folder."""

import numpy as np
import pytest
from support.stored import fields_case, polynomial, polynomial_case

import parcut
from parcut import InputError

OUTPUT = {
    "times": [0.125],
    "history_times": [0.375],
    "fields": ["eta_1", "eta_3"],
    "precision": "single",
    "slices": {"wall": {"y": 0.2, "every": 0.125, "fields": ["c"]}, "line": {"x": 1, "z": 2.5}},
}


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    folder, case = tmp_path_factory.mktemp("lean"), fields_case(3, **OUTPUT)
    parcut.run(case, folder)
    return parcut.open_run(folder), parcut.solve(case)


def test_memory_holds_what_the_folder_does(both):
    written, held = both
    assert (held.folder, held.summary["status"]) == (None, "finished")
    assert list(held.history) == list(written.history)
    for name in written.history.keys() - {"seconds"}:
        np.testing.assert_array_equal(held.history[name], written.history[name])
    assert held.history["time"].tolist() == [0, 0.375, 0.5]
    assert held.times.tolist() == written.times.tolist() == [0, 0.125, 0.25, 0.5]
    np.testing.assert_array_equal(held.nodal_values(time=0.125), written.nodal_values(time=0.125))


@pytest.mark.parametrize("which", [0, 1], ids=["folder", "memory"])
def test_slices_and_snapshots_with_some_fields_in_single_precision(both, which):
    run = both[which]
    assert run.fields == ("eta_1", "eta_3")
    assert run.nodal_values().dtype == float
    assert run.evaluate(1, 0.2, 2) == pytest.approx(np.array([-1, -3]) * polynomial(1, 0.2, 2, 0.5))
    with pytest.raises(InputError, match=r"output\.fields left c out"):
        run.on_grid(field="c")
    wall, line = run.slices["wall"], run.slices["line"]
    (x, z), (y,) = wall.coordinates, line.coordinates
    assert (wall.fields, wall.times.tolist()) == (("c",), [0, 0.125, 0.25, 0.375, 0.5])
    expected = polynomial(x, 0.2, z[:, None], 0.375)
    assert wall.nodal_values(time=0.375) == pytest.approx(expected)
    assert wall.nodal_values(np.s_[..., 2], time=0.375) == pytest.approx(expected[:, 2])
    assert wall.evaluate(0.7, 1.1, time=0) == pytest.approx(polynomial(0.7, 0.2, 1.1))
    assert wall.crossings(202, (0, 1), (0, 3), time=0) == pytest.approx([1], abs=1e-5)
    assert line.nodal_values(field="eta[3]") == pytest.approx(-3 * polynomial(1, y, 2.5, 0.5))
    with pytest.raises(InputError, match=r"Call evaluate\(x, z\)"):
        wall.evaluate(0, 0, 1)


@pytest.mark.mpi
def test_each_process_solves_its_own_case_and_writes_nothing(comm, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    end = 0.5 + comm.rank
    run = parcut.solve(parcut.with_overrides(polynomial_case(1), {"time.end": end}))
    run.nodal_values().fill(0)
    assert run.evaluate(0.3) == pytest.approx(0.3 + 1000 * end)
    assert not list(tmp_path.iterdir())


def test_what_cannot_be_held_is_refused():
    changes = {"mesh.cells": 300, "time.steps": 10**6, "output.every": 5e-7}
    with pytest.raises(InputError, match=r"solve keeps .* memory.*parcut\.run"):
        parcut.solve(parcut.with_overrides(polynomial_case(2), changes))
    with pytest.raises(InputError, match="load_case"):
        parcut.solve("circle-2d")
