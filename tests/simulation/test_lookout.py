"""Stopping in time: inside a long step, and with writes whose cost is not yet known."""

import itertools
import signal
import time

import pytest
from support import launch, runs
from support.runs import assert_same_run, checkpoints, solve

import parcut
from parcut.engines import progress
from parcut.engines.chebyshev.engine import Chebyshev
from parcut.engines.choice import ENGINES
from parcut.output import costs

ADAPTIVE = {"time.tolerance": 1e-4, "time.order": 3, "time.scheme": "adams"}
SHORT = {"time.end": 6 * runs.DT, "mesh.cells": 4}
SCHEMES = {
    "adams": {"time.order": 3},
    "adaptive": ADAPTIVE,
    "adaptive with a flux of u": ADAPTIVE | {"boundary.y": {"flux": "1 - u^3"}},
    "etdrk4": {"time.scheme": "etdrk4"},
    "linearized": {"time.scheme": "linearized", "time.order": 3},
    "a pulse of the source": {"time.order": 2, "equation.source": "where(t > 0.005, 9, 0)"},
}


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_stop_inside_any_action_loses_only_that_step(tmp_path, monkeypatch, scheme):
    """Each job is stopped in one action later than the job before, until one finishes a step."""
    changes, left = SHORT | SCHEMES[scheme], [0]

    class Interrupted(Chebyshev):
        def __init__(self, mesh, parts, solver, on_progress):
            super().__init__(mesh, parts, solver, on_progress)
            self.on_progress = on_progress

        def advance(self, *arguments, **options):
            super().advance(*arguments, **options)
            left[0] -= 1
            if left[0] == 0:
                signal.raise_signal(signal.SIGUSR1)
                self.on_progress(0.5)

    solve(tmp_path / "whole", changes)
    monkeypatch.setitem(ENGINES, "chebyshev", Interrupted)
    idle_jobs = 0
    for _ in range(3):
        for left[0] in itertools.count(1):
            summary = solve(tmp_path / "run", changes, resume=True)
            if summary["steps_in_job"]:
                break
            idle_jobs += 1
            assert summary["stop_reason"] == "SIGUSR1"
            assert int(checkpoints(tmp_path / "run")[-1].stem) == summary["steps"]
    assert idle_jobs >= 3
    solve(tmp_path / "run", changes, resume=True)
    assert_same_run(tmp_path / "run", tmp_path / "whole")


def stiff_heat(engine, cells=20):
    """Each step takes thousands of products, on an engine that is built on them."""
    return parcut.make_case(
        mesh={"domain": [[0, 1], [0, 1]], "cells": cells, "degree": 4},
        initial={"u": "cos(pi*x) + random()"},
        time={"end": 200, "steps": 2},
        solver={"engine": engine},
        output={"every": "never"},
    )


@pytest.mark.mpi
@pytest.mark.parametrize("engine", ["mfn", "chebyshev"])
def test_a_step_that_no_job_can_finish_is_left_and_named(
    shared_path, comm, capsys, monkeypatch, engine
):
    """One rank alone is out of time."""
    monkeypatch.setattr(progress, "LEAST_WORK", 0)
    walltime = 1e-3 if comm.rank == comm.size - 1 else 1e6
    summary = parcut.run(stiff_heat(engine), shared_path, walltime=walltime)
    assert (summary["stop_reason"], summary["steps"], summary["warnings"]) == ("walltime", 0, [])
    if comm.rank == 0:
        (said,) = capsys.readouterr().err.splitlines()
        assert "No job of this length can finish step 1" in said
        assert "--engine spectral" in said
    with pytest.raises(parcut.RunError, match="No job of this length"):
        parcut.run(stiff_heat(engine), shared_path, walltime=walltime, resume=True)
    summary = parcut.run(stiff_heat("spectral"), shared_path, resume=True)
    assert (summary["status"], summary["steps_in_job"]) == ("finished", 2)


def test_a_long_step_shows_progress_and_sees_a_stop_file(tmp_path):
    (tmp_path / "case.toml").write_text(parcut.case.case_text(stiff_heat("mfn", 150)))
    job = launch.start([*launch.PARCUT, "run", "case.toml", "-o", "run"], cwd=tmp_path)
    try:
        assert any(line.startswith("inside step 1: ") for line in job.stdout)
        (tmp_path / "run/STOP").touch()
        assert launch.finish(job, 60).returncode == 75
    finally:
        launch.kill(job)
    assert launch.summary(tmp_path / "run")["stop_reason"] == "STOP"


@pytest.mark.mpi
def test_a_guess_at_the_cost_of_writing_ends_no_job(shared_path, monkeypatch):
    """At this speed the small mesh is as slow to write as one of 1e10 nodes at the real guess."""
    monkeypatch.setattr(costs, "ASSUMED_BYTES_PER_SECOND", 1.0)
    changes = {"output.every": "never", "output.checkpoint_every": "never"}

    def saved():
        return [int(path.stem) for path in checkpoints(shared_path)]

    first = solve(shared_path, changes, stop_after=4, walltime=1000)
    assert (saved(), first["checkpoint_seconds"] > 0) == ([1, 4], True)
    solve(shared_path, changes, stop_after=8, walltime=1000, resume=True)
    assert saved() == [4, 8], "the cost was measured again"


def test_a_cost_that_the_last_job_measured_is_allowed_for(tmp_path):
    changes = {"output.checkpoint_every": "never"}
    summary = solve(tmp_path, changes, stop_after=4)
    path = tmp_path / "summary.json"
    path.write_text(path.read_text().replace(repr(summary["checkpoint_seconds"]), "700.0"))
    solve(tmp_path, changes, walltime=1000, resume=True)
    assert [int(path.stem) for path in checkpoints(tmp_path)] == [4, 5]


def test_a_timed_checkpoint_does_not_hide_a_slow_step(tmp_path, monkeypatch):
    """Each action takes 600 s by the job's clock, so a second does not fit in 1000 s."""
    now, advance = [time.monotonic()], Chebyshev.advance

    def slow(*arguments, **options):
        now[0] += 600
        advance(*arguments, **options)

    monkeypatch.setattr(Chebyshev, "advance", slow)
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    assert solve(tmp_path, {"time.order": 1}, walltime=1000)["steps"] == 1
