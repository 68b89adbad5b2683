"""A run that was stopped and resumed is the unbroken run."""

import shutil
import subprocess
import sys

import numpy as np
import pytest
from support import launch
from support.runs import DT, assert_same_run, checkpoints, contents, fields, solve

import parcut
from parcut.parallel.libraries import hdf5

ADAPTIVE = {"time.tolerance": 1e-6, "time.order": 3}
WALLS = {"boundary.y": {"low": {"dirichlet": "0.5 * sin(40*t + x)"}, "high": "neumann"}}
KINDS = {
    "adams": {},
    "mfn": {"solver.engine": "mfn"},
    "spectral": {"solver.engine": "spectral"},
    "gauss start": {"time.start": "gauss"},
    "adaptive": ADAPTIVE,
    "adaptive with moving walls": ADAPTIVE | WALLS,
    "conserved mass": {"equation.conserve_mass": True},
    "conserved mass, adaptive": {"equation.conserve_mass": True} | ADAPTIVE,
    "moving walls": WALLS,
    "stabilization": {"time.stabilization": "auto"},
    "sparse history": {"output.history_every": 4, "equation.bounds": [-0.75, 0.9]},
}
OTHER_CASES = {
    "etdrk4": ({"potential": "ginzburg-landau"}, {"scheme": "etdrk4"}),
    "bounds that follow the walls": ({}, {}),
    "a reaction that varies": ({"reaction": "(1 + x + t) * (u - u^3)"}, {"order": 3}),
}


def quiet_summary(summary):
    return {key: summary[key] for key in ("warnings", "bounds")}


@pytest.mark.mpi
@pytest.mark.parametrize("kind", KINDS)
def test_the_same_bits_on_the_same_ranks(shared_path, kind):
    """The first two stops are among the starting steps."""
    whole, broken = shared_path / "whole", shared_path / "broken"
    expected = solve(whole, KINDS[kind])
    for step in (1, 3, 7, 10):
        solve(broken, KINDS[kind], stop_after=step, resume=True)
    summary = solve(broken, KINDS[kind], resume=True)
    assert_same_run(broken, whole)
    assert quiet_summary(summary) == quiet_summary(expected)
    assert not any("restarts" in note for note in summary["notes"])
    assert len(checkpoints(broken)) == 2


@pytest.mark.mpi
@pytest.mark.parametrize("kind", OTHER_CASES)
def test_the_same_bits_when_the_walltime_allows_one_step_at_a_time(shared_path, comm, kind):
    equation, time = OTHER_CASES[kind]
    case = parcut.make_case(
        mesh={"domain": [[0, 1]], "cells": 9, "degree": 3},
        boundary={"x": {"dirichlet": "0.9 * x * sin(30*t)"}},
        equation=equation,
        initial={"u": "0.1 * sin(pi*x)"},
        time={"end": 0.1, "steps": 10} | time,
        output={"every": 0.03},
    )
    expected = parcut.run(case, shared_path / "whole")
    for step in range(1, 11):
        summary = parcut.run(case, shared_path / "broken", resume=True, walltime=1e-3)
        assert summary["steps"] == step
        assert summary.get("stop_reason") == ("walltime" if step < 10 else None)
    comm.Barrier()
    assert_same_run(shared_path / "broken", shared_path / "whole")
    assert quiet_summary(summary) == quiet_summary(expected)


@pytest.mark.mpi
@pytest.mark.parametrize("kind", ["mfn", "gauss start", "adaptive"])
@pytest.mark.parametrize("step", [1, 8])
def test_other_rank_counts_agree(shared_path, comm, kind, step):
    """Three ranks give 2 → 3 and 3 → 1, and four give 1 → 4."""
    whole, size = shared_path / "whole", comm.size
    solve(whole, KINDS[kind])
    for counts in sorted({(max(size - 1, 1), size), (size, 1), (1, size)}):
        broken = shared_path / str(counts)
        for count, stop in zip(counts, (step, None), strict=True):
            part = comm.Split(comm.rank < count)
            if comm.rank < count:
                summary = solve(broken, KINDS[kind], comm=part, stop_after=stop, resume=True)
                assert summary["ranks"] == count
            part.Free()
            comm.Barrier()
        assert_same_run(broken, whole, 1e-9)


@pytest.mark.mpi
@pytest.mark.parametrize("engine", ["mfn", "spectral"])
def test_another_engine_keeps_the_history(shared_path, engine):
    solve(shared_path / "whole")
    solve(shared_path / "broken", stop_after=7)
    assert solve(shared_path / "broken", {"solver.engine": engine}, resume=True)["engine"] == engine
    assert_same_run(shared_path / "broken", shared_path / "whole", 1e-9)


def test_warnings_are_kept_and_not_repeated(tmp_path, capsys):
    unstable = {"time.dt": 0.0625, "time.end": 4, "output.every": 1}
    expected = solve(tmp_path / "whole", unstable)["warnings"]
    said = capsys.readouterr().err
    for step in (3, 9, 30):
        solve(tmp_path / "broken", unstable, stop_after=step, resume=True)
    assert solve(tmp_path / "broken", unstable, resume=True)["warnings"] == expected != []
    assert capsys.readouterr().err == said


def last_field(folder):
    return fields(checkpoints(folder)[-1])["u"]


def test_a_later_end_extends_a_finished_run(tmp_path):
    later = {"time.end": 32 * DT}
    solve(tmp_path / "whole", later)
    solve(tmp_path / "run")
    assert solve(tmp_path / "run", later, resume=True)["steps"] == 32
    assert np.array_equal(last_field(tmp_path / "run"), last_field(tmp_path / "whole"))
    assert [row["step"] for row in launch.history(tmp_path / "run")] == list(range(33))


@pytest.mark.parametrize("history_every", [1, 2])
def test_an_end_at_the_checkpoint_writes_the_last_state_once(tmp_path, history_every):
    """The new end is the time of the checkpoint only up to rounding."""
    changes = {"time.dt": 0.01, "time.order": 1, "output.history_every": history_every}
    changes["output.every"] = 1
    solve(tmp_path / "whole", changes | {"time.end": 0.03})
    solve(tmp_path / "run", changes | {"time.end": 0.3}, stop_after=3)
    for _ in range(2):
        (tmp_path / "run/summary.json").unlink()
        solve(tmp_path / "run", changes | {"time.end": 0.03 * (1 - 1e-15)}, resume=True)
        assert_same_run(tmp_path / "run", tmp_path / "whole", 1e-12)


@pytest.mark.parametrize(
    ("before", "after"),
    [({}, {"time.dt": DT / 2}), ({}, {"time.order": 5}), ({}, ADAPTIVE), (ADAPTIVE, {})],
)
def test_another_step_restarts_the_history_and_says_so(tmp_path, before, after):
    solve(tmp_path / "whole", {"time.dt": DT / 4})
    solve(tmp_path / "run", before, stop_after=7)
    summary = solve(tmp_path / "run", after, resume=True)
    assert sum("history restarts" in note for note in summary["notes"]) == 1
    assert abs(last_field(tmp_path / "run") - last_field(tmp_path / "whole")).max() < 1e-3
    times = [row["time"] for row in launch.history(tmp_path / "run")]
    assert times == sorted(set(times))
    assert times[-1] == 16 * DT


def test_other_output_settings_apply_from_the_checkpoint(tmp_path):
    solve(tmp_path / "whole")
    solve(tmp_path / "run", stop_after=7)
    changes = {"output.every": 4 * DT, "output.history_every": 5, "output.checkpoint_every": "1h"}
    solve(tmp_path / "run", changes, resume=True)
    assert [row["step"] for row in launch.history(tmp_path / "run")] == [*range(8), 10, 15, 16]
    frames = sorted(tmp_path.glob("run/snapshots/*"))
    assert [fields(path)["step"] for path in frames] == [0, 6, 8, 12, 16]
    assert np.array_equal(last_field(tmp_path / "run"), last_field(tmp_path / "whole"))


@pytest.mark.parametrize("checkpoint_every", [5, "never"])
def test_a_finished_run_is_left_alone(tmp_path, checkpoint_every):
    changes = {"output.checkpoint_every": checkpoint_every}
    summary, before = solve(tmp_path, changes), contents(tmp_path)
    assert solve(tmp_path, changes, resume=True) == summary
    assert contents(tmp_path) == before


@pytest.mark.mpi
def test_output_later_than_the_checkpoint_is_dropped(shared_path, comm):
    def copy(state):
        if state.step == 13 and comm.rank == 0:
            shutil.copytree(shared_path / "whole", shared_path / "killed")
            with (shared_path / "killed/history.csv").open("ab") as file:
                file.write(b"\0\0\0\n14,0.02")

    solve(shared_path / "whole", observers=[copy])
    solve(shared_path / "killed", resume=True)
    assert_same_run(shared_path / "killed", shared_path / "whole")


def test_a_viewer_may_hold_files_open(tmp_path):
    """In another process, with HDF5's own lock, on a frame that the resume replaces."""
    solve(tmp_path / "whole")
    solve(tmp_path / "run", stop_after=7)
    checkpoints(tmp_path / "run")[-1].unlink()
    code = "import h5py, sys; f = [h5py.File(p) for p in sys.argv[1:]]; print(flush=True); input()"
    held = [*tmp_path.glob("run/snapshots/*"), *checkpoints(tmp_path / "run")]
    viewer = launch.start([sys.executable, "-c", code, *held], stdin=subprocess.PIPE)
    try:
        assert viewer.stdout.readline() == "\n"
        with hdf5().File(held[0], "r", locking=False):
            solve(tmp_path / "run", resume=True)
        assert viewer.poll() is None
    finally:
        launch.kill(viewer)
        launch.finish(viewer)
    assert_same_run(tmp_path / "run", tmp_path / "whole")
