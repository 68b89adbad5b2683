"""A formula's value at one point, from the fields and their gradients there."""

from collections.abc import Sequence
from functools import reduce
from typing import TYPE_CHECKING

import numpy as np

from parcut.case.specs.output import Probe
from parcut.equations.terms.base import split_gradient
from parcut.floating_point import unwarned
from parcut.space.grid.axis import Axis, Indices
from parcut.space.grid.lobatto import Array
from parcut.space.grid.vector import Vector

if TYPE_CHECKING:
    from parcut.equations.system import System


class PointProbe:
    """Each rank weighs those nodes of the point's cell that it holds."""

    def __init__(self, system: "System", probe: Probe) -> None:
        self._formula, self._variables, mesh = probe.value, system.variables, system.mesh
        self._place = {axis.name: at for axis, at in zip(mesh.axes, probe.at, strict=True)}
        self._weights: dict[str, tuple[int | slice, tuple[Indices, ...], list[Array]]] = {}
        for variable in sorted(probe.value.variables):
            name, direction = split_gradient(variable)
            if name not in self._variables.rows:
                continue
            axes = system.components[list(self._variables.rows).index(name)].linear.medium.axes
            lines = [
                _line(axis, at, a == direction, *mesh.ranges[a])
                for a, (axis, at) in enumerate(zip(axes, probe.at, strict=True))
            ]
            nodes = np.ix_(*(nodes for nodes, _ in reversed(lines)))
            self._weights[variable] = self._variables.rows[name], nodes, [w for _, w in lines]

    def shares(self, u: Vector, time: float) -> list[float]:
        found = []
        for rows, nodes, weights in self._weights.values():
            values = reduce(np.matmul, weights, u.array[rows][..., *nodes])
            found += np.ravel(values).tolist()
        return found

    def value(self, sums: Sequence[float], time: float) -> float:
        values, first = self._variables.at(time) | self._place, 0
        shape = [1] * len(self._place)
        for variable, (rows, _, _) in self._weights.items():
            count = 1 if isinstance(rows, int) else rows.stop - rows.start
            found = np.array(sums[first : first + count])
            values[variable] = found.reshape(shape if isinstance(rows, int) else [-1, *shape])
            first += count
        with unwarned:
            return float(np.ravel(self._formula(values))[0])


def _line(axis: Axis, at: float, is_slope: bool, start: int, stop: int) -> tuple[Indices, Array]:
    """The rank's nodes that bear on a point of the axis, and their weights."""
    nodes, weights = (each[0] for each in axis.interpolation(np.array([at])))
    if is_slope:
        weights = weights @ axis.cell_rules(axis.locate(np.array([at]))[0])[2][0]
    mine = (nodes >= start) & (nodes < stop)
    return nodes[mine] - start, weights[mine]
