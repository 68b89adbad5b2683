"""Runs that earlier releases wrote open whole, and resume to the right answer."""

import numpy as np
import pytest
from support import launch
from support.meshes import meshed
from support.runs import checkpoints, fields

import parcut
from parcut.case import stored_case
from parcut.output.checkpoints import Checkpoint
from parcut.output.snapshot_file import SnapshotFile
from parcut.space.grid.axis import axes_of

DATA = launch.ROOT / "tests/data/format-1"


@pytest.mark.parametrize(("name", "datasets"), [("adams", 5), ("adaptive", 4)])
def test_every_file_opens(name, datasets):
    folder = DATA / name
    case = parcut.load_case(folder / "case.toml")
    assert [Checkpoint.open(path).record["step"] for path in checkpoints(folder)] == [5, 7]
    for checkpoint in map(Checkpoint.open, checkpoints(folder)):
        assert stored_case(checkpoint.case_text).mesh == case.mesh
        assert len(checkpoint.record["checksums"]) == datasets
        with meshed(axes_of(case)) as mesh:
            for dataset in checkpoint.record["checksums"]:
                checkpoint.read(mesh, dataset, np.empty(mesh.shape))
    first = SnapshotFile(folder / "snapshots/000000.h5")
    with first.dataset() as u:
        assert (first.time, u[...].max()) == (0, launch.history(folder)[0]["max"])
    assert parcut.open_run(folder).summary["status"] == "stopped"


# A later release may choose other adaptive steps, but must keep to their tolerance.
@pytest.mark.mpi
@pytest.mark.parametrize(("name", "tolerance"), [("adams", 1e-9), ("adaptive", 2e-6)])
def test_it_resumes_with_its_history(copy_of, name, tolerance):
    folder = copy_of(DATA / name)
    summary = parcut.run(parcut.load_case(folder / "case.toml"), folder, resume=True)
    assert (summary["status"], summary["warnings"]) == ("finished", [])
    assert not any("restarts" in note or "starts over" in note for note in summary["notes"])
    assert launch.history(folder)[:4] == launch.history(DATA / name)
    last = fields(checkpoints(folder)[-1])["u"]
    assert abs(last - np.load(DATA / f"{name}-final.npy")).max() < tolerance


@pytest.mark.mpi
@pytest.mark.parametrize("name", ["moving", "moving-adaptive"])
def test_moving_data_in_the_stored_forcing_do_not_count_twice(copy_of, name):
    folder = copy_of(DATA / name)
    summary = parcut.run(parcut.load_case(folder / "case.toml"), folder, resume=True)
    assert (summary["status"], summary["warnings"]) == ("finished", [])
    assert any("An earlier release" in note for note in summary["notes"])
    assert summary["max_error"] < 2e-6


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("name", "tolerance"), [("fields", 1e-8), ("linearized", 1e-9), ("auto", 2e-5)]
)
def test_format_2_resumes_with_its_history(copy_of, name, tolerance):
    stored = DATA.with_name("format-2") / name
    folder = copy_of(stored)
    assert Checkpoint.open(checkpoints(stored)[-1]).version == 2
    case = parcut.load_case(folder / "case.toml")
    summary = parcut.run(case, folder, resume=True)
    assert summary["steps"] - summary["steps_in_job"] == 5
    assert not any("restarts" in note for note in summary["notes"])
    last = fields(checkpoints(folder)[-1])
    expected = np.load(stored.with_name(f"{name}-final.npy"))
    assert abs([last[member] for member in case.members] - expected).max() < tolerance
