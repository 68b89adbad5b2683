"""Two Dirichlet walls whose data differ where they meet. No mesh resolves the field there."""

from itertools import combinations

import numpy as np

from parcut.model.formulas import own
from parcut.model.model import Model
from parcut.model.sample import numbers_of

DIFFERENT = 1e-6
"""Of the data's size."""


def jumping_corner(model: Model, n: int, node: int, time: float) -> str | None:
    """The place of such a corner of field n, if the node lies in its cell."""
    equation, axes = model.equations[n], model.axes
    indices = np.unravel_index(node, [axis.size for axis in axes], order="F")
    place = {a.name: float(a.nodes(np.array([i]))[0]) for a, i in zip(axes, indices, strict=True)}
    walls = [
        ({axis.name: end}, side.data)
        for axis, index, sides in zip(axes, indices, equation.boundary, strict=True)
        for side, end, gap in zip(
            sides, (axis.low, axis.high), (index, axis.size - 1 - index), strict=True
        )
        if side.kind == "dirichlet" and side.data and gap <= max(axis.degree, 2)
    ]
    known = {**model.constants, **numbers_of(model.case, 0), "t": time, **place}
    for (one, first), (other, second) in combinations(walls, 2):
        corner = one | other
        a, b = (data(own(known | corner, equation.name)) for data in (first, second))
        if len(corner) == 2 and np.any(abs(a - b) > DIFFERENT * (abs(a) + abs(b))):
            return ", ".join(f"{name} = {at:g}" for name, at in corner.items())
    return None
