"""Writing a run's snapshots or one of its slices: numbered files, and the XDMF that lists them."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from parcut.case import Case
from parcut.case.specs.formula import AXES
from parcut.output.fields import write_fields
from parcut.output.folder import frame_path, frame_paths, xdmf_path
from parcut.output.section import Section
from parcut.output.shared_reading import open_unbuffered
from parcut.output.snapshot_file import format_version
from parcut.output.state import State
from parcut.output.xdmf import Frame, XdmfFile
from parcut.space.grid.layout import pieces
from parcut.space.grid.mesh import Mesh

DATASET_BYTES = 1024
"""Room for one dataset's header and its links to the coordinates."""
SINGLE_RANGE = 1e-30, 3e38
"""Single precision holds all seven digits of a field whose largest magnitude lies in between."""
ROUND_AXES = {"cylindrical": ("radius", "axial position"), "spherical": ("radius",)}


class Series:
    """The slice of this name, or the snapshots if it is empty. Every method is collective.

    ``count`` frames are written already, the last of them at ``last_time``.
    """

    def __init__(
        self,
        folder: Path,
        mesh: Mesh,
        case: Case,
        case_text: str,
        name: str = "",
        count: int = 0,
        last_time: float | None = None,
    ) -> None:
        self._folder, self._case, self._case_text, self._name = folder, case, case_text, name
        self.count, self.last_time = count, last_time
        self._section = Section(mesh, cut.at if (cut := case.output.slices.get(name)) else {})
        geometry = case.mesh.geometry
        self._meanings = dict(
            zip(AXES[: case.dimension], ROUND_AXES.get(geometry, ()), strict=False)
        )
        remark = ", ".join(f"{axis} is the {meaning}" for axis, meaning in self._meanings.items())
        title = name or (case.members[0] if len(case.members) == 1 else "fields")
        self._xdmf = XdmfFile(xdmf_path(folder, name), title, remark and f"{geometry}: {remark}")
        if count:
            mesh.team.on_root(lambda: self._xdmf.write(self._stored_frames()))

    def write(self, state: State) -> None:
        case, section = self._case, self._section
        members = case.output.members(case.fields, self._name)
        walls = {member: spec.boundary for spec in case.fields for member in spec.members}
        blocks = {name: section.of(state.fields[name], walls[name]) for name in members}
        sizes = [max(-state.ranges[name].min, state.ranges[name].max) for name in members]
        fits = all(not size or SINGLE_RANGE[0] < size < SINGLE_RANGE[1] for size in sizes)
        precision = 4 if case.output.precision == "single" and fits else 8
        path = frame_path(self._folder, self.count, self._name)
        text_bytes = len(self._case_text.encode()) + DATASET_BYTES * len(blocks)

        def describe(file: Any) -> None:
            self._describe(file, state, members)

        write_fields(section, path, blocks, describe, text_bytes, precision)
        self.count, self.last_time = self.count + 1, state.time
        frame = Frame(_listed(path), float(state.time), section.global_shape, members, precision)
        section.team.on_root(self._list, frame)

    def _describe(self, file: Any, state: State, members: tuple[str, ...]) -> None:
        version, shape = format_version(self._case), self._section.global_shape
        file.attrs.update(
            time=state.time, step=state.step, format_version=version, case=self._case_text
        )
        if self._name:
            # As a coordinate, the time is what xarray joins the files along.
            file.attrs.update(slice=self._name, coordinates="time")
            file["time"] = float(state.time)
        for axis, size in reversed(list(enumerate(reversed(shape)))):
            scale = file.create_dataset(AXES[axis], (size,), "<f8")
            for (part,) in pieces([size], 1 << 18):
                scale[part] = self._section.nodes(axis, part)
            scale.make_scale(AXES[axis])
            if meaning := self._meanings.get(AXES[axis]):
                scale.attrs["long_name"] = np.bytes_(meaning)
            for name in members:
                file[name].dims[len(shape) - 1 - axis].attach_scale(scale)

    def _list(self, frame: Frame) -> None:
        if not self._xdmf.append(frame):
            self._xdmf.write(self._stored_frames() if self.count > 1 else [frame])

    def _stored_frames(self) -> Iterator[Frame]:
        """As the files describe themselves, because a resume may change what they hold, and the
        user may have removed some."""
        for path in frame_paths(self._folder, self._name):
            with suppress(OSError, KeyError, IndexError), open_unbuffered(path) as file:
                members = tuple(filter(set(file).__contains__, self._case.members))
                first, time = file[members[0]], float(file.attrs["time"])
                yield Frame(_listed(path), time, first.shape, members, first.dtype.itemsize)


def _listed(path: Path) -> str:
    return f"{path.parent.name}/{path.name}"
