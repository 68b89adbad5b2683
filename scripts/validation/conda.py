"""The environment that docs/install.md makes with conda, and the whole test suite in it."""

import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from validation.report import Report

ROOT = Path(__file__).resolve().parents[2]
OTHER_STACK = ("PYTHONPATH", "PARCUT_PYTHON", "PETSC_DIR", "SLEPC_DIR", "CI")
OTHER_MPI = ("OMPI_", "PMIX_", "PMI_")
# MPICH's launcher listens on every interface, so it gets a network that has only loopback.
# With 127.0.0.1 as its one address, the C library would resolve no name for Slurm.
PREPARE = 'ip link set lo up && ip address add 127.0.0.2/8 dev lo && exec "$@"'
LOOPBACK_ONLY = ["unshare", "--net", "sh", "-c", PREPARE, "sh"]


def documented_packages() -> list[str]:
    page = (ROOT / "docs/install.md").read_text().replace("\\\n", "")
    (words,) = re.findall(r"^conda create -n parcut -c conda-forge (.*)", page, re.MULTILINE)
    return shlex.split(words)


def study(report: Report) -> None:
    """The test suite under MPICH, in a checkout that was first set up on the present stack."""
    conda = next(filter(None, map(shutil.which, ("micromamba", "mamba", "conda"))), None)
    if conda is None:
        print("Not run: it needs micromamba, mamba or conda on the PATH.\n")
        return
    with TemporaryDirectory() as name:
        prefix, checkout = Path(name, "environment"), Path(name, "checkout")
        subprocess.run(["git", "clone", "--quiet", ROOT, checkout], check=True)
        subprocess.run([checkout / "scripts/setup"], check=True, capture_output=True)
        create = [conda, "create", "-y", "-q", "-p", prefix, "--override-channels"]
        subprocess.run([*create, "-c", "conda-forge", *documented_packages()], check=True)
        env = {
            key: value
            for key, value in os.environ.items()
            if key not in OTHER_STACK and not key.startswith(OTHER_MPI)
        }

        def inside(*command: Any) -> subprocess.CompletedProcess[str]:
            options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "cwd": checkout}
            return subprocess.run(
                [conda, "run", "-p", prefix, *command], env=env, text=True, **options
            )

        setup = inside("scripts/setup", "--test")
        noticed = setup.returncode == 0 and "another stack is active" in setup.stdout
        report.require(noticed, f"scripts/setup changes to the new stack: {setup.stdout}")
        network = LOOPBACK_ONLY if inside(*LOOPBACK_ONLY, "true").returncode == 0 else []
        doctor = inside(*network, "mpiexec", "-n", "2", ".venv/bin/parcut", "doctor").stdout
        tests = inside(*network, "scripts/test", "-q", "--tb=short")
    print(
        doctor, *re.findall(r"^(?:SKIPPED|FAILED|ERROR) .*", tests.stdout, re.MULTILINE), sep="\n"
    )
    print(*tests.stdout.strip().splitlines()[-1:], end="\n\n")
    for check in "MPI +MPICH", "launcher .*2 ranks", "h5py .*parallel", "BLAS +openblas":
        report.require(bool(re.search(f"ok +{check}", doctor)), f"doctor finds {check}")
    report.require(tests.returncode == 0, "the test suite passes")
