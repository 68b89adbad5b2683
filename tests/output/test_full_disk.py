"""File systems that really refuse: small or read-only mounts, and a limit on file size."""

import shutil
import subprocess
import sys

import pytest
from support import launch, runs
from support.needs import need
from support.runs import assert_same_run, messages, solve

from parcut import RunError
from parcut.parallel.libraries import hdf5_is_parallel

# The mount lives in a namespace of its own and goes with it, so the run is copied in and out.
MOUNTED = """
kind=$1 options=$2 later=$3 disk=$4 run=$5; shift 5
mount -t "$kind" -o "$options" none "$disk" && cp -r "$run"/. "$disk" || exit 99
[ -z "$later" ] || mount -o "remount,$later" "$disk" || exit 99
"$@"; status=$?
rm -r "$run" && cp -r "$disk" "$run" && exit $status
"""
MANY_FRAMES = {"output.every": runs.DT}


def on_mount(tmp_path, kind, options, later=""):
    private, disk = ["unshare", "--map-root-user", "--mount"], tmp_path / "disk"
    disk.mkdir()
    trial = [*private, "mount", "-t", kind, "none", disk]
    if not shutil.which("unshare") or subprocess.run(trial, capture_output=True).returncode:
        pytest.skip("cannot mount here; the tests with a limit on file size cover a full disk")
    script = ["sh", "-c", MOUNTED, "sh", kind, options, later, disk, tmp_path / "run"]
    job = ["mpiexec", "-n", 2, *runs.command(disk, MANY_FRAMES, "--resume")]
    return launch.execute([*private, *script, *job], status=None)


@pytest.fixture
def stopped(tmp_path):
    solve(tmp_path / "whole", MANY_FRAMES)
    solve(tmp_path / "run", MANY_FRAMES, stop_after=2)
    return tmp_path / "run"


def assert_resumes(run):
    assert solve(run, MANY_FRAMES, resume=True)["warnings"] == []
    assert_same_run(run, run.with_name("whole"), 1e-9)


def test_a_full_disk(tmp_path, stopped):
    result = on_mount(tmp_path, "tmpfs", "size=192k")
    (message,) = messages(result)
    assert result.returncode == 1
    assert "No space left on device" in message
    assert "--resume" in message
    assert runs.checkpoints(stopped)
    assert not list(stopped.rglob(".*"))
    assert_resumes(stopped)


def test_a_read_only_folder(tmp_path, stopped):
    before = runs.contents(stopped)
    result = on_mount(tmp_path, "tmpfs", "size=1m", "ro")
    (message,) = messages(result)
    assert result.returncode == 2
    assert "Read-only file system" in message
    assert runs.contents(stopped) == before


def test_a_file_system_that_reserves_no_space(tmp_path, stopped):
    assert on_mount(tmp_path, "ramfs", "rw").returncode == 0
    assert_same_run(stopped, tmp_path / "whole", 1e-9)


LIMITED = """
import resource, sys, parcut
from support import runs
folder, rank, size, changes = sys.argv[1], *map(eval, sys.argv[2:])
def limit(state):
    if runs.mpi().COMM_WORLD.rank == rank:
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
try:
    runs.solve(folder, changes, resume=True, observers=[limit])
except parcut.RunError as error:
    print(f"parcut: {error}\\n", end="", file=sys.stderr, flush=True)
    sys.exit(1)
"""


def limited(run, rank, size, changes, env=None):
    script = [sys.executable, "-c", LIMITED, run, rank, size, changes]
    return launch.execute(script, 2, 1, env=env, cwd=launch.ROOT / "tests")


@pytest.mark.parametrize(
    ("rank", "env"),
    [
        (0, {}),
        (1, {"PARCUT_HDF5": "serial"}),
        (1, {"PARCUT_HDF5": "", "OMPI_MCA_fcoll": "individual"}),
    ],
    ids=["at the lay-out", "in one rank's turn", "inside the collective write"],
)
def test_a_refused_write_ends_all_ranks(stopped, rank, env):
    need(env.get("PARCUT_HDF5") != "" or hdf5_is_parallel(), "a parallel h5py")
    before = runs.contents(stopped / "checkpoints")
    result = limited(stopped, rank, 1500, MANY_FRAMES, env)
    assert messages(result)
    assert all("Cannot write" in message for message in messages(result))
    assert runs.contents(stopped / "checkpoints") == before
    assert_resumes(stopped)


def test_a_history_row_that_does_not_fit_is_not_left_torn(stopped):
    result = limited(stopped, 0, 1000, {"output.every": "never", "output.checkpoint_every": 99})
    assert ["history.csv: File too large" in message for message in messages(result)] == [True] * 2
    assert (stopped / "history.csv").read_text().endswith("\n")
    assert_resumes(stopped)


@pytest.mark.mpi
def test_a_folder_that_goes_away_fails_the_run_on_all_ranks(shared_path, comm):
    def remove(state):
        if state.step == 7 and comm.rank == 0:
            shutil.rmtree(shared_path / "snapshots")

    with pytest.raises(RunError, match=r"Cannot write .*000002\.h5"):
        solve(shared_path, observers=[remove])
    assert launch.summary(shared_path)["status"] == "failed"


def test_a_folder_that_the_ranks_do_not_share(tmp_path):
    job = ["sh", "-c", 'cd "$(mktemp -dp .)" && exec "$@"', "sh", *runs.command("run")]
    (message,) = messages(launch.execute(job, 2, status=1, cwd=tmp_path))
    assert "rank 1 does not see the folder" in message
