"""initial.file, against functions known in closed form."""

import re
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from support.solve import gather
from support.stored import DOMAIN, on_nodes, polynomial, still_case, write_run

import parcut
from parcut.case import case_text
from parcut.cli.main import main
from parcut.parallel.libraries import hdf5

SNAPSHOT = "snapshots/000000.h5"


@pytest.fixture
def on_root(comm):
    def do(action, *arguments):
        if comm.rank == 0:
            action(*arguments)
        comm.Barrier()

    return do


def start_from(path, *mesh, bounds="none"):
    """The case, and its first state with the global field."""
    equation = {} if bounds is None else {"bounds": bounds}
    tables = {"initial": {"file": path}, "equation": equation, "solver": {"engine": "chebyshev"}}
    case = still_case(*mesh, **tables)
    with closing(parcut.iterate(case)) as states:
        state = next(states)
        return case, replace(state, u=gather(state.u, state.block))


@pytest.mark.mpi
@pytest.mark.parametrize(("dimension", "cells"), [(1, [7]), (2, [4, 5]), (3, [7, 2, 3])])
def test_a_mesh_that_can_hold_the_field_gets_it_exactly(shared_path, on_root, dimension, cells):
    def cubic(x, y=0.0, z=0.0):
        return polynomial(x, y, z) + x**3 * (1 + y**2) * (1 + z**3)

    domain = DOMAIN[:dimension]
    on_root(write_run, shared_path, still_case(domain, [5, 3, 4][:dimension], 4), cubic)
    case, state = start_from(shared_path / SNAPSHOT, domain, cells, 3)
    assert abs(state.u - on_nodes(cubic, case)).max() < 1e-11


@pytest.mark.mpi
@pytest.mark.parametrize(("before", "after"), [("xy", ""), ("x", "y")])
def test_other_periodic_axes(shared_path, on_root, before, after):
    def wave(x, y):
        return np.cos(2 * np.pi * x + 1) * np.sin(2 * np.pi * y + 2)

    on_root(write_run, shared_path, still_case([[0, 1]] * 2, [9, 8], 10, before), wave)
    case, state = start_from(shared_path / SNAPSHOT, [[0, 1]] * 2, 5, 10, after)
    assert abs(state.u - on_nodes(wave, case)).max() < 1e-10


FOURIER = {"mesh.basis": "fourier", "mesh.cells": [12, 10]}
ROUND = {"mesh.geometry": "cylindrical", "boundary.x": "neumann"}
LAYERS = {"equation.capacity": "where(x < 0.5, 3e6, 4e4)"}


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({}, {"mesh.cells": [5, 4], "mesh.degree": 2}),
        ({}, {"mesh.cells": [9, 11], "mesh.degree": 1}),
        ({"mesh.cells": [13, 9]}, {"mesh.cells": 4, "mesh.degree": 1}),
        ({}, FOURIER),
        (FOURIER, {"mesh.cells": [7, 9]}),
        (FOURIER, {"mesh.basis": "lobatto", "mesh.cells": 4}),
        (ROUND, {"mesh.cells": [7, 4], "mesh.degree": 2}),
        (LAYERS, {"mesh.domain": [[0, 0.5, 1], [0, 1]], "mesh.cells": [[3, 2], 4]}),
    ],
)
def test_noise_keeps_its_mass_on_any_mesh_and_warns(shared_path, monkeypatch, first, second):
    monkeypatch.setattr("parcut.output.other_mesh.PIECE_NODES", 200)  # So that some are streamed.
    tables = {"initial": {"u": "300 + random()^3"}, "time": {"end": 1e-12, "steps": 1}}
    case = still_case([[0, 1]] * 2, 6, 4, "x", output={"checkpoint_every": "never"}, **tables)
    case = parcut.with_overrides(case, first)
    before = parcut.run(case, shared_path)
    start = {"initial.file": shared_path, "time.end": 2e-12}
    after = parcut.run(parcut.with_overrides(case, second | start))
    assert after["mass"] == pytest.approx(before["mass"], rel=1e-13)
    assert any("Detail is lost" in text for text in after["warnings"])


def test_a_spot_between_the_new_nodes_keeps_its_mass_where_it_was(shared_path):
    spot = still_case([0, 1], 64, 1)
    write_run(shared_path, spot, lambda x: 64.0 * (x == 21 / 64))
    _, state = start_from(shared_path / SNAPSHOT, [0, 1], 8, 1)
    np.testing.assert_allclose(state.u, [0, 0, 3, 5, 0, 0, 0, 0, 0], atol=1e-13)


def test_the_detail_that_is_said_to_be_lost_is(shared_path):
    fine = still_case([0, 1], 40, 4)
    write_run(shared_path, fine, lambda x: np.sin(9 * x))
    coarse = still_case([0, 1], 3, 3, initial={"file": shared_path / SNAPSHOT})
    (note,) = (text for text in parcut.run(coarse, shared_path / "b")["notes"] if "lost" in text)
    x = np.linspace(0, 1, 1001)
    miss = parcut.open_run(shared_path / "b").evaluate(x, time=0) - np.sin(9 * x)
    said = re.search(r"up to (\S+), and on average by (\S+)%", note).groups()
    true = abs(miss).max(), 100 * np.sqrt(np.mean(miss**2)) / np.sin(9 * x).std()
    assert tuple(map(float, said)) == pytest.approx(true, rel=0.05)
    notes = parcut.run(parcut.with_overrides(coarse, {"mesh.cells": 80, "mesh.degree": 4}))["notes"]
    assert any("No detail is lost" in text for text in notes)


def test_a_uniform_temperature_stays_although_the_meshes_weigh_the_capacity_otherwise(shared_path):
    write_run(shared_path, still_case([0, 1], 3, 2), lambda x: 300 + 0 * x)
    tables = {"initial": {"file": shared_path / SNAPSHOT}, "equation": {"capacity": "exp(9*x)"}}
    summary = parcut.run(still_case([0, 1], 5, 1, **tables))
    assert (summary["min"], summary["max"]) == pytest.approx((300, 300), rel=1e-13)


@pytest.mark.parametrize("output", [{}, {"precision": "single"}, {"fields": ["a"]}])
def test_a_folder_goes_on_from_its_last_state_and_time(shared_path, output):
    fields = {"a": {"initial": "x"}, "b": {"initial": "x^2/3", "reaction": "t*a"}}
    whole = still_case(
        [0, 1], 3, 3, fields=fields, time={"end": 1, "dt": 0.125, "scheme": "etdrk4"}, output=output
    )
    parcut.run(parcut.with_overrides(whole, {"time.end": 0.5}), shared_path)
    rest = parcut.with_overrides(whole, {"initial.file": shared_path})
    assert rest.time.begin == 0.5
    assert parcut.run(rest)["fields"]["b"]["mass"] == pytest.approx(1 / 9 + 1 / 4, rel=1e-9)
    anew = parcut.with_overrides(rest, {"time.begin": 0})
    (shared_path / "anew.toml").write_text(case_text(anew))
    assert parcut.load_case(shared_path / "anew.toml").time.begin == 0


def test_a_folder_with_no_finished_run_or_without_the_field_is_refused(shared_path):
    with pytest.raises(parcut.InputError, match=r"initial\.file.*no summary\.json"):
        still_case([0, 1], 2, 2, initial={"file": shared_path})
    parcut.run(still_case([0, 1], 2, 2), shared_path)
    tables = {"initial": {"file": shared_path}, "fields": {"c": {}}, "time": {"end": 2}}
    (shared_path / "c.toml").write_text(case_text(still_case([0, 1], 2, 2, **tables)))
    assert main(["check", str(shared_path / "c.toml")]) == 2


@pytest.mark.mpi
def test_a_run_s_own_snapshot_comes_back_bit_for_bit(shared_path):
    mesh = DOMAIN[:2], [5, 3], 4, "x"
    noise = {"initial": {"u": "random()"}, "time": {"end": 1e-5, "steps": 1}}
    parcut.run(still_case(*mesh, **noise), shared_path)
    _, state = start_from(shared_path / SNAPSHOT, *mesh)
    np.testing.assert_array_equal(state.u, parcut.open_run(shared_path).nodal_values(time=0))


def test_overshoot_is_cut_off_but_data_beyond_the_bounds_are_refused(shared_path):
    write_run(shared_path, still_case([0, 1], 3, 6), lambda x: np.sign(x - 0.45))
    source = shared_path / SNAPSHOT, [0, 1], 16, 3
    free = start_from(*source)[1]
    assert free.max > 1.05
    for bounds in [-1, 1], None:
        cut = start_from(*source, bounds=bounds)[1]
        assert (cut.u[0], cut.u[-1], cut.max, cut.mass) == pytest.approx((-1, 1, 1, free.mass))
    with pytest.raises(parcut.InputError, match=r"initial\.file.*outside the bounds"):
        start_from(*source, bounds=[0, 1])


@pytest.mark.mpi
@pytest.mark.parametrize("order", ["C", "F", "in memory"])
def test_a_family_comes_from_one_array(shared_path, on_root, order):
    values = np.random.default_rng(0).random((3, 7, 13))
    tables = {"fields": {"eta": {"count": 3, "initial": values}}}
    if order != "in memory":
        on_root(np.save, shared_path / "eta.npy", np.asarray(values, order=order))
        tables = {"fields": {"eta": {"count": 3}}, "initial": {"file": shared_path / "eta.npy"}}
    with closing(parcut.iterate(still_case(DOMAIN[:2], [4, 2], 3, **tables))) as states:
        state = next(states)
        np.testing.assert_array_equal(state.fields["eta"], values[:, *state.block])


@pytest.mark.parametrize(("degree", "uneven"), [(2, False), (4, True)])
def test_an_array_on_uneven_nodes_gets_a_note_and_a_wrong_shape_a_remedy(degree, uneven):
    case = still_case([0, 1], 8 // degree, degree, initial={"u": np.ones(9)})
    assert any("[data]" in note for note in parcut.run(case)["notes"]) == uneven
    with pytest.raises(parcut.InputError, match=r"initial\.u.*shape \(9,\).*\[data\]"):
        parcut.with_overrides(case, {"mesh.cells": 5})


@pytest.mark.mpi
@pytest.mark.parametrize(("dtype", "order"), [("f4", "C"), (">i2", "F"), ("?", "C")])
def test_arrays(shared_path, on_root, dtype, order):
    values = np.arange(4 * 7 * 11).reshape(4, 7, 11).astype(dtype, order)
    on_root(np.save, shared_path / "u.npy", values)
    _, state = start_from(shared_path / "u.npy", DOMAIN, [5, 3, 2], 2, "z")
    np.testing.assert_array_equal(state.u, values)


@pytest.mark.mpi
def test_a_value_that_is_not_finite_is_named_with_its_place(shared_path, on_root):
    on_root(np.save, shared_path / "u.npy", [0, 0, 0, 0, np.nan])
    with pytest.raises(parcut.ParcutError, match=r"initial\.file is not finite.*x = 1"):
        start_from(shared_path / "u.npy", [0, 1], 4, 1)


def _saved(values):
    return lambda path: np.save(path, values)


def _snapshot(domain, change=lambda file: None, keep=1.0):
    def write(path):
        made = write_run(path.parent, still_case(domain, 4, 1), lambda x, y=0: x)
        with hdf5().File(made, "r+") as file:
            change(file)
        path.write_bytes(made.read_bytes()[: int(keep * made.stat().st_size)])

    return write


def _shorten(file):
    del file["u"]
    file["u"] = np.zeros(3)


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("name", "write", "message"),
    [
        ("u.npy", _saved(np.zeros(4)), r"shape \(4,\).*shape \(5,\)"),
        ("u.npy", _saved(np.zeros(5, complex)), "complex128"),
        ("u.npy", _saved(np.array([None] * 5)), "cannot be read as a NumPy array"),
        ("u.npy", lambda path: path.write_text("1 2 3 4 5"), "numpy.save"),
        ("u.h5", lambda path: None, "there is no file"),
        ("u.h5", _snapshot([0, 1], keep=0.5), "cannot be read as a snapshot"),
        ("u.h5", _snapshot([0, 1], lambda file: file.attrs.clear()), "as a snapshot"),
        ("u.h5", _snapshot([0, 1], lambda file: file.attrs.update(time="noon")), "as a snapshot"),
        ("u.h5", _snapshot([0, 1], lambda file: file.attrs.update(format_version=3)), "Upgrade"),
        ("u.h5", _snapshot([0, 1], _shorten), r"shape \(3,\)"),
        ("u.h5", _snapshot([0, 2]), "is on the box"),
        ("u.h5", _snapshot([[0, 1], [0, 1]]), "is on the box"),
    ],
)
def test_bad_files_are_refused_on_all_ranks(shared_path, on_root, name, write, message):
    on_root(write, shared_path / name)
    with pytest.raises(parcut.InputError, match=rf"initial\.file.*{message}"):
        start_from(shared_path / name, [0, 1], 4, 1)
