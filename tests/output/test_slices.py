"""Slices, and the choice of fields and precision, read with h5py and xarray alone."""

import tracemalloc
from xml.etree import ElementTree

import numpy as np
import pytest
from support import runs
from support.stored import FACTORS, fields_case, polynomial, polynomial_case, still_case

import parcut
from parcut.output.series import Series

SLICES = {
    "plane": {"x": 0.123, "every": 0.125},
    "wall": {"z": 3},
    "line": {"x": 2, "y": 0.3, "times": [0.375]},
}


def frames(folder, name):
    return [runs.fields(path) for path in sorted(folder.glob(f"slices/{name}/*.h5"))]


def positions(frame):
    return np.meshgrid(*(frame[axis] for axis in "zyx" if axis in frame), indexing="ij")[::-1]


def listed_times(path):
    return [float(time.get("Value")) for time in ElementTree.parse(path).iter("Time")]


@pytest.mark.mpi
def test_planes_and_lines_hold_the_field_between_the_nodes_at_their_own_pace(shared_path):
    parcut.run(polynomial_case(3, slices=SLICES), shared_path)
    paces = {"plane": [0, 0.125, 0.25, 0.375, 0.5], "wall": [0, 0.25, 0.5], "line": [0, 0.375, 0.5]}
    for name, times in paces.items():
        found = frames(shared_path, name)
        assert [frame["time"] for frame in found] == times
        assert listed_times(shared_path / f"slices/{name}.xdmf") == times
        for frame in found:
            for axis, size in zip("xyz", (16, 10, 7), strict=True):
                cut = SLICES[name].get(axis)
                assert len(frame[axis]) == size if cut is None else frame[axis].tolist() == [cut]
            assert abs(frame["u"] - polynomial(*positions(frame), t=frame["time"])).max() < 1e-8


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("mesh", "wall", "wave", "tolerance"),
    [
        ({"degree": 8, "cells": [4, 1]}, "periodic", np.sin, 1e-7),
        ({"basis": "fourier", "cells": [12, 4]}, "periodic", np.sin, 1e-12),
        ({"basis": "fourier", "cells": [12, 4]}, "neumann", np.cos, 1e-12),
        ({"basis": "fourier", "cells": [12, 4]}, {"dirichlet": 0}, np.sin, 1e-12),
    ],
)
def test_a_cut_in_the_last_cell_follows_the_basis(shared_path, mesh, wall, wave, tolerance):
    case = parcut.make_case(
        mesh={"domain": [[0, "2*pi"], [0, 0.1]]} | mesh,
        boundary={"x": wall},
        initial={"u": f"{wave.__name__}(x)"},
        time={"end": 1e-3, "steps": 1},
        output={"slices": {"cut": {"x": 6.2}}, "every": "never"},
    )
    parcut.run(case, shared_path)
    assert abs(frames(shared_path, "cut")[0]["u"] - wave(6.2)).max() < tolerance


@pytest.mark.mpi
def test_chosen_fields_in_single_precision_leave_checkpoints_whole(shared_path):
    slices = {"same": {"y": 0.2}, "own": {"y": 0.2, "fields": "eta"}}
    parcut.run(
        fields_case(2, fields=["eta_2", "c"], precision="single", slices=slices), shared_path
    )
    for frame, members in (
        (runs.fields(shared_path / "snapshots/000002.h5"), ["c", "eta_2"]),
        (frames(shared_path, "same")[-1], ["c", "eta_2"]),
        (frames(shared_path, "own")[-1], ["eta_1", "eta_2", "eta_3"]),
    ):
        assert [name for name in FACTORS if name in frame] == members
        for name in members:
            assert (frame[name].dtype, frame["x"].dtype) == ("<f4", "<f8")
            exact = FACTORS[name] * polynomial(*positions(frame), t=0.5)
            assert frame[name] == pytest.approx(exact, 1e-7)
    saved = runs.fields(runs.checkpoints(shared_path)[-1])
    assert {saved[name].dtype for name in FACTORS} == {np.dtype("<f8")}


@pytest.mark.parametrize("size", [1e-40, 1e39])
def test_values_that_single_precision_would_lose_stay_double(tmp_path, size):
    tables = {"initial": {"u": size}, "output": {"precision": "single"}}
    parcut.run(still_case([[0, 1]], [2], 1, **tables), tmp_path)
    assert runs.fields(tmp_path / "snapshots/000000.h5")["u"].max() == size


@pytest.mark.mpi
def test_a_resume_goes_on_with_each_slice_and_may_add_one(shared_path, comm):
    first = {"a": {"x": 0.3, "every": 2 * runs.DT}}
    both = first | {"b": {"y": 0.1, "every": 4 * runs.DT}}
    whole, run = shared_path / "whole", shared_path / "run"
    runs.solve(whole, {"output.slices": both})
    runs.solve(run, {"output.slices": first}, stop_after=9)
    if comm.rank == 0:
        runs.checkpoints(run)[-1].unlink()  # As after a kill: frames lie beyond the checkpoint.
    runs.solve(run, {"output.slices": both}, resume=True)
    np.testing.assert_equal(frames(run, "a"), frames(whole, "a"))
    np.testing.assert_equal(frames(run, "b"), frames(whole, "b")[2:])
    assert listed_times(run / "slices/a.xdmf") == listed_times(whole / "slices/a.xdmf")
    runs.solve(run, overwrite=True)
    assert not (run / "slices").exists()


def test_a_resume_may_not_move_a_slice(tmp_path):
    runs.solve(tmp_path, {"output.slices": {"a": {"x": 0.3}}}, stop_after=3)
    before = runs.contents(tmp_path)
    with pytest.raises(parcut.InputError, match=r"^output.slices.a: .*another name"):
        runs.solve(tmp_path, {"output.slices": {"a": {"y": 0.3}}}, resume=True)
    assert runs.contents(tmp_path) == before


@pytest.mark.mpi
def test_a_slice_takes_far_less_memory_than_a_rank_s_block(shared_path, monkeypatch):
    def measured(series, state):
        tracemalloc.start()
        write(series, state)
        shares.append(tracemalloc.get_traced_memory()[1] / state.u.nbytes)
        tracemalloc.stop()

    write, shares = Series.write, []
    monkeypatch.setattr(Series, "write", measured)
    case = parcut.make_case(
        mesh={"domain": [[0, 1]] * 3, "cells": 32, "degree": 2},
        initial={"u": "x"},
        time={"end": 1e-6, "steps": 1, "order": 1},
        solver={"engine": "chebyshev"},
        output={"every": "never", "slices": {axis: {axis: 0.49} for axis in "xyz"}},
    )
    parcut.run(case, shared_path)
    assert len(shares) == 6
    assert max(shares[3:]) < 0.25


def test_xarray_joins_the_files_of_a_slice_along_time(tmp_path):
    import xarray

    parcut.run(polynomial_case(3, slices=SLICES), tmp_path)
    paths = sorted(tmp_path.glob("slices/plane/*.h5"))
    data = xarray.concat([xarray.load_dataset(path, engine="h5netcdf") for path in paths], "time")
    assert data.u.dims == ("time", "z", "y", "x")
    assert abs(data.u - polynomial(data.x, data.y, data.z, data.time)).max() < 1e-8
