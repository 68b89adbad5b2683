"""A small run with every kind of output, ways to interrupt it, and comparisons of folders."""

import signal
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

import parcut
from parcut.parallel.libraries import hdf5, mpi
from support import launch
from support.needs import wait_for

CASE = Path(__file__).with_name("small.toml")
COUPLED = CASE.with_name("coupled.toml")
IMPLICIT = CASE.with_name("implicit.toml")
DT = 2.0**-9
ENDLESS = {"time.end": 2.0**20, "output.every": "never", "output.checkpoint_every": "never"}


def case(changes=None, source=CASE):
    return parcut.load_case(source, changes)


def solve(folder, changes=None, *, source=CASE, stop_after=None, comm=None, **options):
    """Run in this process. To stop, the last rank alone gets a real signal in that step."""
    comm = comm or mpi().COMM_WORLD

    def interrupt(state):
        if state.step + 1 == stop_after and comm.rank == comm.size - 1:
            signal.raise_signal(signal.SIGUSR1)

    observers = [interrupt, *options.pop("observers", ())]
    summary = parcut.run(case(changes, source), folder, comm=comm, observers=observers, **options)
    comm.Barrier()
    if stop_after:
        assert (summary["status"], summary["steps"]) == ("stopped", stop_after)
    return summary


def command(folder, changes=None, *flags, source=CASE):
    return [*launch.PARCUT, "run", source, "-o", folder, *launch.settings(changes or {}), *flags]


def rows_written(folder):
    try:
        return max((Path(folder) / "history.csv").read_bytes().count(b"\n") - 1, 0)
    except FileNotFoundError:
        return 0


def wait_for_steps(process, folder):
    wait_for(lambda: rows_written(folder) > 3 or process.poll() is not None, lambda: "no steps")
    assert process.poll() is None, process.communicate()


def rank_process(process, rank):
    """The process id of one rank of a started mpiexec."""
    for member in launch.members(process):
        try:
            variables = Path(f"/proc/{member}/environ").read_bytes().split(b"\0")
        except OSError:
            continue
        if {b"OMPI_COMM_WORLD_RANK=%d" % rank, b"PMI_RANK=%d" % rank} & set(variables):
            return member
    raise ProcessLookupError(rank)


def checkpoints(folder):
    return sorted(Path(folder).glob("checkpoints/*.h5"))


def contents(folder):
    """Every name in the folder, hidden ones too, with its bytes."""
    paths = Path(folder).rglob("*")
    return {str(path.relative_to(folder)): path.is_file() and path.read_bytes() for path in paths}


def fields(path):
    with hdf5().File(path, "r", locking=False) as file:
        header = {name: file.attrs[name] for name in ("step", "time")}
        return header | {name: dataset[...] for name, dataset in file.items()}


def results(folder):
    """All the numbers of a run that do not measure the machine."""
    folder, summary = Path(folder), launch.summary(folder)
    found = {name: summary[name] for name in ("time", "steps", "rejected_steps")}
    found |= {name: summary[name] or 0 for name in ("energy", "max_cutoff")}
    for member, figures in summary.get("fields", {"u": summary}).items():
        found |= {f"{member} {name}": figures[name] or 0 for name in ("min", "max", "mass")}
    rows = launch.history(folder)
    found |= {f"history {key}": [row[key] for row in rows] for key in rows[0] if key != "seconds"}
    for path in sorted(folder.glob("snapshots/*.h5")):
        found |= {f"{path.name} {name}": value for name, value in fields(path).items()}
    times = ElementTree.parse(folder / "solution.xdmf").iter("Time")
    return found | {"xdmf": [float(time.get("Value")) for time in times]}


def assert_same_run(folder, unbroken, tolerance=0.0):
    """With no tolerance, the same bits."""
    ours, theirs = results(folder), results(unbroken)
    assert launch.summary(folder)["status"] == "finished"
    assert list(ours) == list(theirs)
    assert not list(Path(folder).rglob(".*")), "a lock or an unfinished file is left"
    for name in ours:
        assert np.shape(ours[name]) == np.shape(theirs[name]), name
        np.testing.assert_allclose(ours[name], theirs[name], 0, tolerance, err_msg=name)


def messages(result):
    """parcut's own error messages, without the launcher's."""
    return [line for line in result.stderr.splitlines() if line.startswith("parcut: ")]
