"""Everything that a run writes while it steps, and when."""

import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from parcut.case import Case
from parcut.case.writing import saved_case
from parcut.errors import RunError
from parcut.model.schedule import Schedule
from parcut.output import files, mpi_io
from parcut.output import folder as layout
from parcut.output.checkpoints import write_checkpoint
from parcut.output.costs import WriteCosts
from parcut.output.history import History
from parcut.output.series import Series
from parcut.output.state import State
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Mesh

LOOK_SECONDS = 0.5
"""Between looks at the lock and the history's name, each a request to a file server."""
LISTED_FRAMES = 1000
"""Formats 1 and 2 list the time of every snapshot. Beyond this many, a checkpoint takes format 3
and counts them, so that its cost does not grow with the run."""


class Recorder:
    """Collective throughout. ``saved`` is the ``output`` part of a checkpoint's record, and
    ``stacks`` is how many copies of the fields a full checkpoint holds. ``require_held`` is called
    on the first rank, and raises ``RunError`` if the folder is no longer the job's.

    A history row costs no communication. If one cannot be written, ``troubled`` becomes true on
    the first rank, and ``flush`` raises the error on all.
    """

    def __init__(
        self,
        case: Case,
        folder: Path,
        mesh: Mesh,
        saved: dict[str, Any] | None,
        stacks: int = 1,
        require_held: Callable[[], None] = lambda: None,
    ) -> None:
        self._case, self._folder, self._mesh = case, folder, mesh
        self._text = saved_case(case)[0]
        self._schedule, begin = Schedule(case), case.time.begin
        saved = saved or {"step": -1, "time": begin, "cutoff": 0.0, "last_row": -1, "frames": []}
        self._last_row, self._frame_times = saved["last_row"], list(saved["frames"])
        self._step, self._time, self._cutoff = saved["step"], saved["time"], saved["cutoff"]
        self._history: History | None = None
        self._trouble: RunError | None = None
        self._require_held = require_held
        self._last_checkpoint = self._last_look = time.monotonic()
        self.saved_step = self._step
        """That of the newest checkpoint."""
        self.costs = WriteCosts(case, mesh, stacks)
        self._paces = {"": self._schedule.snapshots} | self._schedule.slices
        # A slice that a resume leaves out keeps its files, and goes on if it comes back.
        written = dict.fromkeys(self._paces, (0, None)) | _series_in(saved)
        mesh.team.on_root(self._open, {name: count for name, (count, _) in written.items()})
        self._series = {
            name: Series(folder, mesh, case, self._text, name, *written[name]) for name in written
        }

    def _open(self, frames: Mapping[str, int]) -> None:
        layout.rewind(self._folder, self._case, frames)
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
        step = state.step, self._time, state.time, state.final
        row_is_due = state.step > self._last_row and self._schedule.row_is_due(*step)
        try:
            if self._history and not self.troubled:
                if time.monotonic() - self._last_look > LOOK_SECONDS:
                    self._look()
                if row_is_due:
                    self._history.add(state, self._cutoff, seconds)
        except RunError as error:
            self._trouble = error
        if row_is_due:
            self._cutoff, self._last_row = 0.0, state.step
        start = time.monotonic()
        for name, pace in self._paces.items():
            series = self._series[name]
            shown_again = state.step == self._step and series.last_time == self._time
            if pace.is_due(*step) and not shown_again:
                self._mesh.team.on_root(self._require_held)
                series.write(state)
                if not name:
                    self._frame_times += [state.time] * (series.count <= LISTED_FRAMES)
                    self.costs.frame_took(time.monotonic() - start)
        self._step, self._time = state.step, state.time

    def _look(self) -> None:
        assert self._history is not None
        self._require_held()
        self._history.follow()
        self._last_look = time.monotonic()

    def flush(self) -> list[str]:
        """Put all output so far on disk. Returns the warnings about it."""
        return self._mesh.team.on_root(self._sync)

    def _sync(self) -> list[str]:
        assert self._history is not None
        self._look()
        if self._trouble:
            raise self._trouble
        self._history.sync()
        return self._history.warnings

    def checkpoint(
        self, record: dict[str, Any], blocks: Mapping[str, Array], version: int = 1
    ) -> None:
        """Call ``flush`` first."""
        start = time.monotonic()
        own = {"step": self._step, "time": self._time, "cutoff": self._cutoff}
        own |= {"last_row": self._last_row, "frames": self._frame_times}
        counts = {name: (series.count, series.last_time) for name, series in self._series.items()}
        if counts != _series_in(own):
            own["series"] = counts
        if self._series[""].count > LISTED_FRAMES:
            version = 3
        record = record | {"output": own}
        write_checkpoint(self._folder, self._mesh, self._text, record, blocks, version)
        self._last_checkpoint, self.saved_step = time.monotonic(), record["step"]
        self.costs.checkpoint_took(self._last_checkpoint - start, len(blocks))


def _series_in(saved: Mapping[str, Any]) -> dict[str, tuple[int, float | None]]:
    """The number of frames and the time of the last, by slice. The snapshots' name is empty."""
    times = saved["frames"]
    counts = saved.get("series") or {"": (len(times), times[-1] if times else None)}
    return {name: (count, last) for name, (count, last) in counts.items()}
