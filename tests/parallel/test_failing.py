"""Whatever goes wrong on one rank ends them all, with one message."""

import re
import sys

import numpy as np
import pytest
from support import launch, runs
from support.runs import checkpoints, fields, messages

from parcut import InputError
from parcut.parallel.libraries import petsc, require_real_double

ONE_RANK_RAISES = """
import sys, parcut
from parcut.parallel import team
from support import runs
team.PATIENCE = 0.5
def fail(state):
    if state.step == 7 and runs.mpi().COMM_WORLD.rank == 1:
        raise eval(sys.argv[2])("only here")
runs.solve(sys.argv[1], observers=[fail])
"""


@pytest.mark.parametrize("kind", ["ZeroDivisionError", "parcut.RunError"])
def test_an_exception_on_one_rank(tmp_path, kind):
    script = [sys.executable, "-c", ONE_RANK_RAISES, tmp_path / "run", kind]
    result = launch.execute(script, 2, 1, cwd=launch.ROOT / "tests")
    (message,) = messages(result)
    assert "rank 1 failed" in message
    assert "only here" in result.stderr
    runs.solve(tmp_path / "whole")
    runs.solve(tmp_path / "run", resume=True)
    runs.assert_same_run(tmp_path / "run", tmp_path / "whole", 1e-9)


def test_a_value_that_is_not_finite_on_one_rank(tmp_path):
    source = f"where(x > 0.9 and y > 0.79 and t > {11.5 * runs.DT}, log(-1 - x), 0)"
    result = launch.execute(runs.command(tmp_path, {"equation.source": source}), 3, 1)
    (message,) = messages(result)
    assert re.search(r"equation.source .* step 12, t = 0.0224609375, .*0\.92857.*0\.8", message)
    summary = launch.summary(tmp_path)
    assert (summary["status"], summary["steps"]) == ("failed", 11)
    assert summary["error"] in message
    assert [row["step"] for row in launch.history(tmp_path)] == list(range(12))
    stored = [fields(path) for path in (*sorted(tmp_path.glob("snap*/*")), *checkpoints(tmp_path))]
    assert [found["step"] for found in stored] == [0, 6, 11, 10, 11]
    assert all(np.isfinite(found["u"]).all() for found in stored)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--no-such-flag"], "--no-such-flag"),
        (["--set", "mesh.cels=3"], "mesh.cels"),
        (["--walltime", "soon"], "--walltime"),
    ],
)
def test_bad_input_is_reported_once(tmp_path, flags, cause):
    result = launch.execute(runs.command(tmp_path / "run", {}, *flags), 2, 2)
    (message,) = messages(result)
    assert cause in message
    assert "Traceback" not in result.stderr
    assert not (tmp_path / "run").exists()


# What another MPI's launcher is to this MPI: it starts processes, with variables of its own.
FOREIGN = 'PMI_RANK=1 "$@" & PMI_RANK=0 "$@"; first=$?; wait $!; exit $((10 * first + $?))'


def test_a_launcher_from_another_mpi_is_refused_once(tmp_path):
    job = ["sh", "-c", FOREIGN, "sh", *runs.command(tmp_path / "run")]
    (message,) = messages(launch.execute(job, status=22, env={"PMI_SIZE": "2"}))
    assert "the launcher belongs to another MPI" in message
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(("scalar", "name"), [(np.complex128, "complex"), (np.float32, "double")])
def test_other_petsc_scalars_are_refused_by_name(scalar, name):
    with pytest.raises(InputError, match=f"This PETSc is [a-z ]*{name}"):
        require_real_double(scalar)


def test_a_mesh_beyond_the_indices_is_refused_by_name(tmp_path):
    if np.iinfo(petsc().IntType).bits > 32:
        pytest.skip("this PETSc has 64-bit indices")
    with pytest.raises(InputError, match="32-bit indices"):
        runs.solve(tmp_path / "run", {"mesh.cells": 30_000})
    assert not (tmp_path / "run").exists()
