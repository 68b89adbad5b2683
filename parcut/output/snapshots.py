"""Writing snapshots, and the XDMF file that lists them."""

import time
from pathlib import Path
from typing import Any

import numpy as np

from parcut.case import Case
from parcut.output import files
from parcut.output.fields import write_fields
from parcut.output.folder import XDMF, snapshot_path
from parcut.output.snapshot_file import format_version
from parcut.output.state import State
from parcut.output.xdmf import xdmf_text
from parcut.space.grid.layout import pieces
from parcut.space.grid.mesh import Mesh

DATASET_BYTES = 1024
"""Room for one dataset's header and its links to the coordinates."""


class Snapshots:
    """``times[n]`` is the time of frame n. Every method is collective."""

    def __init__(
        self, folder: Path, mesh: Mesh, case: Case, case_text: str, times: list[float]
    ) -> None:
        self._folder, self._mesh, self._case, self._case_text = folder, mesh, case, case_text
        self.times = times
        self._next_index = 0.0

    def write(self, state: State) -> None:
        fields = state.fields if self._case.has_fields else {"u": state.u}
        blocks = {name: fields[name] for name in self._case.members}

        def describe(file: Any) -> None:
            file.attrs.update(
                time=state.time,
                step=state.step,
                format_version=format_version(self._case),
                case=self._case_text,
            )
            for dimension, axis in enumerate(reversed(self._mesh.axes)):
                scale = file.create_dataset(axis.name, (axis.size,), "<f8")
                for (part,) in pieces([axis.size], 1 << 18):
                    scale[part] = axis.nodes(np.arange(part.start, part.stop))
                scale.make_scale(axis.name)
                for name in blocks:
                    file[name].dims[dimension].attach_scale(scale)

        path = snapshot_path(self._folder, len(self.times))
        text_bytes = len(self._case_text.encode()) + DATASET_BYTES * len(blocks)
        write_fields(self._mesh, path, blocks, describe, text_bytes)
        self.times.append(state.time)
        self._mesh.team.on_root(self._index, len(self.times) * len(blocks) > 100)

    def index(self) -> None:
        """Bring the XDMF file up to date."""
        self._mesh.team.on_root(self._index, False)

    def _index(self, may_lag: bool) -> None:
        """The file is rewritten whole, so a long series is listed less often than it grows."""
        start = time.monotonic()
        if may_lag and start < self._next_index:
            return
        paths = ((snapshot_path(self._folder, n), at) for n, at in enumerate(self.times))
        frames = [(path.relative_to(self._folder), at) for path, at in paths if path.exists()]
        if frames:
            text = xdmf_text(self._mesh.axes, self._case.members, frames)
            files.write_text(self._folder / XDMF, text)
        self._next_index = start + 20 * (time.monotonic() - start)
