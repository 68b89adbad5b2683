"""The base of the schemes that take their steps with an engine's actions."""

from collections.abc import Sequence

from parcut.equations.statistics import StepStatistics
from parcut.model.model import Model
from parcut.schemes.base import Scheme
from parcut.schemes.exponential.stability import parts_under
from parcut.schemes.method import Method
from parcut.space.grid.lobatto import Array
from parcut.space.grid.vector import Vector


def coefficients_at(model: Model, level: StepStatistics) -> tuple[float, ...]:
    """The factors on the linear parts that suit the diffusivities of a reduced level."""
    pairs = () if model.is_semilinear else zip(model.parts, level.fields, strict=True)
    return tuple(part.coefficient(f.least_diffusivity, f.diffusivity) for part, f in pairs)


def is_forced(model: Model, method: Method) -> bool:
    """Whether N is anything but zero."""
    return model.is_forced or any(method.kappas)


class Exponential(Scheme):
    def forcing(self, u: Vector, time: float, out: Vector | None = None) -> Vector:
        """N, in ``out`` or else in a stack from the pool."""
        out = out or self.system.pool.take()
        self.system.forcing(u, time, self.method.kappas, self.method.coefficients, out)
        return out

    def advance(
        self,
        u: Vector,
        level: StepStatistics,
        time: float,
        tau: float,
        terms: Sequence[Vector],
        weights: Array,
        out: Vector,
        slope: Vector | None = None,
        before: StepStatistics | None = None,
    ) -> StepStatistics:
        """One action from a level to a time, and the constraints after it.

        ``before`` is the step's last stage, whose bounds may have grown since the level.
        """
        propagator = self.context.propagator
        action = propagator.action(u, level, tau, terms, weights, out, self.method, slope)
        passed = propagator.advance(action, level, time)
        return self.system.apply_constraints(out, time, before or level, passed)

    def adapt(self, level: StepStatistics, wish: float) -> bool:
        if self.method.coefficients:
            self.method = self.method._replace(coefficients=coefficients_at(self.model, level))
        return False

    def drags(self, dt: float) -> list[float]:
        """For each field, how much an error estimate that κ has damped understates the error.

        κ damps a change within the step, but the next steps give it back. In a conserved field
        κ is worth mobility · q (q + κ), where q is about κ/4 for the waves that make up a front.
        """
        pairs = zip(parts_under(self.model, self.method), self.method.kappas, strict=True)
        return [1 + dt * kappa * part.factor(kappa / 3) / 2 for part, kappa in pairs]
