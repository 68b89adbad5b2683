"""Everything that a run writes while it steps, and when."""

import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from parcut.case import Case, case_text
from parcut.errors import RunError
from parcut.model.schedule import Schedule
from parcut.output import files, mpi_io
from parcut.output import folder as layout
from parcut.output.checkpoints import write_checkpoint
from parcut.output.costs import WriteCosts
from parcut.output.history import History
from parcut.output.snapshots import Snapshots
from parcut.output.state import State
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Mesh


class Recorder:
    """Collective throughout. ``saved`` is the ``output`` part of a checkpoint's record, and
    ``stacks`` is how many copies of the fields a full checkpoint holds.

    A history row costs no communication. If one cannot be written, ``troubled`` becomes true on
    the first rank, and ``flush`` raises the error on all.
    """

    def __init__(
        self, case: Case, folder: Path, mesh: Mesh, saved: dict[str, Any] | None, stacks: int = 1
    ) -> None:
        self._case, self._folder, self._mesh, self._text = case, folder, mesh, case_text(case)
        self._schedule, begin = Schedule(case), case.time.begin
        saved = saved or {"step": -1, "time": begin, "cutoff": 0.0, "last_row": -1, "frames": []}
        self._last_row = saved["last_row"]
        self._step, self._time, self._cutoff = saved["step"], saved["time"], saved["cutoff"]
        self._snapshots = Snapshots(folder, mesh, case, self._text, list(saved["frames"]))
        self._history: History | None = None
        self._trouble: RunError | None = None
        self._last_checkpoint = time.monotonic()
        self.saved_step = self._step
        """That of the newest checkpoint."""
        self.costs = WriteCosts(case, mesh, stacks)
        mesh.team.on_root(self._open)
        self._snapshots.index()

    def _open(self) -> None:
        layout.rewind(self._folder, self._text, len(self._snapshots.times))
        self._history = History(self._folder / layout.HISTORY, self._case, self._last_row)
        self._mesh.on_close(self._history.close)

    def obstacle(self) -> str | None:
        """Why several ranks cannot write a file together."""
        team, path = self._mesh.team, self._folder / layout.CASE
        with team.agreed(), files.writing(path):
            # A rank that cannot see the folder is named when it first writes.
            mine = mpi_io.obstacle(path) if team.size > 1 and path.exists() else None
        return team.lowest(mine)

    @property
    def troubled(self) -> bool:
        return self._trouble is not None

    @property
    def checkpoint_is_overdue(self) -> bool:
        """By this rank's clock."""
        interval = self._case.output.checkpoint_seconds
        return interval is not None and time.monotonic() - self._last_checkpoint >= interval

    def observe(self, state: State, seconds: float) -> None:
        """A resume may show its state again as the final one, which adds only what is missing."""
        if state.step > self._step:
            self._cutoff = max(self._cutoff, state.cutoff)
        due = self._schedule.row_is_due(state.step, self._time, state.time, state.final)
        if state.step > self._last_row and due:
            try:
                if self._history and not self.troubled:
                    self._history.add(state, self._cutoff, seconds)
            except RunError as error:
                self._trouble = error
            self._cutoff, self._last_row = 0.0, state.step
        if self._frame_is_due(state):
            start = time.monotonic()
            self._snapshots.write(state)
            self.costs.frame_took(time.monotonic() - start)
        self._step, self._time = state.step, state.time

    def _frame_is_due(self, state: State) -> bool:
        if state.step == self._step and self._snapshots.times[-1:] == [self._time]:
            return False
        return self._schedule.snapshot_is_due(state.step, self._time, state.time, state.final)

    def flush(self) -> None:
        """Put all output so far on disk."""
        self._mesh.team.on_root(self._sync)
        self._snapshots.index()

    def _sync(self) -> None:
        if self._trouble:
            raise self._trouble
        assert self._history is not None
        self._history.sync()

    def checkpoint(
        self, record: dict[str, Any], blocks: Mapping[str, Array], version: int = 1
    ) -> None:
        """Output comes first, so that a checkpoint never promises a row or frame that is lost."""
        start = time.monotonic()
        self.flush()
        own = {"step": self._step, "time": self._time, "cutoff": self._cutoff}
        own |= {"last_row": self._last_row, "frames": self._snapshots.times}
        record = record | {"output": own}
        write_checkpoint(self._folder, self._mesh, self._text, record, blocks, version)
        self._last_checkpoint, self.saved_step = time.monotonic(), record["step"]
        self.costs.checkpoint_took(self._last_checkpoint - start, len(blocks))
