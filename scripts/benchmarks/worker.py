"""Calling a function in fresh MPI ranks. Arguments and the first rank's result go as JSON."""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any

from parcut.parallel.environment import default_to_one_thread
from parcut.parallel.libraries import mpi, start_petsc

MARK = "result: "
ONE_MACHINE = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "PMIX_MCA_ptl_base_if_include": "lo",
}
CROWDED = {
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_MCA_mpi_yield_when_idle": "1",
}
"""For more ranks than cores, which serve to count messages."""


def result_of(command: list[str], settings: Mapping[str, str] = {}) -> Any:
    environment = {**ONE_MACHINE, **settings, **os.environ}
    done = subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout.decode().rpartition(MARK)[2])


def call(function: Callable[..., Any], *arguments: Any, ranks: int = 2) -> Any:
    words = [function.__module__, function.__name__, json.dumps(arguments, default=str)]
    command = ["mpiexec", "-n", str(ranks), sys.executable, "-m", __name__, *words]
    return result_of(command, CROWDED if ranks > (os.cpu_count() or 1) else {})


if __name__ == "__main__":
    default_to_one_thread()
    start_petsc(comm=mpi().COMM_WORLD)
    try:
        result = getattr(import_module(sys.argv[1]), sys.argv[2])(*json.loads(sys.argv[3]))
    except BaseException:
        sys.excepthook(*sys.exc_info())  # type: ignore[arg-type]
        mpi().COMM_WORLD.Abort(1)
    if mpi().COMM_WORLD.rank == 0:
        print(MARK + json.dumps(result))
