"""Who may touch a folder, and what a kill at any point of its handling leaves."""

import shutil
import signal
import sys
from pathlib import Path

import pytest
from support import launch, runs
from support.runs import assert_same_run, contents, solve

from parcut import InputError

USERS_FILES = "notes.txt", ".draft.partial", "snapshots/best.h5", "checkpoints/1.h5"


def test_a_run_is_touched_only_on_request(tmp_path):
    solve(tmp_path)
    before = contents(tmp_path)
    with pytest.raises(InputError, match="already holds a run"):
        solve(tmp_path)
    with pytest.raises(InputError, match=r"initial"):
        solve(tmp_path, {"initial.u": "2"}, overwrite=True)
    assert contents(tmp_path) == before


def test_overwrite_removes_only_what_parcut_wrote(tmp_path):
    solve(tmp_path / "new", {"time.end": 0.005})
    solve(tmp_path / "run")
    for name in USERS_FILES:
        (tmp_path / "run" / name).write_text("mine")
    solve(tmp_path / "run", {"time.end": 0.005}, overwrite=True)
    assert set(contents(tmp_path / "run")) == {*contents(tmp_path / "new"), *USERS_FILES}


@pytest.mark.parametrize("name", ["case.toml", "history.csv", "summary.json"])
def test_a_strangers_file_is_never_replaced(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="not from a parcut run"):
        solve(tmp_path, overwrite=True)
    assert contents(tmp_path) == {name: b"mine"}


def test_a_folder_that_cannot_be_made_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=r"Cannot write to the folder .*file/run"):
        solve(tmp_path / "file/run")


def states_during(action, folder, store):
    """Copies of the folder before each removal or renaming in it: what a kill there would leave."""
    copies, watching = [], True

    def hook(event, arguments):
        changes = watching and event in ("os.remove", "os.rename")
        if changes and folder in Path(arguments[0]).resolve().parents:
            copies.append(shutil.copytree(folder, store / str(len(copies))))

    sys.addaudithook(hook)
    try:
        action()
    finally:
        watching = False
    return copies


def test_a_kill_during_overwrite_leaves_the_old_run_or_the_new(tmp_path):
    run, changed = tmp_path / "run", {"equation.epsilon": 0.3, "time.end": 6 * runs.DT}
    solve(tmp_path / "old")
    solve(tmp_path / "new", changed)
    shutil.copytree(tmp_path / "old", run)
    outcomes = []
    for state in states_during(lambda: solve(run, changed, overwrite=True), run, tmp_path):
        try:
            solve(state, changed, resume=True)
            outcomes.append("new")
        except InputError:
            solve(state, resume=True)
            outcomes.append("old")
        (state / ".parcut.lock").unlink(missing_ok=True)  # A finished run is left as it is.
        assert_same_run(state, tmp_path / outcomes[-1])
    assert outcomes == sorted(outcomes, reverse=True)
    assert set(outcomes) == {"old", "new"}


def test_a_kill_during_a_fall_back_loses_nothing(tmp_path):
    run = tmp_path / "run"
    solve(tmp_path / "whole")
    solve(run, stop_after=12)
    runs.checkpoints(run)[-1].write_bytes(b"")
    states = states_during(lambda: solve(run, resume=True), run, tmp_path)
    assert len(states) > 10
    for state in states[:-1]:
        solve(state, resume=True)
        (state / ".parcut.lock").unlink(missing_ok=True)
        assert_same_run(state, tmp_path / "whole")


def test_a_live_job_keeps_its_folder_and_a_killed_one_does_not(tmp_path):
    job = launch.start(runs.command(tmp_path, runs.ENDLESS))
    try:
        runs.wait_for_steps(job, tmp_path)
        with pytest.raises(InputError, match=rf"in use by another job \(process {job.pid} "):
            solve(tmp_path, overwrite=True)
        assert job.poll() is None
    finally:
        job.send_signal(signal.SIGKILL)
        launch.finish(job)
    summary = solve(tmp_path, resume=True)
    assert summary["status"] == "finished"
    assert any("starts over" in note for note in summary["notes"])
    assert not (tmp_path / ".parcut.lock").exists()
