"""What must be settled before MPI and the numerical libraries load."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from parcut.errors import InputError

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
LAUNCHERS = {
    "OMPI_COMM_WORLD_SIZE": "Open MPI's mpiexec",
    "PMI_SIZE": "a PMI launcher (MPICH, Intel MPI or srun --mpi=pmi2)",
    "SLURM_STEP_NUM_TASKS": "srun",
}
STEP_VARIABLES = ("SLURM_STEP", "SLURM_PMI", "PMI_", "PMIX_RANK", "PMIX_NAMESPACE", "PMIX_SERVER")
"""Beginnings of the names by which an MPI finds the other tasks of a Slurm step."""


def default_to_one_thread() -> None:
    """One BLAS thread per rank, unless the user chose a number."""
    if not threads_are_chosen():
        os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))


def threads_are_chosen() -> bool:
    return any(os.environ.get(name) for name in THREAD_VARIABLES)


@contextmanager
def starting_mpi() -> Iterator[None]:
    """The environment for MPI to start in."""
    # Debian's h5py loads its serial build unless it recognises the launcher.
    os.environ.setdefault("H5PY_ALWAYS_USE_MPI", "1")
    hidden = {}
    if launcher() is None or (launcher() == ("srun", 1) and "PMIX_RANK" not in os.environ):
        # Without a launcher, Open MPI would start a daemon that parcut has no use for.
        os.environ.setdefault("OMPI_MCA_ess_singleton_isolated", "1")
        # In a Slurm step it would wait for the other tasks, or abort for want of a way to them.
        if "SLURM_STEP_NUM_TASKS" in os.environ:
            names = [name for name in os.environ if name.startswith(STEP_VARIABLES)]
            hidden = {name: os.environ.pop(name) for name in names}
    try:
        yield
    finally:
        os.environ.update(hidden)


def require_working_directory() -> None:
    """PETSc does not start without one."""
    try:
        Path.cwd()
    except OSError as error:
        raise InputError(
            "The working directory no longer exists. Change to one that does, and run again."
        ) from error


@cache
def find_debian_bindings() -> None:
    """Put Debian's real petsc4py and slepc4py on the path, which only its -dev packages do.

    They have 64-bit indices if ``PETSC_DIR`` or ``SLEPC_DIR`` names such a build, or if there is
    no other.
    """
    chosen = os.environ.get("PETSC_DIR", "") + os.environ.get("SLEPC_DIR", "")
    wide = bool(re.search(r"(petsc|slepc)64", chosen))

    def preference(packages: Path) -> tuple[bool, list[int]]:
        release = packages.parents[3].name
        return ("64-" in release) != wide, [-int(number) for number in re.findall(r"\d+", release)]

    for name in ("petsc", "slepc"):
        if find_spec(f"{name}4py") is not None:
            continue
        found = Path(f"/usr/lib/{name}dir").glob(f"{name}*/*-real/lib/python3/dist-packages")
        for packages in sorted(found, key=preference):
            if (packages / f"{name}4py").is_dir():
                os.environ[f"{name.upper()}_DIR"] = str(packages.parents[2])
                sys.path.append(str(packages))
                break


def launcher() -> tuple[str, int] | None:
    """What started this process, and how many ranks it says it started."""
    if _in_slurm_shell():
        return None
    for variable, name in LAUNCHERS.items():
        if os.environ.get(variable, "").isdigit():
            return name, int(os.environ[variable])
    return None


def _in_slurm_shell() -> bool:
    """Whether this process was typed into the shell of ``srun --pty``, and so has no peers.

    It inherits all the variables of a task. So do the tasks of an srun that is typed there, but
    they have no terminal.
    """
    task = os.environ.get("SLURM_TASK_PID", "")
    by_mpiexec = "OMPI_COMM_WORLD_SIZE" in os.environ or "MPI_LOCALNRANKS" in os.environ
    if "SLURM_PTY_PORT" not in os.environ or not task.isdigit() or by_mpiexec:
        return False
    try:
        terminal = str(Path(f"/proc/{task}/fd/0").readlink()).startswith("/dev/pts/")
        words = Path(f"/proc/{task}/cmdline").read_bytes().split(b"\0")[1:-1]
        # A shell that waits for commands is given no script, and gives each a group of its own.
        prompts = all(word.startswith(b"-") for word in words)
        return terminal and (prompts or os.getpgid(int(task)) != os.getpgrp())
    except OSError:
        return False


def world_size() -> int:
    """The number of ranks, or 0 while MPI is not running."""
    module = sys.modules.get("mpi4py.MPI")
    running = module is not None and module.Is_initialized() and not module.Is_finalized()
    return int(module.COMM_WORLD.size) if module and running else 0


def launcher_rank() -> int:
    """This process's number among those launched together. It does not start MPI."""
    if world_size() > 1:
        return int(sys.modules["mpi4py.MPI"].COMM_WORLD.rank)
    names = "OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK"
    values = (os.environ.get(name, "") for name in names)
    fallback = os.environ.get("SLURM_PROCID", "0") if launcher() else "0"
    return int(next((value for value in values if value.isdigit()), fallback))


def require_matching_launcher(ranks: int, library: str) -> None:
    """A launcher from another MPI starts separate one-rank jobs that would share one folder."""
    name, size = launcher() or ("", 1)
    if size > 1 and ranks == 1:
        raise InputError(
            f"{name} started {size} processes, but {library} sees each as a job of one rank: "
            "the launcher belongs to another MPI. Use the mpiexec of the MPI that mpi4py was "
            "built with, or the matching srun --mpi=... (srun --mpi=list shows the choices)."
        )
