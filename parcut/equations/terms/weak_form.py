"""value - div(flux), for any formulas of the fields and their gradients.

Each cell evaluates the formulas at its own points, with its own gradient, and the divergence is
taken weakly. So what leaves one cell enters the next, nothing crosses a wall unless a wall's
condition says so, and the derivative of a discrete energy is exactly such a term.
"""

from collections.abc import Iterator, Sequence
from functools import partial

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
    """Each slab of the rank's cells, with what the formulas use at its points. Collective."""
    cells = Cells.of(variables.mesh)
    wanted = {name: split_gradient(name) for each in formulas for name in sorted(each.variables)}
    wanted = {name: pair for name, pair in wanted.items() if pair[0] in arguments.arrays}
    closed = {
        name: cells.closed(arguments.arrays[name])
        for name in sorted({p[0] for p in wanted.values()})
    }
    for slab in cells.slabs:
        values = variables.at(arguments.time) | slab.coordinates
        values |= {name: slab.values(array) for name, array in closed.items()}
        for name, (field, axis) in wanted.items():
            if axis is not None:
                values[name] = slab.derivative(values[field], axis)
        yield slab, values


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
        closed = np.zeros((len(out), *self._cells.shape))
        for slab, values in on_cells(list(self._formulas.values()), arguments, self.variables):
            found = {test: np.empty((len(out), *slab.shape)) for test in self._formulas}
            self._evaluation(values, slab.shape, list(found.values()))
            slab.add_weak(found.get(None), [found.get(a) for a in range(len(slab.shape))], closed)
        out += self._cells.owned(closed) / self.variables.masses

    def jacobian(self, arguments: Arguments, unknowns: Unknowns) -> Iterator[Entries]:
        for slab, values in on_cells(list(self._formulas.values()), arguments, self.variables):
            for test, formula in self._formulas.items():
                for derivative in self.derivatives(formula, unknowns):
                    places = partial(slab.places, test, derivative.direction)
                    for row, column, found in derivative(values, slab.shape):
                        entries = slab.entries(found, test, derivative.direction)
                        yield Entries(row, column, places, entries)
