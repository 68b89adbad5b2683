"""Steady diffusion, on the compiled operator."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from parcut.equations.terms.base import Discretised, Unknowns
from parcut.equations.variables import Arguments, Variables
from parcut.expressions.composition import composed
from parcut.model.equation import Equation
from parcut.model.principal import medium_of
from parcut.model.terms.kinds import Diffusion
from parcut.solvers.matrix import Entries
from parcut.space.grid.axis import Indices
from parcut.space.grid.lobatto import Array
from parcut.space.operators.assembled import vector_index
from parcut.space.operators.operator import Operator


class DiscreteDiffusion(Discretised):
    """No wall acts in it: Dirichlet values stand in the field, and a flux is a term of its own."""

    is_linear = True

    def __init__(self, equation: Equation, variables: Variables, term: Diffusion) -> None:
        super().__init__(equation, variables)
        # As formulas, the coefficients get the kernel that works on differences. A field of 300 K
        # then leaves no rounding, which a long step would take for a source.
        coefficients = [
            composed("k", {"k": each}) if isinstance(each, float) and each else each
            for each in term.coefficients
        ]
        self._medium = medium_of(equation, self.mesh.axes, coefficients)
        self._operator = Operator(self.mesh, self._medium, free=True)

    def add(self, arguments: Arguments, out: Array) -> None:
        product = np.empty_like(out)
        self._operator.apply(arguments.arrays[self.equation.name], product)
        out += product

    def jacobian(self, arguments: Arguments, unknowns: Unknowns) -> Iterator[Entries]:
        mesh, first = self.mesh, unknowns.get(self.equation.name)
        for a, axis in enumerate(self._medium.axes):
            if first is None or not axis.diffusion:
                continue
            rows, columns, values = self._medium.couplings(
                a, *mesh.ranges[a], mesh.indices, free=True
            )
            for b, weights in enumerate(mesh.weights):
                values = -values if b == a else values * mesh.spread(b, weights)
            places = partial(self._places, a, rows, columns)
            for member in range(self.equation.count):
                yield Entries(member, first + member, places, values)

    def _places(self, a: int, *nodes: Indices) -> tuple[Indices, Indices]:
        mesh = self.mesh
        at = [mesh.spread(b, index) for b, index in enumerate(mesh.indices)]
        rows, columns = (
            vector_index(mesh, [*at[:a], mesh.spread(a, each), *at[a + 1 :]]) for each in nodes
        )
        return rows, columns
