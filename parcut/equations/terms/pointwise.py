"""Terms that a node has by itself: reactions and sources in the volume, and fluxes at a wall."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from parcut.case.specs.formula import Formula
from parcut.equations.terms.base import Discretised, Unknowns
from parcut.equations.variables import Arguments, Variables
from parcut.model.equation import Equation
from parcut.model.evaluation import Evaluation
from parcut.model.terms.kinds import WallFlux
from parcut.solvers.matrix import Entries
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Patch


class DiscretePointwise(Discretised):
    """``factor`` times a formula, on some patches of the block."""

    def __init__(self, equation: Equation, variables: Variables, formula: Formula) -> None:
        super().__init__(equation, variables)
        self._formula, self._factor = formula, 1.0
        self._evaluation = Evaluation(equation.case, [(equation.spec, formula)])
        self.patches: list[Patch] = variables.patches
        self.is_linear = not equation.uses_fields(formula)

    def add(self, arguments: Arguments, out: Array) -> None:
        for patch in self.patches:
            part = np.empty((len(out), *patch.shape))
            self._evaluation(self.variables.on(arguments, patch), patch.shape, [part])
            out[:, *patch.box] += part if self._factor == 1 else self._factor * part

    def jacobian(self, arguments: Arguments, unknowns: Unknowns) -> Iterator[Entries]:
        for patch in self.patches:
            values, places = (
                self.variables.on(arguments, patch),
                partial(self.variables.diagonal, patch),
            )
            masses = self._factor * self.variables.masses[patch.box]
            for derivative in self.derivatives(self._formula, unknowns):
                for row, column, found in derivative(values, patch.shape):
                    yield Entries(row, column, places, masses * found)


class DiscreteWallFlux(DiscretePointwise):
    """What enters through a wall is a source in the wall's nodes."""

    def __init__(self, equation: Equation, variables: Variables, term: WallFlux) -> None:
        super().__init__(equation, variables, term.formula)
        wall = variables.wall(term.axis, term.high)
        self.patches = [wall] if wall else []
        if wall:
            area = self.mesh.axes[term.axis].wall_area(term.high)
            self._factor = area / float(wall.weights[term.axis][0])
