"""MPI, PETSc, SLEPc and HDF5, each started on first use and never by an import."""

import importlib
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

from parcut.errors import InputError
from parcut.parallel import environment


class LibraryError(InputError):
    """A library cannot be loaded, perhaps on this machine only."""


@contextmanager
def _loading(module: str) -> Iterator[None]:
    try:
        yield
    except (ImportError, OSError, RuntimeError, ValueError) as error:
        environment.require_working_directory()
        raise LibraryError(
            f"{module} cannot be loaded by {sys.executable} ({error}). Run scripts/setup, or load "
            "the modules or the conda environment that provide it."
        ) from error


def _load(module: str) -> Any:
    with _loading(module):
        return importlib.import_module(module)


@cache
def mpi() -> Any:
    # mpi4py's default, "multiple", turns off or slows some transports, and no two threads of
    # parcut call MPI at once. What the user has set, here or in the environment, stays.
    vars(_load("mpi4py").rc).setdefault("thread_level", "serialized")
    with environment.starting_mpi():
        return _load("mpi4py.MPI")


def mpi_name() -> str:
    vendor, version = mpi().get_vendor()
    return f"{vendor} {'.'.join(map(str, version))}"


def start_petsc(options: Sequence[str] = (), comm: Any = None) -> None:
    """Start PETSc with command-line options. Collective on ``comm``; later calls do nothing.

    By default it starts on this rank alone, so that any communicator can be used afterwards.
    """
    comm = mpi().COMM_SELF if comm is None else comm
    environment.find_debian_bindings()
    if "petsc4py.PETSc" not in sys.modules:
        environment.require_working_directory()
        with _loading("petsc4py"):
            _load("petsc4py").init(["parcut", "-no_signal_handler", *options], comm=comm)


@cache
def petsc() -> Any:
    start_petsc()
    module = _load("petsc4py.PETSc")
    require_real_double(module.ScalarType)
    return module


def require_real_double(scalar: Any) -> None:
    if scalar.__name__ != "float64":
        kind = "complex" if "complex" in scalar.__name__ else "not double-precision"
        raise InputError(
            f"This PETSc is {kind} (its scalars are {scalar.__name__}). Point PETSC_DIR and "
            "SLEPC_DIR at a build with --with-scalar-type=real --with-precision=double."
        )


@cache
def slepc() -> Any:
    petsc()
    return _load("slepc4py.SLEPc")


@cache
def hdf5() -> Any:
    """h5py, as its parallel build where there is a choice."""
    mpi()
    return hdf5_for_reading()


def hdf5_for_reading() -> Any:
    """h5py, without starting MPI. Which build Debian loads depends on whether MPI has started."""
    return _load("h5py")


def hdf5_is_parallel() -> bool:
    return bool(hdf5().get_config().mpi) and os.environ.get("PARCUT_HDF5") != "serial"


def release(module: Any) -> str:
    """Of PETSc or SLEPc."""
    return ".".join(map(str, module.Sys.getVersion()))


@cache
def versions() -> dict[str, str]:
    """Of everything that bears on a result. Do not change what it returns."""
    found = {"parcut": _load("parcut.version").__version__, "python": sys.version.split()[0]}
    found["mpi"] = mpi_name()
    found["petsc"], found["slepc"] = release(petsc()), release(slepc())
    found["hdf5"] = hdf5().version.hdf5_version
    return found | {name: _load(name).__version__ for name in ("h5py", "mpi4py", "numpy", "scipy")}
