"""Media that vary, and their operator by a loop over cells that shares no code with parcut's."""

import itertools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from parcut.space.operators.coefficient import Coefficient
from parcut.space.operators.medium import Medium
from support import dense
from support.meshes import KINDS, box


@dataclass(frozen=True)
class Function:
    """A formula of some coordinates."""

    function: Any
    variables: frozenset

    def __call__(self, values):
        return self.function(*(values[name] for name in sorted(self.variables)))


def borders(axis):
    found, low = [axis.low], axis.low
    for high, cells in axis.stretches or [(axis.high, axis.cells)]:
        found += list(np.linspace(low, high, cells + 1)[1:])
        low = high
    return np.array(found)


def graded(axis, random):
    counts = np.diff([0, *np.unique(random.integers(1, axis.cells + 1, 2)), axis.cells])
    counts = counts[counts > 0].tolist()
    ends = [*np.sort(random.uniform(axis.low + 0.1, axis.high - 0.1, len(counts) - 1)), axis.high]
    return replace(axis, stretches=tuple(zip(ends, counts, strict=True)))


def random_coefficient(axes, random, **kind):
    """Smooth within cells, with jumps on their borders. It depends on some of the axes."""
    used = [axis for axis in axes if random.random() < 0.7]
    jumps = [random.choice(borders(axis)[1:]) for axis in used]

    def function(*at):
        value = 2.0
        for x, jump in zip(at, jumps, strict=True):
            value = value + np.sin(x + value) ** 2 + 3 * (x > jump)
        return value

    return Coefficient(Function(function, frozenset(axis.name for axis in used)), **kind)


def random_medium(random, cells, degree):
    axes = box(random.choice(list(KINDS), len(cells)), cells, degree)
    axes = tuple(graded(axis, random) if random.random() < 0.4 else axis for axis in axes)

    def maybe(chance, **kind):
        return random_coefficient(axes, random, **kind) if random.random() < chance else None

    transfer = tuple(
        tuple(
            maybe(0.5 * (not (axis.periodic or fixed)), role="transfer") for fixed in axis.dirichlet
        )
        for axis in axes
    )
    return Medium(axes, maybe(0.4) or 1.5, tuple(maybe(0.4) for _ in axes), transfer)


def matrices(medium, free=False):
    """L with every Dirichlet node still in it, and the masses times the capacity, flattened."""
    axes, r = medium.axes, medium.axes[0].degree
    nodes, weights, _ = dense.element(r)
    points, gauss = legendre.leggauss(r)
    slopes = legendre.legval(points, legendre.legder(np.linalg.inv(legendre.legvander(nodes, r))))
    sizes = [axis.size for axis in axes]
    stiffness, mass = np.zeros((np.prod(sizes),) * 2), np.zeros(np.prod(sizes))
    number = medium.constant_capacity
    edges = [borders(axis) for axis in axes]
    for cell in itertools.product(*(range(axis.cells) for axis in axes)):
        half = [(at[c + 1] - at[c]) / 2 for at, c in zip(edges, cell, strict=True)]

        def value(coefficient, local, cell=cell, half=half):
            if not isinstance(coefficient, Coefficient):
                return 1.0
            inside = 1 + np.array(local) * (1 - 1e-11)
            places = (at[c] + h * s for at, c, h, s in zip(edges, cell, half, inside, strict=True))
            return coefficient.formula(dict(zip("xyz", places, strict=False)))

        def numbered(within, cell=cell):
            at = [c * r + i for c, i in zip(cell, within, strict=True)]
            return np.ravel_multi_index(at, sizes, mode="wrap", order="F")

        for within in itertools.product(range(r + 1), repeat=len(axes)):
            n, local = numbered(within), list(nodes[list(within)])
            volume = np.prod(weights[list(within)] * half)
            mass[n] += volume * number * value(medium.capacity, local)
            for a, axis in enumerate(axes):
                area = volume / (weights[within[a]] * half[a])
                for side, wall in enumerate([0, axis.cells * r]):
                    if cell[a] * r + within[a] == wall and medium.transfer[a][side] and not free:
                        exact = [*local[:a], local[a] / (1 - 1e-11), *local[a + 1 :]]
                        stiffness[n, n] += area * value(medium.transfer[a][side], exact)
                if within[a] == 0:
                    line = [numbered([*within[:a], i, *within[a + 1 :]]) for i in range(r + 1)]
                    k = [
                        value(medium.diffusion[a], [*local[:a], q, *local[a + 1 :]]) for q in points
                    ]
                    element = (slopes * gauss * k) @ slopes.T * axis.diffusion * number / half[a]
                    np.add.at(stiffness, np.ix_(line, line), area * element)
    return -stiffness / mass[:, None], mass


def fixed_nodes(medium):
    fixed = np.zeros([axis.size for axis in reversed(medium.axes)], bool)
    for a, axis in enumerate(medium.axes):
        for node, holds in zip((0, -1), axis.dirichlet, strict=True):
            np.moveaxis(fixed, -1 - a, 0)[node] |= holds
    return fixed.ravel()
