"""Solving small cases in this process. Only tests gather a global field."""

from dataclasses import replace

import numpy as np

import parcut
from parcut.parallel.libraries import mpi


def gather(block, box, comm=None):
    """The global array, on every rank."""
    parts = (comm or mpi().COMM_WORLD).allgather((box, np.array(block)))
    whole = np.empty(np.max([[part.stop for part in box] for box, _ in parts], axis=0))
    for box, values in parts:
        whole[box] = values
    return whole


def final_state(case, comm=None):
    """The last state, with the global field as ``u``."""
    for state in parcut.iterate(case, comm=comm):
        if state.final:
            last = replace(state, u=gather(state.u, state.block, comm))
    return last
