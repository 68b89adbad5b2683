"""Time runs by the parcut in a given folder: whole_run.py FOLDER JOBS.

JOBS is JSON: a list of a case, its overrides, and a file for its last fields or null. This imports
nothing but the public API, which every release has. Loading the libraries is not timed.
"""

import json
import os
import resource
import sys
import time
from collections import deque


def main(root: str, jobs: str) -> None:
    sys.path.insert(0, root)
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    import numpy as np

    import parcut

    assert parcut.__file__.startswith(root), f"{parcut.__file__} is not in {root}"
    parcut.run(parcut.load_case("flory-huggins-1d", {"time.end": 1e-4, "time.steps": 2}))
    from mpi4py.MPI import COMM_WORLD as WORLD

    reports = []
    for name, overrides, file in json.loads(jobs):
        WORLD.Barrier()
        start = time.perf_counter()
        try:
            (state,) = deque(parcut.iterate(parcut.load_case(name, overrides)), maxlen=1)
        except parcut.InputError as refusal:
            reports.append({"refused": str(refusal)})
            continue
        seconds = max(WORLD.allgather(time.perf_counter() - start))
        peak = WORLD.allreduce(1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
        reports.append({"seconds": seconds, "bytes": peak, "steps": state.step})
        if file:
            np.savez(file, **{member: state.fields[member] for member in state.ranges})
    if WORLD.rank == 0:
        print("result: " + json.dumps(reports))


if __name__ == "__main__":
    main(*sys.argv[1:])
