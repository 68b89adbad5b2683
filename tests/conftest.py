"""Guards that keep a failing rank from hanging the suite or leaving it green.

Tests marked ``mpi`` run here on one rank, and tests/test_ranks.py runs them again on 2, 3 and 4.
"""

import faulthandler
import os
import shutil
import sys
import tempfile
from pathlib import Path

import pytest
from support.launch import MPI_SETTINGS

from parcut.parallel import environment, libraries
from parcut.parallel.aborting import abort

os.environ.update(MPI_SETTINGS)
environment.default_to_one_thread()
STDERR = pytest.StashKey[int]()


def pytest_configure(config):
    config.stash[STDERR] = os.dup(sys.__stderr__.fileno())
    if not config.getoption("--with-mpi"):
        raise pytest.UsageError("Without --with-mpi the multi-rank tests would be skipped.")
    # MPI starts before any test imports h5py, which picks its build by what is loaded. The process
    # that hands tests to workers must not start it, or they would take themselves for its ranks.
    if not config.getoption("numprocesses", None):
        libraries.mpi()


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_protocol(item):
    marker = item.get_closest_marker("time_limit")
    limit = marker.args[0] if marker else 240
    faulthandler.dump_traceback_later(limit, exit=True, file=item.config.stash[STDERR])
    yield
    faulthandler.cancel_dump_traceback_later()


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item):
    report, world = (yield).get_result(), libraries.mpi().COMM_WORLD
    if report.failed and world.size > 1:
        text = f"\nrank {world.rank} FAILED {item.nodeid}\n{report.longreprtext}\n"
        os.write(item.config.stash[STDERR], text.encode())
        abort()


@pytest.fixture
def comm():
    return libraries.mpi().COMM_WORLD


@pytest.fixture
def shared_path(comm):
    """A temporary folder that is the same on all ranks."""
    path = Path(comm.bcast(tempfile.mkdtemp(prefix="parcut-") if comm.rank == 0 else None))
    yield path
    comm.Barrier()
    if comm.rank == 0:
        shutil.rmtree(path)


@pytest.fixture
def copy_of(shared_path, comm):
    """Copies a stored run to where all ranks may resume it."""

    def copy(stored):
        folder = shared_path / stored.name
        if comm.rank == 0:
            shutil.copytree(stored, folder)
        comm.Barrier()
        return folder

    return copy
