"""Clean stops, on which all ranks must agree."""

import os
import signal
import time

import pytest
from support import launch, runs
from support.needs import wait_for
from support.runs import assert_same_run, checkpoints, solve

from parcut.parallel.stop import Reason, StopWatch


@pytest.mark.parametrize(
    ("how", "whom"),
    [("SIGUSR1", "mpiexec"), ("SIGINT", 1), ("SIGTERM", 0), ("STOP", None), ("walltime", None)],
)
def test_a_job_stops_with_a_checkpoint_and_status_75(tmp_path, how, whom):
    flags = ["--walltime", "00:00:02"] if how == "walltime" else []
    job = launch.start(runs.command(tmp_path, runs.ENDLESS, *flags), 2)
    try:
        if how != "walltime":
            runs.wait_for_steps(job, tmp_path)
        if how == "STOP":
            (tmp_path / "STOP").touch()
        elif whom is not None:
            target = job.pid if whom == "mpiexec" else runs.rank_process(job, whom)
            os.kill(target, signal.Signals[how])
        result = launch.finish(job)
    finally:
        launch.kill(job)
    summary = launch.summary(tmp_path)
    assert result.returncode == 75, result.stderr
    assert result.stdout.count(f"Stopped by {how}") == 1
    assert (summary["status"], summary["stop_reason"]) == ("stopped", how)
    assert [int(path.stem) for path in checkpoints(tmp_path)] == [summary["steps"]]
    assert launch.history(tmp_path)[-1]["step"] == summary["steps"]
    assert not (tmp_path / "STOP").exists()


def test_more_warnings_do_not_change_the_status(tmp_path):
    """They keep coming while it writes, and while Python and MPI shut down."""
    job = launch.start(runs.command(tmp_path, runs.ENDLESS))
    runs.wait_for_steps(job, tmp_path)
    wait_for(lambda: job.send_signal(signal.SIGUSR1) or job.poll() is not None, str, pause=1e-3)
    assert launch.finish(job).returncode == 75


@pytest.mark.mpi
def test_ranks_whose_clocks_differ_stop_after_the_same_step(shared_path, comm):
    walltime = 1e-3 if comm.rank == comm.size - 1 else 1e6
    summary = solve(shared_path, walltime=walltime)
    assert (
        comm.allgather((summary["stop_reason"], summary["steps"])) == [("walltime", 1)] * comm.size
    )


@pytest.mark.mpi
def test_a_checkpoint_falls_due_when_it_does_on_any_clock(shared_path, comm):
    def linger(state):
        if state.step == 3 and comm.rank == comm.size - 1:
            time.sleep(0.06)
        seen.update(int(path.stem) for path in checkpoints(shared_path))

    seen = set()
    solve(shared_path, {"output.checkpoint_every": "0.05s"}, observers=[linger])
    assert seen & {3, 4}


def test_the_walltime_allows_for_a_step_and_a_write():
    watch = StopWatch(None, time.monotonic() + 10_000)
    assert watch.reason(seconds_needed=9_000) is Reason.NONE
    assert watch.reason(seconds_needed=9_990) is Reason.WALLTIME


def test_a_stop_file_that_came_too_late_does_not_stop_an_extension(tmp_path):
    def wish(state):
        if state.final:
            (tmp_path / "STOP").touch()

    solve(tmp_path, observers=[wish])
    assert solve(tmp_path, {"time.end": 0.0625}, resume=True)["status"] == "finished"


@pytest.mark.mpi
@pytest.mark.parametrize(("step", "status"), [(3, "stopped"), (15, "finished"), (16, "finished")])
def test_ctrl_c_on_one_rank_saves_the_run_and_then_interrupts_all(shared_path, comm, step, status):
    def press(state):
        if state.step == step and comm.rank == comm.size - 1:
            signal.raise_signal(signal.SIGINT)

    # A process that a shell starts in the background inherits SIG_IGN.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        solve(shared_path, observers=[press])
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    summary = launch.summary(shared_path)
    assert summary["status"] == status
    assert int(checkpoints(shared_path)[-1].stem) == summary["steps"] == min(step + 1, 16)


def test_a_stop_and_a_resume_over_tcp(tmp_path):
    """With no shared-memory transport allowed, the ranks can only have used TCP."""
    tcp = {"OMPI_MCA_btl": "self,tcp", "OMPI_MCA_btl_tcp_if_include": "lo"}
    tcp |= {"MPIR_CVAR_NOLOCAL": "1", "UCX_TLS": "self,tcp", "UCX_NET_DEVICES": "lo"}
    solve(tmp_path / "whole")
    job = runs.command(tmp_path / "run", {}, "--resume")
    launch.execute([*job, "--walltime", "0.001s"], 2, 75, env=tcp)
    launch.execute(job, 3, env=tcp)
    assert_same_run(tmp_path / "run", tmp_path / "whole", 1e-9)
