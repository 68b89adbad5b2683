"""value - div(flux), for any formulas of the fields and their gradients.

Each cell evaluates the formulas at its own points, with its own gradient, and the divergence is
taken weakly. So what leaves one cell enters the next, nothing crosses a wall unless a wall's
condition says so, and the derivative of a discrete energy is exactly such a term.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np

from parcut.case.specs.formula import Formula
from parcut.equations.terms.base import Discretised, Unknowns, split_gradient
from parcut.equations.variables import Arguments, Variables
from parcut.model.equation import Equation
from parcut.model.evaluation import Evaluation
from parcut.model.formulas import Values
from parcut.solvers.matrix import Entries
from parcut.space.grid.lobatto import Array
from parcut.space.operators.cells import Cells, Slab


def on_cells(
    formulas: Sequence[Formula], arguments: Arguments, variables: Variables
) -> Iterator[tuple[Slab, Values]]:
    """Each slab of the rank's cells, with what the formulas use at its points. Collective.

    The values of one slab are overwritten by those of the next.
    """
    cells, axes = Cells.of(variables.mesh), len(variables.mesh.axes)
    used = frozenset().union(*(formula.variables for formula in formulas))
    names = {name: parts for name, parts in _by_field(used, axes) if name in arguments.arrays}
    closed = {name: cells.closed(arguments.arrays[name]) for name in names}
    known, rooms = variables.at(arguments.time), dict[tuple[int, ...], Any]()
    for slab in cells.slabs:
        if slab.shape not in rooms:
            values, fills = dict(known), []
            for name, parts in names.items():
                shape = closed[name].blocks.shape[:-axes] + slab.shape
                values |= {each: np.empty(shape) for each in (name, *parts) if each}
                fills.append((closed[name], values[name], [p and values[p] for p in parts]))
            rooms[slab.shape] = values, fills
        values, fills = rooms[slab.shape]
        for fill in fills:
            slab.fill(*fill)
        values.update(slab.coordinates)
        yield slab, values


@lru_cache(256)
def _by_field(variables: frozenset[str], axes: int) -> list[tuple[str, list[str | None]]]:
    """In one order on all ranks, each with the components of its gradient that are among them."""
    pairs = {split_gradient(name): name for name in variables}
    names = sorted({name for name, _ in pairs})
    return [(name, [pairs.get((name, a)) for a in range(axes)]) for name in names]


class DiscreteWeakForm(Discretised):
    def __init__(
        self,
        equation: Equation,
        variables: Variables,
        value: Formula | None,
        flux: Sequence[Formula | None],
    ) -> None:
        super().__init__(equation, variables)
        given: dict[int | None, Formula | None] = dict([(None, value), *enumerate(flux)])
        self._formulas = {test: formula for test, formula in given.items() if formula}
        """By the axis of the test function's derivative, or None for its value."""
        outputs = [(equation.spec, formula) for formula in self._formulas.values()]
        self._evaluation = Evaluation(equation.case, outputs)
        self._cells = Cells.of(self.mesh)

    def add(self, arguments: Arguments, out: Array) -> None:
        rooms = dict[tuple[int, ...], Any]()
        with self._cells.adding_to(out) as closed:
            for slab, values in on_cells(list(self._formulas.values()), arguments, self.variables):
                if slab.shape not in rooms:
                    found = {test: np.empty((len(out), *slab.shape)) for test in self._formulas}
                    flux = [found.get(a) for a in range(len(slab.shape))]
                    rooms[slab.shape] = list(found.values()), found.get(None), flux
                outs, value, flux = rooms[slab.shape]
                self._evaluation(values, slab.shape, outs)
                slab.add_weak(value, flux, closed)

    def jacobian(self, arguments: Arguments, unknowns: Unknowns) -> Iterator[Entries]:
        for slab, values in on_cells(list(self._formulas.values()), arguments, self.variables):
            for test, formula in self._formulas.items():
                for derivative in self.derivatives(formula, unknowns):
                    places = partial(slab.places, test, derivative.direction)
                    for row, column, found in derivative(values, slab.shape):
                        entries = slab.entries(found, test, derivative.direction)
                        yield Entries(row, column, places, entries)
