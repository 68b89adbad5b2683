"""The ranks of one run, and how they agree."""

import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, NoReturn, TypeVar

import numpy as np

from parcut.errors import ParcutError, RunError
from parcut.floating_point import unwarned
from parcut.parallel.aborting import LAST_WORDS, abort, abort_on_uncaught_exception
from parcut.parallel.environment import require_matching_launcher
from parcut.parallel.libraries import mpi, mpi_name
from parcut.parallel.roll_call import of_the_world

Result = TypeVar("Result")
PATIENCE = 10.0
"""Seconds that a failing rank waits for the others to fail with it."""
OUT_OF_MEMORY = "ran out of memory. Ask for more (see also ulimit -v), or use more ranks."


class Team:
    """A private copy of a communicator. Every method but ``abort`` is collective.

    There are two ways to fail. An expected error is agreed, and raised on all ranks as a
    ``ParcutError``. Anything else aborts them all.
    """

    def __init__(self, comm: Any = None) -> None:
        require_matching_launcher(mpi().COMM_WORLD.size, mpi_name())
        parent = mpi().COMM_WORLD if comm is None else comm
        if parent.size > 1:
            abort_on_uncaught_exception()
        if parent.size > 1 and parent == mpi().COMM_WORLD:
            of_the_world().stay("a run")
        self.comm = parent.Dup()
        self._failures = self.comm.Dup()
        self.rank, self.size = self.comm.rank, self.comm.size
        self.is_root = self.rank == 0

    def close(self) -> None:
        self._failures.Free()
        self.comm.Free()

    def reduce(
        self, maxima: Sequence[float] = (), sums: Sequence[float] = ()
    ) -> tuple[list[float], list[float]]:
        """Maxima and sums over the ranks in a single reduction. A nan spreads to all."""
        if self.size == 1:
            return list(map(float, maxima)), list(map(float, sums))
        slots = 1 << max(len(maxima), len(sums), 8).bit_length()
        mine, total = np.zeros((2, 2, slots))
        mine[0, : len(maxima)], mine[1, : len(sums)] = maxima, sums
        record, operation = _max_and_sum(slots)
        self.comm.Allreduce([mine, 1, record], [total, 1, record], operation)
        return total[0, : len(maxima)].tolist(), total[1, : len(sums)].tolist()

    def lowest(self, value: Any) -> Any:
        """The least of the ranks' values that are not None, or None."""
        return self.comm.allreduce(value, op=_lesser)

    @contextmanager
    def agreed(self) -> Iterator[None]:
        """Local work, with no communication, whose ``ParcutError`` is raised on every rank."""
        failure = None
        try:
            yield
        except ParcutError as error:
            failure = self.rank, error
        if (failure := self.lowest(failure)) is not None:
            raise failure[1]

    def on_root(self, action: Callable[..., Result], *arguments: Any) -> Result:
        """Do something on the first rank. All ranks get its result or its ``ParcutError``."""
        outcome: Any = None
        if self.is_root:
            try:
                outcome = action(*arguments)
            except ParcutError as error:
                outcome = error
        outcome = self.comm.bcast(outcome)
        if isinstance(outcome, ParcutError):
            raise outcome
        return outcome

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """Abort all ranks if an exception leaves the block, unless all raise a ``ParcutError``."""
        try:
            yield
        except GeneratorExit:
            raise
        except ParcutError as error:
            # A user's callable or observer can raise one on a single rank.
            all_failed, deadline = self._failures.Ibarrier(), time.monotonic() + PATIENCE
            while not all_failed.Test():
                if time.monotonic() > deadline:
                    self.abort(f"rank {self.rank} failed: {error}")
                time.sleep(1e-3)
            raise
        except BaseException as error:
            # PETSc has an exception of its own, with the code PETSC_ERR_MEM.
            if isinstance(error, MemoryError) or getattr(error, "ierr", None) == 55:
                if self.size == 1:
                    raise RunError(f"The run {OUT_OF_MEMORY}") from error
                self.abort(f"rank {self.rank} {OUT_OF_MEMORY}")
            if self.size == 1:
                raise
            if isinstance(error, SystemExit):
                status = error.code if isinstance(error.code, int) and error.code else 1
                self.abort(f"rank {self.rank} called sys.exit({error.code!r}) in the run.", status)
            self.abort(f"rank {self.rank} failed:\n{traceback.format_exc()}")

    def abort(self, message: str, status: int = 1) -> NoReturn:
        """If many ranks fail alike, the lowest ends the job before the others repeat its words."""
        time.sleep(LAST_WORDS * self.rank.bit_length())
        abort(message, status)


def _lesser(a: Any, b: Any) -> Any:
    return b if a is None else a if b is None else min(a, b)


@cache
def _max_and_sum(slots: int) -> tuple[Any, Any]:
    """A record type, so that MPI never splits the buffer, and the operation on it."""

    def merge(incoming: Any, kept: Any, datatype: Any) -> None:
        new, old = (np.frombuffer(data).reshape(-1, 2, slots) for data in (incoming, kept))
        with unwarned:
            np.maximum(new[:, 0], old[:, 0], out=old[:, 0])
            old[:, 1] += new[:, 1]

    record = mpi().DOUBLE.Create_contiguous(2 * slots).Commit()
    return record, mpi().Op.Create(merge, commute=True)
