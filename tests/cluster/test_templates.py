"""The job templates, under a real Slurm."""

import re
import shlex
import sys
from functools import partial

import pytest
from support import jobs, launch, runs
from support.jobs import AWKWARD, TEMPLATES, assert_ended, set_end
from support.mounts import mounted
from support.needs import tool, wait_for
from support.runs import assert_same_run, solve
from support.slurm import running_slurm

HIDING = "export SQUEUE_PARTITION=other SQUEUE_ACCOUNT=other SQUEUE_STATES=PENDING\nset -x\n"
WALLTIME = r"--resume --walltime=\d+:\d\d"
both_launchers = pytest.mark.parametrize("launcher", ["mpiexec", "srun"])


@pytest.fixture(scope="module")
def slurm():
    with running_slurm() as cluster:
        yield cluster


@pytest.fixture
def submit(slurm, tmp_path):
    return partial(jobs.submit, slurm, tmp_path)


def assert_solved(folder, tmp_path, changes=None):
    assert launch.summary(folder)["ranks"] == 2
    solve(tmp_path / "whole", changes, overwrite=True)
    assert_same_run(folder, tmp_path / "whole", 1e-9)


@pytest.mark.parametrize(
    ("template", "launcher"), [("one-node", "srun"), ("many-nodes", "mpiexec")]
)
def test_a_plain_job(slurm, submit, tmp_path, template, launcher):
    job = submit(template, launcher, "--set", "equation.epsilon=1 / 4", settings=HIDING)
    assert re.search(WALLTIME, assert_ended(slurm, job, tmp_path))
    assert_solved(tmp_path / AWKWARD, tmp_path, {"equation.epsilon": 0.25})


def test_a_sweep(slurm, submit, tmp_path):
    arguments = "equation.epsilon", "0.3", "1 / 4"
    job = submit("sweep", "mpiexec", *arguments, options=["--array=1-2"], settings=HIDING)
    for task, (name, epsilon) in enumerate({"0.3": 0.3, "1 %2F 4": 0.25}.items(), 1):
        log = assert_ended(slurm, f"{job}_{task}", tmp_path)
        folder = tmp_path / AWKWARD / f"equation.epsilon={name}"
        assert_solved(folder, tmp_path, {"equation.epsilon": epsilon})
    assert len(re.findall(WALLTIME, log)) == 2
    assert (tmp_path / AWKWARD / "sweep.csv").read_text().count("finished") == 2


def test_all_templates_ask_for_the_time_left_in_the_same_way():
    pattern = re.compile(r"# squeue's own.*?\nfi\n", re.DOTALL)
    assert len({pattern.search(path.read_text())[0] for path in TEMPLATES.iterdir()}) == 1


def start_long_run(slurm, submit, tmp_path, launcher, options=()):
    """It has no end in sight, so whatever the test does comes in mid-run."""
    set_end(tmp_path, 2**20)
    job = submit("long-run", launcher, "--set", "output.checkpoint_every=1h", options=options)
    wait_for(lambda: runs.rows_written(tmp_path / AWKWARD) > 3, slurm.logs)
    return job


@both_launchers
def test_a_long_run_is_signalled_requeued_and_finishes(slurm, submit, tmp_path, launcher):
    job = start_long_run(slurm, submit, tmp_path, launcher)
    slurm.call("scancel", "--batch", "--signal=USR1", job)
    assert slurm.wait(job, ["PENDING"])["Restarts"] == "1", (tmp_path / "job.log").read_text()
    end = launch.summary(tmp_path / AWKWARD)["time"] + 10 * runs.DT
    set_end(tmp_path, end)
    jobs.start_soon(slurm, job)
    log = assert_ended(slurm, job, tmp_path, restarts=1)
    assert re.search("Stopped by SIGUSR1.*Requeueing.*resumed.*Finished", log, re.DOTALL)
    changes = {"time.end": end, "output.every": 1, "output.checkpoint_every": "1h"}
    assert_solved(tmp_path / AWKWARD, tmp_path, changes)


def test_a_stop_file_ends_the_requeueing(slurm, submit, tmp_path):
    job = start_long_run(slurm, submit, tmp_path, "mpiexec")
    (tmp_path / AWKWARD / "STOP").touch()
    assert "not requeued" in assert_ended(slurm, job, tmp_path, status=75)


@both_launchers
def test_a_cancelled_job_has_time_for_a_checkpoint_and_stays_cancelled(
    slurm, submit, tmp_path, launcher
):
    """The write takes longer than the two seconds that Open MPI gives by default."""
    variables = mounted(tmp_path, delay=1.2)
    exported = ",".join(f"{name}={value}" for name, value in variables.items())
    job = start_long_run(slurm, submit, tmp_path, launcher, [f"--export=ALL,{exported}"])
    slurm.call("scancel", job)
    shown = slurm.wait(job)
    assert (shown["JobState"], shown["Restarts"]) == ("CANCELLED", "0")
    steps = [int(path.stem) for path in runs.checkpoints(tmp_path / AWKWARD)]
    assert steps == [launch.history(tmp_path / AWKWARD)[-1]["step"]], slurm.logs()


def test_a_signal_to_the_shell_alone_stops_a_plain_job(slurm, submit, tmp_path):
    """That is all that scancel signals where Slurm tracks processes by control groups."""
    set_end(tmp_path, 2**20)
    job = submit("one-node", "mpiexec")
    wait_for(lambda: runs.rows_written(tmp_path / AWKWARD) > 3, slurm.logs)
    slurm.call("scancel", "--batch", "--signal=TERM", job)
    assert "Stopped by SIG" in assert_ended(slurm, job, tmp_path, status=75)


def test_a_job_that_finishes_no_step_is_not_requeued(slurm, submit, tmp_path):
    stiff = {"mesh.cells": 200, "equation.diffusion": 1e5, "time.order": 1}
    job = submit("long-run", "mpiexec", *launch.settings(stiff), "--walltime=0.001s")
    log = assert_ended(slurm, job, tmp_path, status=75)
    assert re.search("No job of this length.*not requeued", log, re.DOTALL)


TYPIST = """
import os, pty, sys
pid, terminal = pty.fork()
if pid == 0:
    os.execvp("srun", ["srun", "-n", "2", *sys.argv[2:], "--pty", "bash", "--norc"])
os.write(terminal, sys.argv[1].encode() + b"; exit\\n")
try:
    while text := os.read(terminal, 4096):
        sys.stdout.buffer.write(text)
except OSError:
    os.wait()
"""


@pytest.mark.parametrize("with_mpi", [False, True])
def test_a_plain_run_in_an_interactive_shell(slurm, tmp_path, with_mpi):
    flags = [jobs.mpi_flag(slurm)] if with_mpi else []
    typed = shlex.join(map(str, runs.command(tmp_path / "run")))
    assert "Finished at step 16" in slurm.call(sys.executable, "-c", TYPIST, typed, *flags)
    assert launch.summary(tmp_path / "run")["ranks"] == 1


def test_a_failure_is_not_requeued_and_a_silent_squeue_is_named(slurm, submit, tmp_path):
    flags = "--set", "equation.source=log(0.01 - t)"
    job = submit("long-run", "mpiexec", *flags, settings="squeue() { false; }\n")
    log = assert_ended(slurm, job, tmp_path, status=1)
    assert re.search("warning: squeue .*--walltime.*not finite", log, re.DOTALL)


def test_shellcheck_passes():
    folders = TEMPLATES, launch.ROOT / "scripts", launch.ROOT / ".ci"
    paths = [path for folder in folders for path in folder.rglob("*") if path.is_file()]
    scripts = [path for path in paths if re.match(rb"#!.*\b(ba)?sh\b", path.read_bytes())]
    assert {*TEMPLATES.glob("*.sbatch"), launch.ROOT / ".ci/run"} < set(scripts)
    launch.execute([tool("shellcheck"), *scripts])
