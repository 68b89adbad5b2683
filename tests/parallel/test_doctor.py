"""parcut doctor, on this stack and with pieces taken away."""

import os
import platform
import re
import sys

import pytest
from support import launch

from parcut.parallel.environment import THREAD_VARIABLES
from parcut.parallel.libraries import hdf5_is_parallel, mpi_name

NO_THREADS_CHOSEN = dict.fromkeys(THREAD_VARIABLES, "")
WITHOUT = """
import sys
sys.modules.update(dict.fromkeys(sys.argv[1:]))
from parcut.cli.main import main
sys.exit(main(["doctor"]))
"""


def findings(result):
    assert "Traceback" not in result.stderr
    rows = re.findall(r"^  (\w+) +(\w+) +(.*(?:\n {22}.*)?)", result.stdout, re.MULTILINE)
    assert len(rows) == 10
    return {name: f"{verdict} {text}" for verdict, name, text in rows}


def test_it_reports_once_under_mpiexec():
    found = findings(launch.cli("doctor", ranks=2, env=NO_THREADS_CHOSEN))
    assert found["MPI"].startswith(f"ok {mpi_name()}")
    assert re.fullmatch("ok .*2 ranks", found["launcher"])
    assert found["mpiexec"].startswith("ok")
    assert re.search("real double scalars, (32|64)-bit", found["PETSc"])
    assert found["h5py"].endswith("parallel") == hdf5_is_parallel()
    assert re.fullmatch("ok .*, 1 thread per rank", found["BLAS"])


def test_limits_come_with_remedies(tmp_path):
    other = "HYDRA build details: 4.1" if "Open" in mpi_name() else "mpiexec (Open MPI) 5.0.7"
    (tmp_path / "mpiexec").write_text(f"#!/bin/sh\necho '{other}'\n")
    (tmp_path / "mpiexec").chmod(0o755)
    env = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "PARCUT_HDF5": "serial"}
    env["OPENBLAS_CORETYPE"] = "Prescott"
    found = findings(launch.cli("doctor", env=env | dict.fromkeys(THREAD_VARIABLES, "2")))
    assert re.match(r"limit .*\n.*first on the PATH", found["mpiexec"])
    assert re.match(r"limit .*serial\n.*in turn", found["h5py"])
    if len(os.sched_getaffinity(0)) > 1 and "unknown" not in found["BLAS"]:
        assert re.match(r"limit .*2 threads.*\n.*Unset OMP_NUM_THREADS", found["BLAS"])
    if platform.machine() == "x86_64" and "openblas" in found["BLAS"]:
        assert re.match(r"limit .*\n.*generic kernel.*libblas", found["BLAS"])


def test_a_foreign_launcher_is_named():
    found = findings(launch.cli("doctor", status=2, env={"PMI_SIZE": "2", "PMI_RANK": "0"}))
    assert re.match("BROKEN .*another MPI", found["launcher"])


@pytest.mark.parametrize(
    ("missing", "broken"),
    [
        (["mpi4py"], {"MPI", "launcher", "mpiexec", "PETSc", "SLEPc", "h5py"}),
        (["petsc4py", "h5py"], {"PETSc", "SLEPc", "h5py"}),
        (["slepc4py", "parcut.kernels", "threadpoolctl"], {"SLEPc", "kernel", "BLAS"}),
        (["matplotlib", "ducc0"], set()),
    ],
)
def test_a_missing_piece_is_reported(missing, broken):
    result = launch.execute([sys.executable, "-c", WITHOUT, *missing], status=2 if broken else 0)
    found = findings(result)
    assert {name for name in found if found[name].startswith("BROKEN")} == broken
    assert found["matplotlib"].startswith("limit missing") or "matplotlib" not in missing
    assert found["FFT"].startswith("limit SciPy") or "ducc0" not in missing
