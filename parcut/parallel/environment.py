"""What must be settled before MPI and the numerical libraries load."""

import os
import re
import sys
from importlib.util import find_spec
from pathlib import Path

from parcut.errors import InputError

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
LAUNCHERS = {
    "OMPI_COMM_WORLD_SIZE": "Open MPI's mpiexec",
    "PMI_SIZE": "a PMI launcher (MPICH, Intel MPI or srun --mpi=pmi2)",
    "SLURM_STEP_NUM_TASKS": "srun",
}


def default_to_one_thread() -> None:
    """One BLAS thread per rank, unless the user chose a number."""
    if not threads_are_chosen():
        os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))


def threads_are_chosen() -> bool:
    return any(os.environ.get(name) for name in THREAD_VARIABLES)


def prepare_mpi() -> None:
    # Debian's h5py loads its serial build unless it recognises the launcher.
    os.environ.setdefault("H5PY_ALWAYS_USE_MPI", "1")
    if launcher() is None:
        # Without a launcher, Open MPI would start a daemon that parcut has no use for.
        os.environ.setdefault("OMPI_MCA_ess_singleton_isolated", "1")


def find_debian_bindings() -> None:
    """Put Debian's real petsc4py and slepc4py on the path, which only its -dev packages do."""
    for name in ("petsc", "slepc"):
        if find_spec(f"{name}4py") is not None:
            continue
        found = Path(f"/usr/lib/{name}dir").glob(f"{name}*/*-real/lib/python3/dist-packages")
        for packages in sorted(found, key=_newest_first):
            if (packages / f"{name}4py").is_dir():
                os.environ[f"{name.upper()}_DIR"] = str(packages.parents[2])
                sys.path.append(str(packages))
                break


def _newest_first(path: Path) -> tuple[bool, list[int]]:
    release = path.parents[3].name
    return "64-" in release, [-int(number) for number in re.findall(r"\d+", release)]


def launcher() -> tuple[str, int] | None:
    """What started this process, and how many ranks it says it started."""
    for variable, name in LAUNCHERS.items():
        if os.environ.get(variable, "").isdigit():
            return name, int(os.environ[variable])
    return None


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
