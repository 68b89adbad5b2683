"""The reactions' stiffness at a rank's nodes, where a field's range cannot tell it."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from parcut.equations.evaluation import Values
from parcut.equations.system import System
from parcut.model.linear import ConservedPart
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Patch

SAMPLED_VALUES = 20_000
"""Coupled fields with more values than this are surveyed on every second to fifth node."""
ITERATIONS = 6


def is_needed(system: System) -> bool:
    reactions = system.forcing.reactions
    return any(
        component.boundary.reacts or not reactions.is_uniform(n)
        for n, component in enumerate(system.components)
    )


def survey(
    system: System, u: Array, time: float, sizes: Sequence[float]
) -> list[tuple[float, float]]:
    """For each field, the greatest rate of damping and the greatest rate of growth.

    ``sizes`` are the fields' over all ranks, which set the scale of a difference.
    """
    reactions, parts = system.forcing.reactions, system.components
    damping, growth = np.full((2, len(parts)), -math.inf)
    coupled = reactions.coupled and len(u) > 1
    for patch in _sampled(system) if coupled else system.variables.patches:
        values = system.variables.of(u, time, patch)
        slopes = np.empty_like(u[:, *patch.box])
        with np.errstate(all="ignore"):
            reactions.slopes(values, slopes)
            system.forcing.per_capacity(patch, slopes)
            damping = np.maximum(damping, [-slopes[part.members].min() for part in parts])
            growth = np.maximum(growth, [slopes[part.members].max() for part in parts])
            if coupled:
                damping = np.maximum(damping, _coupled(system, u, values, patch, slopes, sizes))
    return list(zip(damping.tolist(), growth.tolist(), strict=True))


def _sampled(system: System) -> Iterator[Patch]:
    """Strided boxes, which hold the same nodes on any split."""
    mesh = system.mesh
    surplus = mesh.nodes * len(system.case.members) / SAMPLED_VALUES
    stride = min(max(round(surplus ** (1 / len(mesh.shape))), 1), 5)
    patches = system.variables.patches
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


def _coupled(
    system: System, u: Array, values: Values, patch: Patch, slopes: Array, sizes: Sequence[float]
) -> list[float]:
    """The spectral radius of the coupled Jacobian, for the fields that its eigenvector involves.

    It comes from a power iteration at each node, by differences. Where it is no more than some
    member's own slope, that has been counted. A conserved field's rates are of another kind, so
    it is left out.
    """
    parts, variables = system.components, system.variables
    state = np.array(u[:, *patch.box])
    base, moved, scale = np.empty_like(state), np.empty_like(state), np.zeros_like(state)
    for part, size in zip(parts, sizes, strict=True):
        if not isinstance(part.linear, ConservedPart):
            least = 1e-2 * (size or 1)
            scale[part.members] = np.maximum(abs(state[part.members]).max(axis=0), least)
    system.forcing.reactions.rates(values, base)
    start = 1 + 0.5 * np.cos(2.4 * np.arange(len(state)))
    vector = start.reshape(-1, *[1] * (state.ndim - 1)) * (scale > 0) / start.max()
    lengths = []
    for _ in range(ITERATIONS):
        system.forcing.reactions.rates(
            values | variables.fields(state + 1e-7 * scale * vector), moved
        )
        moved -= base
        system.forcing.per_capacity(patch, moved)
        vector = np.nan_to_num(moved / (1e-7 * scale), posinf=0, neginf=0)
        lengths.append(abs(vector).max(axis=0))
        vector /= np.maximum(lengths[-1], 1e-300)
    # Two lengths at once, since a pair of complex eigenvalues turns the vector.
    radius = np.sqrt(lengths[-1] * lengths[-2])
    radius *= radius > 1.05 * (abs(slopes) * (scale > 0)).max(axis=0)
    involved = abs(vector) + abs(np.nan_to_num(slopes / radius)) * (scale > 0) > 0.05
    return [float((radius * involved[part.members]).max()) or -math.inf for part in parts]
