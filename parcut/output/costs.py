"""How long a run's writes take, so that a job can stop with just enough time for them."""

from collections.abc import Mapping
from typing import Any

from parcut.case import Case
from parcut.space.grid.mesh import Mesh

ASSUMED_BYTES_PER_SECOND = 5e7
"""Until a write has been timed. It only brings a job's first checkpoint forward."""


class WriteCosts:
    """In seconds. A full checkpoint is as large as ``stacks`` frames."""

    def __init__(self, case: Case, mesh: Mesh, stacks: int) -> None:
        self._team, self._members, self._stacks = mesh.team, len(case.members), stacks
        self._has_frames = case.output.every != "never"
        self._assumed = 8 * mesh.nodes * self._members / ASSUMED_BYTES_PER_SECOND
        self._frame = self._checkpoint = 0.0

    @property
    def frame(self) -> float:
        return (self._frame or self.checkpoint / self._stacks) * self._has_frames

    @property
    def checkpoint(self) -> float:
        return self._checkpoint or (self._frame or self._assumed) * self._stacks

    def frame_took(self, seconds: float) -> None:
        self._frame = seconds

    def checkpoint_took(self, seconds: float, datasets: int) -> None:
        """An early one has less history than those to come."""
        self._checkpoint = seconds * max(self._stacks * self._members / datasets, 1)

    def measured(self) -> dict[str, float | None]:
        """For the summary, and so for the next job. Collective."""
        return {"checkpoint_seconds": self._team.reduce([self._checkpoint])[0][0] or None}

    def recall(self, summary: Mapping[str, Any]) -> None:
        """Take over what the job before measured, if it had as many ranks."""
        seconds = summary.get("checkpoint_seconds")
        if isinstance(seconds, float) and seconds > 0 and summary.get("ranks") == self._team.size:
            self._checkpoint = seconds
