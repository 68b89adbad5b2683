"""The check that a diffusion or a mobility which follows the solution stays at or above zero."""

import numpy as np

from parcut.equations.faults import Faults
from parcut.equations.terms import discretised
from parcut.equations.variables import Variables
from parcut.floating_point import unwarned
from parcut.model.model import Model
from parcut.model.terms.kinds import volume_term
from parcut.space.grid.lobatto import Array

ROUNDING = 1e-9
"""A coefficient this far below zero, beside the largest that it has had, is zero."""


class CoefficientCheck:
    """Collective. A bad value is left in ``faults``."""

    def __init__(self, model: Model, variables: Variables, faults: Faults) -> None:
        self._variables, self._faults = variables, faults
        self._checked = [
            (key, discretised([volume_term(key, formula)], equation, variables)[0], formula)
            for equation in model.equations
            for key, formula in equation.changing_coefficients
        ]

    def __call__(self, u: Array, time: float) -> None:
        if not self._checked:
            return
        arguments = self._variables.arguments(u, time)
        self._faults.next_check()
        for key, term, formula in self._checked:
            values = np.zeros((term.equation.count, *u.shape[1:]))
            with unwarned:
                term.add(arguments, values)
            (largest,), _ = self._variables.mesh.team.reduce(
                [np.nan_to_num(values, posinf=0).max()]
            )
            if (bad := ~(np.isfinite(values) & (values >= -ROUNDING * largest))).any():
                where = [
                    f" for {name} = {np.broadcast_to(array, bad.shape)[bad][0]:.10g}"
                    for name, array in arguments.arrays.items()
                    if name in formula.variables
                    and (np.ndim(array) < bad.ndim or name == term.equation.name)
                ]
                self._faults.note(
                    bad,
                    self._variables.whole.box,
                    f"{key} is {values[bad][0]:.6g}{','.join(where)}",
                    time,
                    "Make it finite and not negative for all values that the fields reach, or "
                    "give bounds that keep them where it is.",
                )
