"""The XDMF file that lists a series of snapshots or slices for ParaView."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from xml.sax.saxutils import escape, quoteattr

from parcut.case.specs.formula import AXES
from parcut.output import files

_END = "    </Grid>\n  </Domain>\n</Xdmf>\n"


class Frame(NamedTuple):
    """One HDF5 file of a series."""

    path: str
    """From the folder of the XDMF file."""
    time: float
    shape: tuple[int, ...]
    members: tuple[str, ...]
    precision: int
    """The bytes of one value."""


class XdmfFile:
    """A frame is added in place of the closing tags, so its cost does not grow with the series.

    It is used on one rank. ``remark`` says what the coordinates mean, if they are not Cartesian.
    """

    def __init__(self, path: Path, title: str, remark: str) -> None:
        self._path = path
        self._written: tuple[int, int] | None = None
        information = f'    <Information Name="coordinates" Value={quoteattr(remark)} />\n'
        self._start = (
            '<?xml version="1.0"?>\n<Xdmf Version="2.0">\n  <Domain>\n'
            + information * bool(remark)
            + f"    <Grid Name={quoteattr(title)} "
            + 'GridType="Collection" CollectionType="Temporal">\n'
        )

    def write(self, frames: Iterable[Frame]) -> None:
        """The whole file, unless there is no frame."""
        if grids := "".join(map(_grid, frames)):
            files.write_text(self._path, self._start + grids + _END)
            with files.writing(self._path):
                self._written = _stamp(self._path.stat())

    def append(self, frame: Frame) -> bool:
        """False if the file is not as it was left, and must be written whole."""
        try:
            descriptor = os.open(self._path, os.O_WRONLY)
        except OSError:
            return False
        try:
            if _stamp(status := os.fstat(descriptor)) != self._written:
                return False
            data, place = (_grid(frame) + _END).encode(), status.st_size - len(_END)
            with suppress(OSError):
                if os.pwrite(descriptor, data, place) == len(data):
                    self._written = _stamp(os.fstat(descriptor))
                    return True
            # The disk is full, so leave the frames so far readable.
            with suppress(OSError):
                os.ftruncate(descriptor, status.st_size)
                os.pwrite(descriptor, _END.encode(), place)
            return False
        finally:
            os.close(descriptor)


def _stamp(status: os.stat_result) -> tuple[int, int]:
    return status.st_ino, status.st_size


def _grid(frame: Frame) -> str:
    """The grid always has three axes, the absent ones with a single node at 0."""
    sizes, path = frame.shape[::-1], escape(frame.path)
    shape = " ".join(map(str, (1, 1, *frame.shape)[-3:]))

    def item(dimensions: object, precision: int, text: str, form: str = "HDF") -> str:
        return (
            f'          <DataItem NumberType="Float" Precision="{precision}" '
            f'Dimensions="{dimensions}" Format="{form}">{text}</DataItem>'
        )

    lines = [
        '      <Grid Name="box" GridType="Uniform">',
        f'        <Time Value="{frame.time!r}" />',
        f'        <Topology TopologyType="3DRectMesh" Dimensions="{shape}" />',
        '        <Geometry GeometryType="VXVYVZ">',
        *(item(size, 8, f"{path}:/{axis}") for axis, size in zip(AXES, sizes, strict=False)),
        *[item(1, 8, "0", "XML")] * (3 - len(sizes)),
        "        </Geometry>",
    ]
    for name in frame.members:
        lines += [
            f'        <Attribute Name={quoteattr(name)} AttributeType="Scalar" Center="Node">',
            item(shape, frame.precision, f"{path}:/{escape(name)}"),
            "        </Attribute>",
        ]
    return "\n".join([*lines, "      </Grid>\n"])
