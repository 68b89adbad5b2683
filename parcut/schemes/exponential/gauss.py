"""One step of the two-stage Gauss-Legendre method, the paper's start."""

import math
from contextlib import ExitStack

import numpy as np

from parcut.equations.forcing import Forcing
from parcut.equations.rates.bounds import capacities
from parcut.equations.statistics import StepStatistics
from parcut.equations.system import System
from parcut.errors import RunError
from parcut.floating_point import unwarned
from parcut.parallel.libraries import petsc
from parcut.space.grid.lobatto import Array
from parcut.space.grid.vector import Vector
from parcut.space.operators.operator import Operator, shell_matrix

OFFSET = math.sqrt(3) / 6
NODES = (0.5 - OFFSET, 0.5 + OFFSET)
MATRIX = np.array([[0.25, 0.25 - OFFSET], [0.25 + OFFSET, 0.25]])
STACKS = 34
"""The working memory of a step."""


class GaussStep:
    """Newton's method on the stage increments Z = τ MATRIX · u'(u + Z), with PETSc's BiCGStab(2).

    A stage may leave the bounds, where the reaction need not exist, so it is continued beyond
    them along its tangent.
    """

    def __init__(self, system: System, level: StepStatistics, dt: float) -> None:
        self._system, self._level, self._dt = system, level, dt
        self._times = [level.time + node * dt for node in NODES]
        self._operators = [Operator(system.mesh, part.linear.medium) for part in system.components]
        self._slopes, self._rates = np.zeros((2, 2, len(system.case.members), *system.mesh.shape))

    def solve(self, u: Vector, out: Vector) -> None:
        mesh = self._system.mesh
        with ExitStack() as cleanup:
            residual, update = (Vector(self._rates.shape, mesh.team.comm) for _ in range(2))
            jacobian = shell_matrix(mesh, self._rates.size, self._jacobian, lambda: 1)
            solver = petsc().KSP().create(mesh.team.comm)
            for action in (residual.close, update.close, jacobian.destroy, solver.destroy):
                cleanup.callback(action)
            solver.setOptionsPrefix("gauss_")
            solver.setOperators(jacobian)
            solver.setType("bcgsl")  # the eigenvalues are complex, and plain BiCGStab breaks down
            solver.getPC().setType("none")
            solver.setTolerances(rtol=1e-8, atol=0, max_it=20000)
            solver.setFromOptions()
            stages = np.zeros_like(self._rates)
            for _ in range(100):
                self._evaluate(u, stages, out)
                residual.array[...] = self._dt * np.tensordot(MATRIX, self._rates, 1) - stages
                if mesh.team.reduce([bool(self._system.faults)])[0][0]:
                    return
                residual.vec.stateIncrease()
                solver.solve(residual.vec, update.vec)
                stages += update.array
                sizes = [abs(update.array).max(), abs(u.array).max() + abs(stages).max()]
                (change, size), _ = mesh.team.reduce(sizes)
                if change <= 1e-13 * size and solver.getConvergedReason() > 0:
                    out.array[...] = u.array + math.sqrt(3) * (stages[1] - stages[0])
                    return
                if not math.isfinite(change):
                    break
        raise RunError(
            f"The Gauss start did not converge near t = {self._times[0]:.6g}. Take smaller steps, "
            'or set time.start = "exponential".'
        )

    def _evaluate(self, u: Vector, stages: Array, inside: Vector) -> None:
        """Fill in u' and the reaction's slope at both stages."""
        system, forcing = self._system, self._system.forcing
        assert isinstance(forcing, Forcing), "the Gauss start is for semilinear models"
        for stage, time, slopes, rate in zip(
            stages, self._times, self._slopes, self._rates, strict=True
        ):
            value = u.array + stage
            for part, stats in zip(system.components, self._level.fields, strict=True):
                np.clip(value[part.members], *stats.bounds, out=inside.array[part.members])
            with unwarned:
                for patch in system.variables.patches:
                    values = system.variables.of(inside.array, time, patch)
                    system.model.reactions.slopes(values, slopes[:, *patch.box])
                    slopes[:, *patch.box] /= capacities(system, inside.array, time, patch)
            self._diffuse(value, rate)
            rate += slopes * (value - inside.array)
            with system.pool.borrowed() as term:
                forcing(inside, time, [0.0] * len(system.components), (), term)
                rate += term.array
                if system.model.has_data_in_time:
                    forcing.data(time, term)
                    rate += term.array
            system.clear_fixed(rate)

    def _diffuse(self, stack: Array, out: Array) -> None:
        for part, operator in zip(self._system.components, self._operators, strict=True):
            operator.apply(stack[part.members], out[part.members])

    def _jacobian(self, x: Array, out: Array) -> None:
        """With each member's own slope only, which slows Newton's method for coupled fields."""
        x = x.reshape(self._rates.shape)
        for stage, slopes, rate in zip(x, self._slopes, self._rates, strict=True):
            self._diffuse(stage, rate)
            rate += slopes * stage
            self._system.clear_fixed(rate)
        out[:] = (x - self._dt * np.tensordot(MATRIX, self._rates, 1)).ravel()
