"""Bounds on the rates of the Jacobian, by which schemes choose their steps and their constants.

Where a reaction is one function of its own field, the field's range tells its rates. Everything
else is measured at the nodes.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from parcut.case.specs.equation import FieldSpec
from parcut.case.specs.formula import Formula
from parcut.equations.rates.wall_rates import WallRates
from parcut.equations.statistics import StepStatistics
from parcut.equations.system import System
from parcut.equations.terms.weak_form import on_cells
from parcut.errors import InputError
from parcut.floating_point import unwarned
from parcut.model.bounds import Bounds, bounds_key
from parcut.model.equation import Equation
from parcut.model.evaluation import Evaluation
from parcut.model.formulas import GRADIENTS, marked
from parcut.model.principal import diffusivity, transport_rate
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Patch
from parcut.space.grid.vector import Vector

EVERY = 8
"""Steps between the measurements that cost as much as a step's own passes, or more."""
SAMPLED_VALUES, WIDEST_STRIDE = 20_000, 5
"""Coupled fields with more values than this are measured on every second to fifth node."""
TRIED_VALUES, TRIED_TIMES = 17, 9
"""For the rates within a field's bounds."""


class JacobianBounds:
    """Collective."""

    def __init__(self, system: System) -> None:
        self._system, model = system, system.model
        self._walls, reactions = WallRates(system), model.reactions
        self._at_nodes = any(
            each.walls_react or not reactions.is_uniform(n)
            for n, each in enumerate(model.equations)
        )
        self._diffusivities = [
            _Extremes.of(system, each, diffusivity(each) if part.diffusivity else None)
            for each, part in zip(model.equations, model.parts, strict=True)
        ]
        self._transports = [
            _Extremes.of(system, each, transport_rate(each, model.axes)) for each in model.equations
        ]

    def measured(
        self, local: StepStatistics, u: Array, step: int, before: StepStatistics | None, order: int
    ) -> list[dict[str, Any]]:
        """The rank's own values of the rates in each field's statistics."""
        system, time, known = self._system, local.time, (before or local).fields
        is_due = before is None or step % EVERY == 0
        rates = [(field.damping, -field.least_damping) for field in known]
        if self._at_nodes and is_due:
            sizes = [field.size for field in known]
            rates = at_nodes(
                system, u, time, sizes if before else system.mesh.team.reduce(sizes)[0]
            )
        found = []
        for n, wall in enumerate(self._walls(u, time, order)):
            own = {"damping": max(rates[n][0], wall), "least_damping": -rates[n][1]}
            if measure := self._diffusivities[n]:
                pair = known[n].least_diffusivity, known[n].diffusivity
                pair = measure(u, time) if is_due or not measure.in_cells else pair
                own["least_diffusivity"], own["diffusivity"] = pair
            if measure := self._transports[n]:
                own["transport"] = measure(u, time)[1] if is_due else known[n].transport
            found.append(own)
        return found


class _Extremes:
    """The least and the greatest finite value of a formula on the rank."""

    def __init__(self, system: System, equation: Equation, formula: Formula) -> None:
        self._variables, self._formula, self._count = system.variables, formula, equation.count
        self._evaluation = Evaluation(system.case, [(equation.spec, formula)])
        self.in_cells = bool(marked(formula, *GRADIENTS))

    @classmethod
    def of(cls, system: System, equation: Equation, formula: Formula | None) -> "_Extremes | None":
        return cls(system, equation, formula) if formula else None

    def __call__(self, u: Array, time: float) -> tuple[float, float]:
        variables, least, most = self._variables, math.inf, 0.0
        if self.in_cells:
            cells = on_cells([self._formula], variables.arguments(u, time), variables)
            pieces = ((slab.shape, values) for slab, values in cells)
        else:
            pieces = ((patch.shape, variables.of(u, time, patch)) for patch in variables.patches)
        for shape, values in pieces:
            found = np.empty((self._count, *shape))
            if not self._evaluation(values, shape, [found]):
                found = found[np.isfinite(found)]
            least, most = found.min(initial=least), found.max(initial=most)
        return float(least), float(most)


def at_nodes(
    system: System, u: Array, time: float, sizes: Sequence[float]
) -> list[tuple[float, float]]:
    """For each field, the greatest rate of damping and of growth on the rank.

    ``sizes`` are the fields' over all ranks.
    """
    reactions, found = system.model.reactions, np.full((2, len(system.components)), -math.inf)
    for patch in _sampled(system) if reactions.coupled and len(u) > 1 else system.variables.patches:
        values = system.variables.of(u, time, patch)
        found = np.maximum(
            found, reactions.damping_at(values, capacities(system, u, time, patch), sizes)
        )
    return [(damping, growth) for damping, growth in found.T.tolist()]


def capacities(system: System, u: Array, time: float, patch: Patch) -> Array:
    """Of all members on a patch, where gradients vanish."""
    shape = u[:, *patch.box].shape
    if not system.model.is_semilinear:
        with unwarned:
            return system.model.reactions.capacities(system.variables.of(u, time, patch), shape)
    out = np.empty(shape)
    for each in system.components:
        out[each.members] = each.storage.capacity(patch, out[each.members])
    return out


def _sampled(system: System) -> Iterator[Patch]:
    """Strided boxes, which hold the same nodes on any split."""
    mesh, patches = system.mesh, system.variables.patches
    surplus = mesh.nodes * len(system.case.members) / SAMPLED_VALUES
    stride = min(max(round(surplus ** (1 / len(mesh.shape))), 1), WIDEST_STRIDE)
    group = stride ** (len(mesh.shape) - 1)
    for first in range(0, len(patches), group):
        boxes = [patch.box for patch in patches[first : first + group]]
        if all(box[1:] == boxes[0][1:] for box in boxes):
            boxes = [(slice(boxes[0][0].start, boxes[-1][0].stop), *boxes[0][1:])]
        for whole in boxes:
            box = tuple(
                slice(part.start + -(part.start + block.start) % stride, part.stop, stride)
                for part, block in zip(whole, mesh.box, strict=True)
            )
            if all(part.start < part.stop for part in box):
                yield mesh.patch(box)


def of_range(
    system: System,
    n: int,
    values: Bounds,
    measured: tuple[float, float],
    time: float,
    margin: float,
) -> tuple[float, float]:
    """Field n's least and greatest damping over its values, less ``margin`` times its size at each
    end. Where the range cannot tell, they are those that were measured."""
    reactions = system.model.reactions
    if not reactions.is_uniform(n):
        return measured
    low, high = values
    inner = (1 - margin) * (size := max(-low, high))
    span = min(max(low, -inner), inner), min(max(high, -inner), inner)
    least, most = reactions.damping(n, *span, system.variables.at(time))
    most += 2 * abs(system.mass.multiplier) * size if system.mass else 0
    if (reactions.coupled and len(system.components) > 1) or system.model.equations[n].walls_react:
        most = max(most, measured[1])
    return least, most


def foreseen(system: System, n: int, level: StepStatistics) -> tuple[float, float]:
    """The least and greatest damping of a field that goes on to reach its wells or its bounds."""
    stats = level.fields[n]
    rates = stats.least_damping, stats.damping
    return system.model.foreseen(n, Bounds(stats.min, stats.max), stats.bounds, rates, level.time)


def within_bounds(system: System, n: int, u: Vector, level: StepStatistics) -> float:
    """Field n's κ for ``stabilization = "auto"``, from samples of its values and of time.

    The other fields keep the values of ``u``. Collective.
    """
    reactions, part, time = system.model.reactions, system.components[n], system.case.time
    if not reactions.formulas[n]:
        return 0.0
    bounds, found = level.fields[n].bounds, math.inf
    times = np.linspace(time.begin, time.end, 1 if reactions.autonomous else TRIED_TIMES).tolist()
    if math.isfinite(bounds.high - bounds.low) and reactions.is_uniform(n):
        found = max(reactions.damping(n, *bounds, system.variables.at(at))[1] for at in times)
    elif math.isfinite(bounds.high - bounds.low):
        found, sizes = -math.inf, [field.size for field in level.fields]
        sizes[n] = max(-bounds.low, bounds.high)
        with system.pool.borrowed() as trial:
            trial.array[...] = u.array
            # In a family one member is large at a time.
            trial.array[part.members] = min(max(0, bounds.low), bounds.high)
            for value in np.linspace(*bounds, TRIED_VALUES):
                trial.array[part.members.start] = value
                found = max(found, *(at_nodes(system, trial.array, t, sizes)[n][0] for t in times))
            trial.touch()
    (found,), _ = system.mesh.team.reduce([found])
    if found == math.inf:
        raise unlimited_stabilization(part.spec, bounds)
    return max(found, 0.0)


def unlimited_stabilization(field: FieldSpec, bounds: Bounds) -> InputError:
    return InputError(
        f'time.stabilization: "auto" is max(-f\') within the bounds, which is unlimited for '
        f"the bounds {bounds}. Give finite {bounds_key(field)}, or a number."
    )
