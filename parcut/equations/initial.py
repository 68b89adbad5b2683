"""The fields at the start: initial data, checked against the bounds."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple, cast

import numpy as np

from parcut.case.nodal_values import NodalValues
from parcut.case.specs.equation import Ball, FieldSpec
from parcut.case.specs.formula import Formula
from parcut.equations.component import Component
from parcut.equations.constraints.carried_mass import restore_mean
from parcut.equations.statistics import FieldStatistics, StepStatistics
from parcut.equations.system import System
from parcut.errors import InputError
from parcut.model.bounds import UNBOUNDED, Bounds, bounds_key, bounds_of
from parcut.model.equation import nodal_formula
from parcut.model.formulas import own
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Patch
from parcut.space.grid.noise import Noise
from parcut.space.grid.vector import Vector


class Loaded(NamedTuple):
    """What is known of one member's initial data, beside their values at the nodes."""

    span: Bounds
    """Of the values as they were given, which another mesh may overshoot. It may be the rank's."""
    dtype: np.dtype = np.dtype(float)
    mean: float | None = None
    """For data from another mesh, their mean there, weighted by the capacity."""


Loader = Callable[[Mapping[str, Array]], Mapping[str, Loaded]]
"""Fills the named members' blocks from a file."""
ROUNDING = 1e-12
"""A formula's values may miss a ball or a simplex by this share."""
OVERSHOOT = 0.1
"""Those from a file may miss it by this share. Interpolating a jump overshoots by about as much."""
WALL_TIMES = 32
"""Dirichlet data that move are tried against the bounds at the ends of so many parts of the run."""
STREAMS = 1 << 10
"""Each member has so many streams of noise to itself, which is more than a case can call for."""


def first_level(system: System, u: Vector, load: Loader) -> StepStatistics:
    """Fill ``u``, and impose the Dirichlet data and the bounds. Collective.

    Returns the statistics of the rank's block, in which this first cut-off is not counted.
    """
    case, team, begin = system.case, system.mesh.team, system.case.time.begin
    unset = [name for field in case.fields if field.initial is None for name in field.members]
    blocks = {name: u.array[case.members.index(name)] for name in unset}
    stored = load(blocks) if blocks else {}
    statistics = []
    for part in system.components:
        stack, key = u.array[part.members], _key(system, part)
        with team.agreed():
            if part.spec.initial is not None:
                _evaluate(system, part, stack)
        members = [
            stored.get(name) or Loaded(Bounds(block.min(), block.max()))
            for name, block in zip(part.spec.members, stack, strict=True)
        ]
        system.faults.look(stack, key, begin, "Correct it.")
        lows, highs = np.transpose([member.span for member in members])
        (faulty, low, high), _ = team.reduce([bool(system.faults), -lows.min(), highs.max()])
        if faulty:
            raise system.faults.error(lambda time: 0)
        bounds = _bounds(system, part, stack, Bounds(-low, high), members[0].dtype)
        for block, member in zip(stack, members, strict=True):
            # Through a Dirichlet wall mass comes and goes, so there the values matter more.
            if member.mean is not None and not (
                _is_joint(part.spec) or part.equation.has_dirichlet
            ):
                restore_mean(system.mesh, part, block, member.mean, member.span, bounds)
        statistics.append(FieldStatistics(bounds, (), (), ()))
    level = system.apply_constraints(u, begin, StepStatistics(begin, statistics))
    return StepStatistics(begin, [stats._replace(cutoff=0.0) for stats in level.fields])


def _key(system: System, part: Component) -> str:
    if part.spec.initial is None:
        return "initial.file"
    return f"{part.spec.key}.initial" if system.case.has_fields else "initial.u"


def _evaluate(system: System, part: Component, stack: Array) -> None:
    spec, case = part.spec, system.case
    assert spec.initial is not None
    if isinstance(spec.initial, NodalValues):
        stack[...] = spec.initial.values[..., *system.mesh.box]
        return
    initial = as_stored(system, part, spec.initial)
    for patch in system.variables.patches:
        values = system.variables.at(case.time.begin, patch)
        values["random"] = _Draws(system, part, patch)
        stack[:, *patch.box] = initial(own(values, spec.name))


def as_stored(system: System, part: Component, values: Formula) -> Formula:
    """A formula for a field's values. A node on a jump gets the one that stores the same heat."""
    capacity = part.spec.capacity
    is_layered = part.equation.has_steady_capacity and not isinstance(capacity, float)
    weight = cast(Formula, capacity) if is_layered else None
    return nodal_formula(system.case, system.model.axes, values, weight=weight)


class _Draws(dict[int, Array]):
    """A field's ``random()`` calls on one patch, with other noise for each member."""

    def __init__(self, system: System, part: Component, patch: Patch) -> None:
        self._noise, self._part = Noise(system.mesh, patch, system.case.initial.seed), part

    def __missing__(self, place: int) -> Array:
        rows = self._part.members
        draws = [self._noise[row * STREAMS + place] for row in range(rows.start, rows.stop)]
        return np.array(draws) if self._part.spec.count else draws[0]


def _is_joint(spec: FieldSpec) -> bool:
    """Whether the bounds are on the members together."""
    return isinstance(spec.bounds, Ball) or spec.bounds == "simplex"


def _bounds(system: System, part: Component, stack: Array, data: Bounds, dtype: np.dtype) -> Bounds:
    """The field's bounds, once its initial and Dirichlet data are known to be within them."""
    spec, key = part.spec, _key(system, part)
    constants = system.variables.constants | {"initial_min": data.low, "initial_max": data.high}
    bounds = bounds_of(system.case, spec, constants)
    if _is_joint(spec):
        _check_joint(system, part, stack)
    if part.follows_data or part.ambient:
        bounds = system.widened(part, bounds, system.case.time.begin, system.case.time.begin)
    # Single precision may have rounded a value that lay on a bound to just beyond it.
    slack = float(np.finfo(dtype).eps) * max(map(abs, data)) if dtype.kind == "f" else 0.0
    if not bounds.admit(data.low + slack, data.high - slack):
        raise InputError(
            f"{key}: the initial data span {data}, outside the bounds {bounds}. Scale the data, "
            f'or set {bounds_key(spec)} to wider ones or to "none".'
        )
    if bounds != UNBOUNDED and not part.follows_data:
        _check_dirichlet(system, part, bounds)
    return bounds


def _check_joint(system: System, part: Component, stack: Array) -> None:
    """Interpolated data may overshoot a little, which the cut-off then removes."""
    spec, team = part.spec, system.mesh.team
    slack = ROUNDING if spec.initial else OVERSHOOT
    pieces = [stack[:, *patch.box] for patch in system.variables.patches]
    if isinstance(spec.bounds, Ball):
        radius = spec.bounds.radius
        (length,), _ = team.reduce([max(np.linalg.norm(piece, axis=0).max() for piece in pieces)])
        if length > radius * (1 + slack):
            raise InputError(
                f"{_key(system, part)}: the members' vector is up to {length:.10g} long, outside "
                f"the ball of radius {radius:g}. Scale the data, or widen {bounds_key(spec)}."
            )
        return
    (miss,), _ = team.reduce([max(abs(piece.sum(axis=0) - 1).max() for piece in pieces)])
    if miss > slack:
        raise InputError(
            f"{_key(system, part)}: the members' sum misses 1 by up to {miss:.3g}, so they are "
            "outside the simplex. Divide the formula F by its sum, as in F/sum(F), or change "
            f"{bounds_key(spec)}."
        )


def _leaves_joint_set(spec: FieldSpec, data: Array, dimension: int) -> bool:
    members = data * np.ones((len(spec.members), *[1] * dimension))
    if isinstance(spec.bounds, Ball):
        return bool((np.linalg.norm(members, axis=0) > spec.bounds.radius * (1 + ROUNDING)).any())
    return spec.bounds == "simplex" and bool((abs(members.sum(axis=0) - 1) > ROUNDING).any())


def _check_dirichlet(system: System, part: Component, bounds: Bounds) -> None:
    """Sample the data, so that most mistakes show before the run and not days into it."""
    spec = system.case.time
    count = WALL_TIMES + 1 if part.equation.dirichlet_moves else 1
    with system.mesh.team.agreed():
        for time in (spec.begin + spec.span * n / WALL_TIMES for n in range(count)):
            for face, data in part.boundary.dirichlet(system.variables.at(time)):
                if _leaves_joint_set(part.spec, data, system.case.dimension):
                    raise InputError(
                        f"{face.key}: at t = {time:.6g} the members' Dirichlet data are outside "
                        f"the {'simplex' if part.spec.bounds == 'simplex' else 'ball'}. Change "
                        f"the data, which may use i, or {bounds_key(part.spec)}."
                    )
                found = Bounds(float(data.min()), float(data.max()))
                if math.isfinite(found.high - found.low) and not bounds.admit(*found):
                    value = found.low if found.low < bounds.low else found.high
                    raise InputError(
                        f"{face.key}: the Dirichlet data reach {value:.10g} at t = {time:.6g}, "
                        f"outside the bounds {bounds}. Change the data or {bounds_key(part.spec)}."
                    )
