"""The XDMF description of a series of snapshots."""

from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

from parcut.space.grid.axis import Axis


def xdmf_text(
    axes: Sequence[Axis], members: Sequence[str], frames: Sequence[tuple[Path, float]]
) -> str:
    """``frames`` are paths relative to the XDMF file, with their times.

    The grid always has three axes, the absent ones with a single node at 0.
    """
    sizes = [axis.size for axis in axes] + [1] * (3 - len(axes))
    dimensions = " ".join(map(str, reversed(sizes)))
    add = ElementTree.SubElement

    def data(parent: ElementTree.Element, shape: str, kind: str, text: str) -> None:
        numbers = {"NumberType": "Float", "Precision": "8"}
        add(parent, "DataItem", numbers, Dimensions=shape, Format=kind).text = text

    root = ElementTree.Element("Xdmf", Version="2.0")
    title = members[0] if len(members) == 1 else "fields"
    series = add(
        add(root, "Domain"), "Grid", Name=title, GridType="Collection", CollectionType="Temporal"
    )
    for path, time in frames:
        grid = add(series, "Grid", Name="box", GridType="Uniform")
        add(grid, "Time", Value=repr(time))
        add(grid, "Topology", TopologyType="3DRectMesh", Dimensions=dimensions)
        geometry = add(grid, "Geometry", GeometryType="VXVYVZ")
        for axis in axes:
            data(geometry, str(axis.size), "HDF", f"{path.as_posix()}:/{axis.name}")
        for _ in range(3 - len(axes)):
            data(geometry, "1", "XML", "0")
        for name in members:
            field = add(grid, "Attribute", Name=name, AttributeType="Scalar", Center="Node")
            data(field, dimensions, "HDF", f"{path.as_posix()}:/{name}")
    ElementTree.indent(root)
    return '<?xml version="1.0"?>\n' + ElementTree.tostring(root, "unicode") + "\n"
