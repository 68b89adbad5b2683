"""Finding out that a rank has left, where the others would wait for it for ever.

Python has no hook for ``sys.exit``, and a rank may well end early while the first one draws its
figures. So a rank that leaves only says so, and the job is aborted if the others then need it.
"""

import atexit
import time
from functools import cache
from typing import Any

import numpy as np

from parcut.parallel.aborting import LAST_WORDS, abort
from parcut.parallel.libraries import mpi

_open: list["RollCall"] = []
_unanswered: list[tuple[Any, Any, Any]] = []
"""Of each ``leave`` that not all ranks have matched yet: the request, its buffer and its
communicator."""


class RollCall:
    """Making one is collective. Each rank answers it with ``stay``, and once with ``leave``."""

    def __init__(self, comm: Any) -> None:
        self._comm = comm.Dup() if comm.size > 1 else None
        if self._comm is not None:
            _leave_at_exit()
            _open.append(self)

    def stay(self, what: str) -> None:
        """Wait for the other ranks. ``what`` is what they would go on with, for the message."""
        if (comm := self._comm) is None:
            return
        request, answers = self._answer(comm, leaving=False)
        request.Wait()
        gone, first_left = answers
        if gone < comm.size:
            time.sleep(LAST_WORDS * (1 if comm.rank == first_left else 10))
            abort(f"rank {gone} has left, so the others cannot go on with {what}.")

    def leave(self) -> None:
        """Does not wait, because the other ranks may be in a collective call of the user's."""
        if (comm := self._comm) is not None and not mpi().Is_finalized():
            self._comm = None
            _open.remove(self)
            _unanswered.append((*self._answer(comm, leaving=True), comm))
            _collect()

    @staticmethod
    def _answer(comm: Any, leaving: bool) -> tuple[Any, Any]:
        """The buffer gets the lowest rank that leaves, and the lowest that stays."""
        answers = np.array([comm.rank, comm.size] if leaving else [comm.size, comm.rank], np.int32)
        return comm.Iallreduce(mpi().IN_PLACE, answers, mpi().MIN), answers


@cache
def of_the_world() -> RollCall:
    return RollCall(mpi().COMM_WORLD)


def _collect() -> None:
    for n, (request, _, comm) in reversed(list(enumerate(_unanswered))):
        if request.Test():
            del _unanswered[n]
            comm.Free()


@cache
def _leave_at_exit() -> None:
    def leave_all(*ignored: object) -> None:
        if not mpi().Is_finalized():
            for roll_call in _open.copy():
                roll_call.leave()
            while _unanswered:
                time.sleep(1e-3)
                _collect()

    atexit.register(leave_all)
    # MPI_Finalize deletes this attribute first, which serves a script that calls it itself.
    mpi().COMM_SELF.Set_attr(mpi().Comm.Create_keyval(delete_fn=leave_all), None)
