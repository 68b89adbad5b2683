"""Solving on all ranks, and calling a study's function under mpiexec.

python -m validation.ranks MODULE FUNCTION
"""

import json
import os
import subprocess
import sys
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np

import parcut
from parcut.parallel.libraries import mpi
from parcut.space.grid.axis import axes_of
from validation.runs import Result

RANKS = (1, 2, 3, 4)
LAUNCH = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "PMIX_MCA_ptl_base_if_include": "lo",
}
"""Four ranks on one machine of any size, with no network."""
ENVIRONMENT = os.environ | LAUNCH
"""Taken before MPI starts here, so that a child does not take itself for one of these ranks."""


def solve_together(case: parcut.Case, field: str = "u") -> Result:
    """Every rank gets the whole of one field at the end, which suits small meshes alone."""
    states = []

    def keep(state: parcut.State) -> None:
        if state.final:
            whole = np.empty([axis.size for axis in reversed(axes_of(case))])
            for block, values in mpi().COMM_WORLD.allgather((state.block, state.fields[field])):
                whole[block] = values
            states.append(replace(state, u=whole))

    return Result(case, parcut.run(case, observers=[keep]), states)


def on_ranks(function: Callable[[], Any], ranks: int) -> Any:
    """What a function at the top of a module returns on so many ranks, as JSON carries it."""
    program = [sys.executable, "-m", __name__, function.__module__, function.__name__]
    done = subprocess.run(
        ["mpiexec", "-n", str(ranks), *program], env=ENVIRONMENT, capture_output=True, text=True
    )
    if done.returncode:
        raise RuntimeError(f"{function.__name__} failed on {ranks} ranks:\n{done.stderr}")
    return json.loads(done.stdout.splitlines()[-1])


if __name__ == "__main__":
    result = getattr(import_module(sys.argv[1]), sys.argv[2])()
    if mpi().COMM_WORLD.rank == 0:
        print(json.dumps(result))
