"""The places at which a formula switches, to rounding. Needs no MPI, and no look at each cell.

An expression's switches are bounded over boxes, and the boxes in which one may flip are cut up
again and again. So a layer far thinner than any cell is found. A Python function is sampled.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from parcut.case.specs.formula import AXES, Formula
from parcut.expressions.formulas import Expression
from parcut.expressions.graph import Graph, Node
from parcut.expressions.intervals import enclose, piece_of
from parcut.expressions.program import compile_program
from parcut.floating_point import unwarned
from parcut.space.grid.axis import Axis, Indices
from parcut.space.grid.lobatto import Array
from parcut.space.interfaces.sides import inputs_of, may_jump, on_border

Points = dict[str, Array]
"""The coordinates that matter to a switch, in arrays of one length."""

MOST_PLANES, MOST_POINTS = 4096, 128
"""The search follows at most so many boxes for a switch of one coordinate, and for one of several.
Beyond that it follows an even selection, which bounds its cost."""
PLANE_PARTS, POINT_PARTS = 16, 4
"""Each round cuts a box into so many parts along each axis, for the same two kinds of switch."""
BITS = 64
"""The rounds go on until a box is 2^-BITS of the axis, which is below any rounding."""
ODD, GOLDEN = 0.4142, 0.6180339887
"""Fractions that are far from simple ones, for points that must not line up with a pattern."""
LINE_POINTS, GRID_POINTS, LINES = 16385, 1025, 90
"""A Python function is sampled at so many points of a 1D axis. In 2D and 3D it is sampled at fewer,
on a third and a ninth of ``LINES`` along each other axis: up to 10⁵ values in all."""
HALVINGS = 48
"""Of the gap between two such samples, which then is down to rounding."""
KEPT_CHANGE = 1e-3
"""A change that keeps this share of its size through the halvings is a jump, and not a slope."""
SEAM_JUMP = 1e-9
"""A formula differs across a periodic seam if by this share of its size along the axis. It is well
above the rounding of a sine with many periods, and well below any tolerance in use."""
EQUALITIES = ("==", "!=")
"""They pick out a point, which has no two sides. Where they compare labels, the labels switch."""
TRIAL_VALUES = np.concatenate([np.geomspace(1.3e-9, 1.3e9, 19), np.linspace(-0.93, 0.97, 13)])
"""What stands for the fields and the time in that comparison, since their range is not known."""


def border_jumps(
    formula: Formula,
    axes: Sequence[Axis],
    hints: Sequence[Formula] = (),
    times: Sequence[float] = (),
) -> Points:
    """For each axis that has any, the cell borders on which the formula may jump.

    The seam of a periodic axis counts as its low end. A Python function of more than the place is
    searched at the given ``times`` with a trial value for the fields, and is also taken to jump
    wherever one of the ``hints`` does, which are the coefficients of its field.
    """
    used = [axis for axis in axes if axis.name in formula.variables]
    if not used:
        return {}
    found: list[Points] = []
    if isinstance(formula, Expression):
        found += switch_points(formula, axes)
        found += _seam_jumps(formula, used, _trial_state(formula, times))
    else:
        found += (points for hint in hints for points in switch_points(hint, axes))
        for frozen in _frozen(formula, times):
            # A user's function need not accept trial values. If it fails on the nodes too, the
            # run will say so.
            with suppress(Exception):
                found += switch_points(frozen, axes)
                found += _seam_jumps(frozen, used, {})
    places = {}
    for axis in used:
        at = np.concatenate([[], *(points.get(axis.name, []) for points in found)])
        if (on := on_border(axis, at)).any():
            places[axis.name] = at[on]
    return places


def kinks(diffusion: float | Formula, axes: Sequence[Axis], a: int) -> list[int]:
    """The nodes of an axis at which the solution's slope may jump, because the diffusion does."""
    if isinstance(diffusion, int | float):
        return []
    axis = axes[a]
    cells, fractions = axis.locate(border_jumps(diffusion, axes).get(axis.name, np.zeros(0)))
    return np.unique((cells + fractions.round().astype(int)) * axis.degree % axis.size).tolist()


@dataclass(frozen=True)
class _Frozen:
    """A Python function with a number for each argument but the place."""

    function: Formula
    state: Mapping[str, float]
    text: str = ""

    @property
    def variables(self) -> frozenset[str]:
        return self.function.variables & set(AXES)

    def __call__(self, values: Mapping[str, Any]) -> Any:
        shape = np.broadcast_shapes(*map(np.shape, values.values()))
        state = {n: v if n == "t" else np.broadcast_to(v, shape) for n, v in self.state.items()}
        return self.function({**values, **state})


def _frozen(function: Formula, times: Sequence[float]) -> list[Formula]:
    state = dict.fromkeys(function.variables - set(AXES), ODD)
    if "t" in state:
        return [_Frozen(function, state | {"t": time}) for time in times]
    return [_Frozen(function, state)]


def _trial_state(formula: Expression, times: Sequence[float]) -> dict[str, Any]:
    """Trial values of every variable but the coordinates, which vary along the last array axis."""
    random, count = np.random.default_rng(0), len(TRIAL_VALUES)
    state: dict[str, Any] = {}
    for name in sorted(formula.variables - set(AXES)):
        family, numbers, _ = name.partition(".")
        if members := formula.program.families.get(family):
            drawn = random.choice(TRIAL_VALUES, (members, 1, count))
            state[name] = np.arange(1.0, members + 1).reshape(-1, 1, 1) if numbers else drawn
        else:
            state[name] = random.permutation(TRIAL_VALUES)
    if len(times):
        state["t"] = np.linspace(min(times), max(times), count)
    state["random"] = {node.label: 0.5 for node in formula.program.nodes if node.kind == "random"}
    return state


def _seam_jumps(formula: Formula, axes: Sequence[Axis], state: Mapping[str, Any]) -> list[Points]:
    """The low ends of the periodic axes at whose two ends the formula differs."""
    found, random = [], np.random.default_rng(0)
    for axis in (axis for axis in axes if axis.periodic):
        across = {a.name: random.permutation(spread_over(a, len(TRIAL_VALUES))) for a in axes}
        along = np.concatenate([[axis.low, axis.high], spread_over(axis, 64)])[:, None]
        with unwarned:
            values = formula({**state, **across, axis.name: along}) + 0 * along
            size = np.where(np.isfinite(values), abs(values), 0).max(axis=-2)
            if (abs(values[..., 1, :] - values[..., 0, :]) > SEAM_JUMP * size).any():
                found.append({axis.name: np.array([axis.low])})
    return found


def switch_points(formula: Formula, axes: Sequence[Axis]) -> Iterator[Points]:
    """Points at which each switch flips, for the switches that depend on the place alone.

    A switch is a comparison, a ``floor`` or the like. The formula's value need not jump there.
    """
    used = [axis for axis in axes if axis.name in formula.variables]
    if not isinstance(formula, Expression):
        if formula.variables <= {axis.name for axis in used}:
            yield from (_steepest(formula, axis, used) for axis in used)
        return
    nodes, graph = formula.program.nodes, Graph(formula.program.families)
    for node, index, inputs in zip(nodes, graph.copied(nodes), inputs_of(nodes), strict=True):
        own = [axis for axis in used if axis.name in inputs]
        if may_jump(node) and node.kind not in EQUALITIES and own and len(own) == len(inputs):
            yield _flips(compile_program(graph, index).nodes, tuple(own))


def spread_over(axis: Axis, count: int) -> Array:
    """Evenly spaced points that avoid round numbers, where jumps lie."""
    return axis.low + (axis.high - axis.low) * (np.arange(count) + ODD) / count


@lru_cache(256)
def _flips(nodes: tuple[Node, ...], axes: tuple[Axis, ...]) -> Points:
    """Points at which the last node flips. Cached, since formulas often share it. Do not modify."""
    low, high = np.array([[[axis.low], [axis.high]] for axis in axes]).transpose(1, 0, 2)
    parts, most = (PLANE_PARTS, MOST_PLANES) if len(axes) == 1 else (POINT_PARTS, MOST_POINTS)
    corners = np.indices([parts] * len(axes)).reshape(len(axes), 1, -1)
    for _ in range(round(BITS / np.log2(parts))):
        start, width, end = low[..., None], (high - low)[..., None] / parts, high[..., None]
        tops = np.where(corners == parts - 1, end, start + width * (corners + 1))
        boxes = np.array([start + width * corners, tops]).reshape(2, len(axes), -1)
        spans = {axis.name: (boxes[0, a], boxes[1, a]) for a, axis in enumerate(axes)}
        boxes = np.unique(boxes[..., _may_flip(nodes, spans)], axis=-1)
        if not boxes.size:
            return {axis.name: np.zeros(0) for axis in axes}
        low, high = boxes[..., _selection(boxes.shape[-1], most)]
    return {axis.name: at for axis, at in zip(axes, low, strict=True)}


def _selection(count: int, most: int) -> Indices:
    """At most ``most`` of ``count`` boxes. The strides are uneven, since the boxes on two parallel
    planes alternate, and an even stride could drop one plane altogether."""
    steps = np.arange(min(count, most))
    return ((steps + steps * GOLDEN % 1) * count / len(steps)).astype(np.int64)


def _may_flip(nodes: Sequence[Node], spans: dict[str, tuple[Array, Array]]) -> Array:
    """Whether the last node can take both sides of its jump."""
    low, high = piece_of(nodes, len(nodes) - 1, enclose(nodes, spans))
    return np.broadcast_to(high > low, next(iter(spans.values()))[0].shape)


def _steepest(formula: Formula, axis: Axis, axes: Sequence[Axis]) -> Points:
    """The jumps of a Python function along an axis, by bisecting its largest sampled changes."""
    along = np.linspace(axis.low, axis.high, GRID_POINTS if len(axes) > 1 else LINE_POINTS)
    lines = [
        along if other is axis else spread_over(other, LINES // 3 ** (len(axes) - 1))
        for other in axes
    ]
    names, a = [other.name for other in axes], axes.index(axis)
    sampled = np.broadcast_to(
        formula(dict(zip(names, np.ix_(*lines), strict=True))), [*map(len, lines)]
    )
    with unwarned:
        changes = np.nan_to_num(abs(np.diff(sampled, axis=a)))
    index = np.unravel_index(np.argsort(-changes, axis=None)[:MOST_PLANES], changes.shape)
    points = {name: line[at] for name, line, at in zip(names, lines, index, strict=True)}
    low, high = along[index[a]], along[index[a] + 1]

    def value(at: Array) -> Array:
        return np.broadcast_to(formula(points | {axis.name: at}), at.shape)

    with unwarned:
        below, above = value(low), value(high)
        for _ in range(HALVINGS):
            found = value(middle := (low + high) / 2)
            lower = abs(found - below) > abs(above - found)
            low, below = np.where(lower, low, middle), np.where(lower, below, found)
            high, above = np.where(lower, middle, high), np.where(lower, found, above)
        jumps = abs(above - below) > KEPT_CHANGE * changes[index] + SEAM_JUMP * abs(below)
    return {name: at[jumps] for name, at in (points | {axis.name: high}).items()}
