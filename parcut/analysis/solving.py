"""A run that is held in memory, for notebooks and fits."""

import math
import time
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np

from parcut.analysis.memory import require_memory
from parcut.analysis.run import Run, by_column
from parcut.analysis.series import Series, Slice
from parcut.api import run
from parcut.case import Case
from parcut.errors import InputError
from parcut.expressions.spelling import shown
from parcut.model.schedule import Schedule
from parcut.output.history import columns_of, row_of
from parcut.output.snapshot_file import Snapshot
from parcut.output.state import State
from parcut.parallel.libraries import mpi
from parcut.simulation.plan import make_plan
from parcut.space.grid.axis import axes_of
from parcut.space.grid.lobatto import Array
from parcut.space.sampling.elements import sample

ROW_BYTES = 40
"""For each number of the history: a Python float in a tuple, and then its place in an array."""


def solve(case: Case) -> Run:
    """Solve a case on this process alone, and keep its history, snapshots and slices in memory.

    No file is written. Under ``mpiexec``, each process solves the case that it was given.
    """
    if not isinstance(case, Case):
        raise InputError(f"{shown(case)} is not a Case. Make one with load_case or make_case.")
    keeper = _Keeper(case)
    summary = run(case, comm=mpi().COMM_SELF, observers=[keeper])
    return _HeldRun(case, keeper, summary)


class _HeldSnapshot(Snapshot):
    """``cut`` has a slice's position along each axis that it cuts, by the number of the axis."""

    def __init__(
        self, case: Case, state: State, members: tuple[str, ...], cut: Mapping[int, float]
    ) -> None:
        self.case, self.time, self.members = case, state.time, members
        self.axes = tuple(axis for a, axis in enumerate(axes_of(case)) if a not in cut)
        self._values = {name: self._kept(state, name, cut) for name in members}

    def _kept(self, state: State, member: str, cut: Mapping[int, float]) -> Array:
        values = state.fields[member]
        if cut:
            (spec,) = (spec for spec in self.case.fields if member in spec.members)
            points = [
                np.array([cut[a]]) if a in cut else at for a, at in enumerate(state.coordinates)
            ]
            values = sample(values, axes_of(self.case, spec), points)[0]
        values = values.reshape([axis.size for axis in reversed(self.axes)])
        kept = values.astype(_number_type(self.case))
        kept.flags.writeable = False
        return kept

    def datasets(self, members: Sequence[str]) -> AbstractContextManager[list[Any]]:
        return nullcontext([self._values[name] for name in members])


class _Keeper:
    """An observer that keeps what a run with a folder writes."""

    def __init__(self, case: Case) -> None:
        self._case, self._schedule = case, Schedule(case)
        self._paces = {"": self._schedule.snapshots, **self._schedule.slices}
        self._before, self._cutoff, self._began = case.time.begin, 0.0, math.nan
        self.rows: list[tuple[float, ...]] = []
        self.snapshots: dict[str, list[Snapshot]] = {name: [] for name in self._paces}
        """Of each slice, and of the whole mesh under the empty name."""
        self._require_room()

    def __call__(self, state: State) -> None:
        case, step = self._case, (state.step, self._before, state.time, state.final)
        if state.step == 0:
            self._began = time.monotonic()
        self._before, self._cutoff = state.time, max(self._cutoff, state.cutoff)
        if self._schedule.row_is_due(*step):
            row = row_of(case, state, self._cutoff, time.monotonic() - self._began)
            self.rows.append(tuple(row.values()))
            self._cutoff = 0.0
        for name, pace in self._paces.items():
            if pace.is_due(*step):
                members = case.output.members(case.fields, name)
                self.snapshots[name].append(_HeldSnapshot(case, state, members, self._cut(name)))

    def _cut(self, name: str) -> Mapping[int, float]:
        return self._case.output.slices[name].at if name else {}

    def _require_room(self) -> None:
        case, plan = self._case, make_plan(self._case, 1)
        kept = ROW_BYTES * len(columns_of(case)) * self._schedule.history_rows(plan.steps)
        for name, pace in self._paces.items():
            sizes = [axis.size for a, axis in enumerate(axes_of(case)) if a not in self._cut(name)]
            values = math.prod(sizes) * len(case.output.members(case.fields, name))
            kept += self._schedule.frames(pace, plan.steps) * values * _number_type(case).itemsize
        require_memory(
            plan.bytes_per_rank + kept,
            "solve keeps the history and all snapshots, and so",
            "Keep fewer (output.every, output.history_every), take a coarser mesh, or write a "
            "folder with parcut.run.",
        )


class _HeldRun(Run):
    def __init__(self, case: Case, keeper: _Keeper, summary: dict[str, Any]) -> None:
        Series.__init__(self, case, keeper.snapshots.pop(""), f"the run of {case.name}")
        self.folder, self.summary = None, summary
        self.history = by_column(columns_of(case), np.array(keeper.rows, float))
        self.slices = {
            name: Slice(case, own, f"slice {name}") for name, own in keeper.snapshots.items()
        }


def _number_type(case: Case) -> np.dtype[Any]:
    return np.dtype(np.float32 if case.output.precision == "single" else np.float64)
