"""What a discretised term offers, and the derivatives from which its Jacobian is made."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from parcut.case.specs.formula import Formula
from parcut.equations.variables import Arguments, Variables
from parcut.model.equation import Equation
from parcut.model.evaluation import Evaluation
from parcut.model.formulas import GRADIENTS, Values, mixes_members, tangent
from parcut.solvers.matrix import Entries
from parcut.space.grid.lobatto import Array

Unknowns = Mapping[str, int]
"""The first slot of each variable by which a Jacobian differentiates: ``c``, ``c.force``, or, for
the matrix that multiplies the rates, ``c.dt``."""


class Discretised:
    """One or more terms of an equation on the rank's block. Every method is collective."""

    is_linear = False
    """Whether it is known that its Jacobian never changes."""

    def __init__(self, equation: Equation, variables: Variables) -> None:
        self.equation, self.variables, self.mesh = equation, variables, variables.mesh
        self._derivatives: dict[tuple[Formula, tuple[str, ...]], list[Derivative]] = {}

    def add(self, arguments: Arguments, out: Array) -> None:
        """Add the term, for each unit of a node's mass, to an array [member, z, y, x]."""
        raise NotImplementedError

    def jacobian(self, arguments: Arguments, unknowns: Unknowns) -> Iterator[Entries]:
        """The derivatives of the term times the masses. Rows count the equation's own members.

        The entries come in the same order and at the same places each time.
        """
        raise NotImplementedError

    def derivatives(self, formula: Formula, unknowns: Unknowns) -> list["Derivative"]:
        key = formula, tuple(unknowns)
        if key not in self._derivatives:
            found = (
                Derivative.of(self.equation, formula, name, unknowns)
                for name in sorted(formula.variables)
            )
            self._derivatives[key] = list(filter(None, found))
        return self._derivatives[key]


class Derivative(NamedTuple):
    """Of one formula by one variable, which may be a family and may be a gradient."""

    variable: str
    direction: int | None
    """The axis, if the variable is a gradient."""
    slot: int
    rows: int
    columns: int | None
    """The members of the variable's family, or None for a plain field."""
    is_diagonal: bool
    """Whether each member's result depends on that member alone."""
    evaluation: Evaluation

    @classmethod
    def of(
        cls, equation: Equation, formula: Formula, variable: str, unknowns: Unknowns
    ) -> "Derivative | None":
        unknown, direction = split_gradient(variable)
        if unknown not in unknowns or (derivative := tangent(formula, variable)) is None:
            return None
        field = next(f for f in equation.case.fields if f.name == unknown.partition(".")[0])
        diagonal = field.name == equation.name and not mixes_members(formula)
        evaluation = Evaluation(equation.case, [(equation.spec, derivative)])
        slot = unknowns[unknown]
        return cls(variable, direction, slot, equation.count, field.count, diagonal, evaluation)

    def __call__(self, values: Values, shape: tuple[int, ...]) -> Iterator[tuple[int, int, Array]]:
        """The row's member, the column's slot, and the derivative, which is 0 where undefined."""
        seeds: list[float | Array] = [1.0]
        if self.columns:
            units = np.ones((1, self.columns)) if self.is_diagonal else np.eye(self.columns)
            seeds = [unit.reshape(-1, *[1] * len(shape)) for unit in units]
        for column, seed in enumerate(seeds):
            out = np.empty((self.rows, *shape))
            if not self.evaluation(values | {f"{self.variable}.seed": seed}, shape, [out]):
                np.nan_to_num(out, copy=False, posinf=0, neginf=0)
            for row, derivative in enumerate(out):
                yield row, self.slot + (row if self.is_diagonal else column), derivative


def split_gradient(variable: str) -> tuple[str, int | None]:
    """``u.dy`` gives ``u`` and 1, and ``u`` gives ``u`` and None."""
    name, _, mark = variable.rpartition(".")
    return (name, GRADIENTS.index(mark)) if name and mark in GRADIENTS else (variable, None)
