"""Running parcut and Python in other processes, alone or under a real mpiexec on loopback."""

import csv
import json
import os
import secrets
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PARCUT = (sys.executable, "-m", "parcut")
MARK = "PARCUT_TEST_LAUNCH"

MPI_SETTINGS = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_odls_base_sigkill_timeout": "0",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    # Open MPI 5 refuses the setting above, and needs none: one machine has no daemon to call.
    "PMIX_MCA_ptl_base_if_include": "lo",
    # The same for MPICH, whose UCX or libfabric would otherwise listen on every interface.
    # Its launcher does so in any case, so scripts/validate gives it a network of its own.
    "HYDRA_IFACE": "lo",
    "UCX_TLS": "self,sm",
    "FI_TCP_IFACE": "lo",
    "FI_SOCKETS_IFACE": "lo",
    # MPICH's waiting ranks would otherwise spin, which is slow with more ranks than cores.
    "MPIR_CVAR_CH4_PROGRESS_THROTTLE": "1",
    "MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT": "64",
}

# Taken before MPI can start in this process, so that children do not think they are its ranks.
ENVIRONMENT = os.environ | MPI_SETTINGS


def start(command, ranks=1, env=None, **options):
    """A running process, in a session of its own. One rank needs no launcher."""
    launcher = ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    mark = secrets.token_hex(16)
    process = subprocess.Popen(
        [*launcher, *map(str, command)],
        env=ENVIRONMENT | (env or {}) | {MARK: mark},
        text=True,
        start_new_session=True,
        **pipes | options,
    )
    process.mark = mark
    return process


def members(process):
    """The ids of a started process and of all that it started.

    MPICH gives each rank a session of its own, so they are known by a variable that they inherit.
    """
    found, mark = [], f"{MARK}={process.mark}".encode()
    for entry in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            in_session = os.getsid(int(entry.name)) == process.pid
            if in_session or mark in (entry / "environ").read_bytes().split(b"\0"):
                found.append(int(entry.name))
    return found


def kill(process):
    for member in members(process):
        with suppress(ProcessLookupError):
            os.kill(member, signal.SIGKILL)


@contextmanager
def paused(process):
    """The ranks stand still. A launcher is left running, since it would pass the signals on."""
    ranks = [pid for pid in members(process) if Path(f"/proc/{pid}/exe").samefile(sys.executable)]
    for rank in ranks:
        os.kill(rank, signal.SIGSTOP)
    try:
        yield
    finally:
        for rank in ranks:
            os.kill(rank, signal.SIGCONT)


def finish(process, timeout=120):
    """Wait for it. A hang is a failure, and leaves nothing running."""
    try:
        out, err = process.communicate(timeout=timeout)
    except subprocess.TimeoutExpired:
        kill(process)
        out, err = process.communicate()
        raise AssertionError(f"{process.args} hung:\n{out}\n{err}") from None
    return subprocess.CompletedProcess(process.args, process.returncode, out, err)


def execute(command, ranks=1, status=0, timeout=120, **options):
    """Run to the end and check the exit status, unless ``status`` is None."""
    result = finish(start(command, ranks, **options), timeout)
    assert status in (None, result.returncode), (
        f"status {result.returncode}, not {status}:\n{result.stdout}\n{result.stderr}"
    )
    return result


def cli(*arguments, **options):
    return execute([*PARCUT, *arguments], **options)


def settings(overrides):
    """--set flags for a mapping of dotted keys."""
    return [word for key, value in overrides.items() for word in ("--set", f"{key}={value}")]


def summary(folder):
    return json.loads((Path(folder) / "summary.json").read_text())


def history(folder):
    with (Path(folder) / "history.csv").open() as file:
        return [{key: float(value) for key, value in row.items()} for row in csv.DictReader(file)]
