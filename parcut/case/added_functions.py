"""The functions that depend on the case: its tables of data, and the random microstructures."""

import zlib
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

from parcut.case.specs.data import DataSpec
from parcut.case.specs.formula import AXES
from parcut.expressions.families import MEMBER
from parcut.expressions.graph import Graph
from parcut.expressions.microstructure import Grains, Noise, RandomBox, Voronoi
from parcut.expressions.operations import Interval, Operation, Switch
from parcut.expressions.tokens import ExpressionError

MICROSTRUCTURES = {"noise": "length", "voronoi": "n", "grains": "n"}
"""Each with the name of its argument."""
NEEDS_FAMILY = (
    "grains(...) shares its cells among the members of one family; call it in the initial of a "
    "field with a count, or use voronoi(...) for the number of the cell"
)


class Surroundings(NamedTuple):
    """What these functions need from the rest of the case."""

    box: RandomBox
    data: Mapping[str, DataSpec]


def microstructure(
    graph: Graph, box: RandomBox, name: str, argument: int, call: str, family: str | None
) -> int:
    """The node of one call. ``call`` tells it from all other calls of the case, and ``family``
    is the one in whose table it stands."""
    if (size := graph.value(argument)) is None:
        raise ExpressionError(
            f"the {MICROSTRUCTURES[name]} in {name}(...) must be a constant; give a number, and "
            "leave out x, y and z, on which it depends by itself"
        )
    operands = [graph.variable(axis) for axis in AXES[: len(box.domain)]]
    if name == "voronoi":
        cells = Voronoi(box, size)
        record = Operation(name, cells, cells.bounds_in, (), switch=Switch(True), source=cells)
        return graph.apply(record, *operands)
    if name == "noise":
        source: Noise | Grains = Noise(box, size, stream=zlib.crc32(call.encode()))
    else:
        source = Grains(box, size, _count(graph, family))
    member = graph.variable(MEMBER) if graph.families else graph.constant(1.0)
    record = Operation(name, partial(_value, source), partial(_bounds, source), None, source=source)
    return graph.apply(record, member, *operands)


def _count(graph: Graph, family: str | None) -> int:
    counts = {graph.families[family]} if family else set(graph.families.values())
    if len(counts) != 1:
        raise ExpressionError(NEEDS_FAMILY)
    return counts.pop()


def _value(source: Noise | Grains, member: Any, *coordinates: Any) -> Any:
    return source(*coordinates, member=member)


def _bounds(source: Noise | Grains, *operands: Interval) -> Interval:
    return source.bounds
