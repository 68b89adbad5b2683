"""parcut doctor. Each finding stands alone, so one missing piece hides nothing else."""

import os
import re
import shutil
import subprocess
import sys
from argparse import Namespace
from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple

from parcut.errors import InputError, ParcutError
from parcut.output import mpi_io
from parcut.parallel import environment, libraries
from parcut.version import __version__

FAMILIES = {"Open MPI": r"Open ?MPI|OpenRTE", "MPICH": r"MPICH|HYDRA|Intel|MVAPICH"}
"""Within a family, one MPI's launcher can start another's programs."""
GENERIC_KERNELS = ("generic", "katmai", "prescott")
"""What BLIS and OpenBLAS fall back on where they do not know the processor."""


class Finding(NamedTuple):
    text: str
    limit: str = ""
    """What does not work because of this, and how to mend it."""


def _mpi() -> Finding:
    return Finding(f"{libraries.mpi_name()}, through mpi4py {import_module('mpi4py').__version__}")


def _launcher() -> Finding:
    ranks = libraries.mpi().COMM_WORLD.size
    environment.require_matching_launcher(ranks, libraries.mpi_name())
    if launcher := environment.launcher():
        return Finding(f"{launcher[0]}, {ranks} rank{'s' * (ranks > 1)}")
    if ranks > 1:
        return Finding(f"{ranks} ranks")
    return Finding("none; put mpiexec -n 2 or srun -n 2 before this command to test one")


def _family(text: str) -> str | None:
    return next((name for name, sign in FAMILIES.items() if re.search(sign, text)), None)


def _mpiexec() -> Finding:
    library, path = libraries.mpi_name(), shutil.which("mpiexec")
    remedy = f"Put the mpiexec of {library} first on the PATH, or use srun."
    if path is None:
        return Finding("not on the PATH", remedy)
    try:
        answer = subprocess.run(
            [path, "--version"], stdin=subprocess.DEVNULL, capture_output=True, timeout=20
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return Finding(f"{path} does not run ({error})", remedy)
    text = (answer.stdout + answer.stderr).decode(errors="replace")
    family, version = _family(text), re.search(r"\d+(\.\d+)+", text)
    if family is None or _family(library) is None:
        return Finding(f"{path}, of an unknown MPI", "Test it with mpiexec -n 2 parcut doctor.")
    found = f"{path}, of {family} {version[0] if version else ''}".rstrip()
    if family != _family(library):
        return Finding(found, f"It cannot start {library}. {remedy}")
    if family == "Open MPI" and version and version[0].split(".")[0] != _major(library):
        return Finding(found, f"It is from another release than {library}. {remedy}")
    return Finding(found)


def _major(library: str) -> str:
    return library.split()[-1].split(".")[0]


def _petsc() -> Finding:
    petsc = libraries.petsc()
    bits = 8 * petsc.IntType().itemsize
    text = f"{libraries.release(petsc)}, real double scalars, {bits}-bit indices"
    limit = "A mesh of 2^31 nodes or more needs --with-64-bit-indices. See docs/install.md."
    return Finding(text, limit if bits == 32 else "")


def _slepc() -> Finding:
    return Finding(libraries.release(libraries.slepc()))


def _hdf5() -> Finding:
    h5py = libraries.hdf5()
    text = f"{h5py.__version__} with HDF5 {h5py.version.hdf5_version}"
    if hints := mpi_io.hints():
        text += f", with the hints {' '.join(map('='.join, hints.items()))}"
    if libraries.hdf5_is_parallel():
        return Finding(f"{text}, parallel")
    remedy = "Unset PARCUT_HDF5."
    if not h5py.get_config().mpi:
        remedy = (
            "Replace it with a build for this MPI: Debian's python3-h5py-mpi, conda-forge's "
            "h5py=*=mpi*, or CC=mpicc HDF5_MPI=ON pip install --no-binary h5py h5py."
        )
    return Finding(f"{text}, serial", f"Ranks write in turn, which is slow on many. {remedy}")


def _blas() -> Finding:
    import_module("scipy.linalg")
    pools = import_module("threadpoolctl").threadpool_info()
    threads = max((pool["num_threads"] for pool in pools), default=1)
    kinds = {
        (pool["internal_api"], pool.get("architecture") or "")
        for pool in pools
        if pool["user_api"] == "blas"
    }
    names = ", ".join(f"{name} for {kernel}" if kernel else name for name, kernel in sorted(kinds))
    text, limits = f"{names or 'unknown'}, {threads} thread{'s' * (threads > 1)} per rank", []
    if threads > 1:
        chosen = " and ".join(filter(os.environ.get, environment.THREAD_VARIABLES))
        limits.append(
            f"Threads compete with the other ranks. Unset {chosen}, and run a rank on each core."
        )
    if any(kernel.lower() in GENERIC_KERNELS for _, kernel in kinds):
        limits.append(
            "It runs on a generic kernel, which makes spectral several times slower. Unset "
            "OPENBLAS_CORETYPE, or install a recent OpenBLAS (with conda: 'libblas=*=*openblas')."
        )
    return Finding(text, " ".join(limits))


def _kernel() -> Finding:
    try:
        return Finding(import_module("parcut.kernels").instruction_set)
    except ImportError as error:
        raise InputError(f"It is not built ({error}). Run scripts/setup.") from error


def _fft() -> Finding:
    try:
        return Finding(f"ducc0 {import_module('ducc0').__version__}")
    except ImportError:
        return Finding("SciPy", "Some of spectral's FFTs are faster with ducc0: pip install ducc0.")


def _matplotlib() -> Finding:
    try:
        return Finding(import_module("matplotlib").__version__)
    except ImportError:
        return Finding("missing", "Only parcut plot needs it: pip install matplotlib.")


CHECKS: dict[str, Callable[[], Finding]] = {
    "MPI": _mpi,
    "launcher": _launcher,
    "mpiexec": _mpiexec,
    "PETSc": _petsc,
    "SLEPc": _slepc,
    "h5py": _hdf5,
    "BLAS": _blas,
    "kernel": _kernel,
    "FFT": _fft,
    "matplotlib": _matplotlib,
}


def main(arguments: Namespace) -> int:
    """A limit leaves the status 0. What would keep a run from starting is bad input."""
    lines = [f"parcut {__version__}, on Python {sys.version.split()[0]} ({sys.executable})"]
    broken: dict[str, str] = {}
    for name, check in CHECKS.items():
        try:
            text, limit = check()
            verdict = "limit" if limit else "ok"
        except Exception as error:  # A broken installation can raise anything.
            cause = str(error)
            if not isinstance(error, ParcutError):
                cause = f"{type(error).__name__}: {error}. Run scripts/setup."
            text = f"needs {broken[cause]}" if cause in broken else cause
            verdict, limit = "BROKEN", ""
            broken.setdefault(cause, name)
        lines.append(f"  {verdict:<8}{name:<12}{text}")
        if limit:
            lines.append(f"{'':<22}{limit}")
    if environment.launcher_rank() == 0:
        print("\n".join(lines), flush=True)
    if broken:
        raise InputError(f"No run can start until this is mended: {', '.join(broken.values())}.")
    return 0
