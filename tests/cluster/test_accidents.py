"""Ordinary accidents around a running job. Nothing is lost or mixed, and nothing hangs."""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import chdir
from pathlib import Path

import pytest
from support import launch, runs
from support.needs import tool
from support.runs import assert_same_run, contents, messages, solve

import parcut

one_and_two = pytest.mark.parametrize("ranks", [1, 2])
BUSY = runs.ENDLESS | {"output.every": 2 * runs.DT, "output.checkpoint_every": 3}


def only_message(result):
    assert "Traceback" not in result.stderr, result.stderr
    (message,) = messages(result)
    return message


@one_and_two
@pytest.mark.parametrize("accident", ["renamed", "deleted"])
def test_a_second_job_under_the_same_name_keeps_its_own_files(tmp_path, accident, ranks):
    folder, moved = tmp_path / "run", tmp_path / "moved"
    job = launch.start(runs.command(folder, BUSY), ranks)
    try:
        runs.wait_for_steps(job, folder)
        with launch.paused(job):
            folder.rename(moved)
            if accident == "deleted":
                shutil.rmtree(moved)
            else:
                (moved / "STOP").touch()
            solve(folder, {"equation.epsilon": 0.3})
            second = contents(folder)
        result = launch.finish(job)
    finally:
        launch.kill(job)
    assert contents(folder) == second
    if accident == "deleted":
        assert result.returncode == 1
        assert re.search(f"{folder}.* (deleted|removed)", only_message(result))
    else:
        assert result.returncode == 75, result.stderr
        changes = BUSY | {"time.end": launch.summary(moved)["time"] + runs.DT}
        solve(moved, changes, resume=True)
        solve(tmp_path / "whole", changes)
        assert_same_run(moved, tmp_path / "whole", 1e-9)


def with_sed(path):
    subprocess.run(["sed", "-i", "s/nothing/else/", path], check=True)


def from_an_old_buffer(path):
    """As an editor on Windows saves what it read some rows ago."""
    kept = path.read_text().splitlines(keepends=True)[:3]
    path.rename(path.with_name("history.csv~"))
    path.write_text("".join(kept), "utf-8-sig", newline="\r\n")


def in_place(path):
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:3]))


def as_a_spreadsheet(path):
    text = path.read_text()
    path.unlink()
    path.write_text(text.replace(",", ";"))


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("save", "lost", "warning"),
    [
        (with_sed, [], None),
        (Path.unlink, [], None),
        (from_an_old_buffer, [], None),
        (as_a_spreadsheet, [], "that is now history-edited-1.csv"),
        (in_place, [2, 3, 4, 5, 6], "may lack some rows"),
    ],
)
def test_a_history_that_is_saved_meanwhile_goes_on(shared_path, comm, save, lost, warning):
    def edit(state):
        if state.step == 6 and comm.rank == 0:
            save(shared_path / "history.csv")

    warnings = solve(shared_path, observers=[edit])["warnings"]
    steps = [row["step"] for row in launch.history(shared_path)]
    assert steps == [step for step in range(17) if step not in lost]
    assert [warning in text for text in warnings] == [True] * bool(warning)


@pytest.mark.mpi
@pytest.mark.parametrize(
    "name", ["a" * 200, "/".join(["b" * 250] * 15), "ufs:c d\n\udcff%s"], ids=["200", "3764", "odd"]
)
def test_any_path_holds_a_run(shared_path, name):
    solve(shared_path / "whole")
    solve(shared_path / name, stop_after=7)
    solve(shared_path / name, resume=True)
    assert_same_run(shared_path / name, shared_path / "whole")


@pytest.mark.mpi
def test_an_observer_may_change_the_directory(shared_path, comm):
    solve(shared_path / "whole")
    with chdir(shared_path):
        solve("run", observers=[lambda state: os.chdir("/")])
    assert_same_run(shared_path / "run", shared_path / "whole")


LEAVING = """
import sys, parcut
from support import runs
def leave(state):
    if state.step == 3 and runs.mpi().COMM_WORLD.rank == runs.mpi().COMM_WORLD.size - 1:
        sys.exit(3)
{}
"""
PLACES = {
    "iterate": "for state in parcut.iterate(runs.case()): leave(state)",
    "a kept iterator": "states = parcut.iterate(runs.case())\nfor state in states: leave(state)",
    "an observer": "runs.solve(None, observers=[leave])",
}


@pytest.mark.parametrize(("place", "ranks"), [("iterate", 1), *((place, 2) for place in PLACES)])
def test_sys_exit_on_one_rank_ends_all(place, ranks):
    script = [sys.executable, "-c", LEAVING.format(PLACES[place])]
    result = launch.execute(script, ranks, None, 60, cwd=launch.ROOT / "tests")
    assert result.returncode in (1, 3)
    assert "Traceback" not in result.stderr
    assert ["rank 1" in message for message in messages(result)] == [True] * (ranks - 1)


def bound_by_permissions(command):
    """Even as root."""
    dropped = "-dac_override,-dac_read_search"
    flags = f"--bounding-set={dropped}", f"--inh-caps={dropped}"
    return [tool("setpriv"), *flags, *command] if os.geteuid() == 0 else command


@one_and_two
def test_overwrite_removes_nothing_if_it_cannot_remove_all(tmp_path, ranks):
    solve(tmp_path)
    before = contents(tmp_path)
    (tmp_path / "snapshots").chmod(0o555)
    command = bound_by_permissions(runs.command(tmp_path, {}, "--overwrite"))
    message = only_message(launch.execute(command, ranks, 2))
    assert f"{tmp_path}/snapshots: it is read-only" in message
    assert contents(tmp_path) == before


@one_and_two
def test_a_name_with_a_tilde_is_a_name(tmp_path, ranks):
    shutil.copy(runs.CASE, tmp_path / "~draft.toml")
    flags = ["-o", "~draft"] * (ranks - 1)
    launch.cli("run", "~draft.toml", *flags, ranks=ranks, cwd=tmp_path)
    with chdir(tmp_path):
        assert parcut.open_run("~draft" if flags else "~draft-run").summary["ranks"] == ranks


@one_and_two
def test_a_folder_that_cannot_be_searched_is_named(tmp_path, ranks):
    solve(folder := tmp_path / "closed/run")
    folder.parent.chmod(0)
    try:
        for command in [*launch.PARCUT, "plot", folder], runs.command(folder, {}, "--resume"):
            message = only_message(launch.execute(bound_by_permissions(command), ranks, 2))
            assert re.search(f"{folder}.*[Pp]ermission", message)
    finally:
        folder.parent.chmod(0o700)


@one_and_two
def test_a_deleted_working_directory_is_named(tmp_path, ranks):
    script = 'cd "$(mktemp -dp .)" && rmdir "$PWD" && exec "$@"'
    command = ["sh", "-c", script, "sh", *runs.command(tmp_path / "run")]
    message = only_message(launch.execute(command, ranks, 2, cwd=tmp_path))
    assert "working directory no longer exists" in message


@pytest.mark.mpi
def test_late_snapshots_and_checkpoints_write_no_more_than_early_ones(shared_path, comm):
    if comm.size > 2 or not Path("/proc/self/io").exists():
        pytest.skip("counts the bytes that one or two ranks write")

    def count(state):
        written.append(int(re.search(r"wchar: (\d+)", Path("/proc/self/io").read_text())[1]))

    written = []
    case = parcut.make_case(
        mesh={"domain": [[0, 1]], "cells": 4},
        fields={"a": {"count": 10, "initial": "i*x"}},
        time={"end": 1, "steps": 40, "order": 1},
        solver={"engine": "chebyshev"},
        output={"every": 1 / 40, "checkpoint_every": 1},
    )
    parcut.run(case, shared_path, observers=[count])
    assert comm.rank or 0 < written[39] - written[34] < 1.1 * (written[7] - written[2])


def test_ctrl_c_ends_a_loop_of_runs(tmp_path):
    script = (
        "import signal, sys\nfrom support import runs\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "for n in range(2): runs.solve(f'{sys.argv[1]}/{n}', runs.ENDLESS)"
    )
    job = launch.start([sys.executable, "-c", script, tmp_path], cwd=launch.ROOT / "tests")
    try:
        runs.wait_for_steps(job, tmp_path / "0")
        job.send_signal(signal.SIGINT)
        assert launch.finish(job).stderr.endswith("KeyboardInterrupt\n")
    finally:
        launch.kill(job)
    (checkpoint,) = runs.checkpoints(tmp_path / "0")
    assert int(checkpoint.stem) == launch.history(tmp_path / "0")[-1]["step"]
    assert not (tmp_path / "1").exists()


@one_and_two
def test_a_run_beyond_the_address_limit_is_refused(tmp_path, ranks):
    changes = {"mesh.cells": 2000 * ranks}
    command = ["sh", "-c", 'ulimit -v 1500000 && exec "$@"', "sh"]
    result = launch.execute([*command, *runs.command(tmp_path / "run", changes)], ranks, 2)
    assert re.search("mesh.cells: .* ulimit -v leaves", only_message(result))
    assert not (tmp_path / "run").exists()
