"""What one measured step says about the error, for each scheme and basis."""

import math

from parcut.case.specs.mesh import MeshSpec
from parcut.diagnostics.step import Step
from parcut.equations.system import System
from parcut.model.equilibria import Rest
from parcut.model.linear import ConservedPart
from parcut.schemes.exponential.stability import drift_speed
from parcut.space.operators.medium import Medium

RECENT = 5
"""A speed is forgotten, by a factor of e, in the time so far over this."""


def between_nodes(mesh: MeshSpec) -> float:
    """The error of a field over its roughness."""
    return 3.0 if mesh.basis == "fourier" else {1: 1.0, 2: 1.2}.get(mesh.degree, 1.75)


class LocalErrors:
    def __init__(self, system: System, rest: Rest | None) -> None:
        case = system.case
        self._spec, self._parts = case.time, [part.linear for part in system.components]
        self._mesh = case.mesh
        self._coupled = system.model.reactions.coupled
        self._spikes = self._coupled and not system.model.is_gradient_flow
        self._noisy = [bool(f.initial and "random" in f.initial.variables) for f in case.fields]
        self._flows = [field.dynamics is not None for field in case.fields]
        self._gains = [1.0 for _ in case.fields]
        if rest:
            self._gains[rest.field] = _edge_gain(
                self._parts[rest.field].medium, rest, case.time.span
            )

    def in_time(self, step: Step, n: int) -> float:
        """The part of the step's error that stays in the solution."""
        stats, damping = step.level.fields[n], self.damping(step, n)
        error = stats.error if math.isfinite(stats.error) and not self._spec.steady else 0.0
        if self._spec.tolerance:
            # Near its stability limit an adaptive step keeps up a tremor as large as the
            # tolerance, which never adds up. A true error is of second order in the change.
            error = min(error, 10 * (1 + damping) * stats.change * stats.change / step.scales[n])
        error *= self._lasting(step, n)
        if not damping or self.fading(step, n) is not None:
            return error
        # κ holds all stages back alike, so no difference between them shows how much.
        speed = drift_speed(*step.method[:2], float(f"{damping:.2g}"))
        return max(error, stats.change * (1 / max(speed, 1e-6) - 1))

    def _lasting(self, step: Step, n: int) -> float:
        """The share of a scheme's own estimate that adds up.

        Those of etdrk4 and implicit are for a lower order. The errors of any high order change
        sign as a front passes or a field settles, though less so where nothing bounds its growth.
        Fixed steps with the Jacobian are stable however long, and then far from any high order.
        """
        scheme, is_fixed = step.method.scheme, not self._spec.tolerance
        if step.method.order < 3 or (is_fixed and scheme == "linearized"):
            return 1.0
        if is_fixed and scheme == "implicit":
            return 0.5
        if scheme in ("etdrk4", "implicit"):
            return 0.12
        low, high = step.level.fields[n].bounds
        return 0.5 if math.isfinite(high - low) or self._flows[n] else 0.8

    def damping(self, step: Step, n: int) -> float:
        """τκ. A conserved field has the one that the waves of its fronts feel."""
        growth = max(-step.level.fields[n].least_damping, 0)
        return step.dt * step.method.kappas[n] * self._parts[n].factor(growth / 4)

    def fading(self, step: Step, n: int) -> float | None:
        """The rate at which the reaction damps any error. None if it can make one grow."""
        softness, conserved = (
            step.level.fields[n].least_damping,
            isinstance(self._parts[n], ConservedPart),
        )
        if self._spec.steady:
            return 0.0
        if self._coupled or self._growth(step, n) * self._spec.span > 1:
            return None
        return max(softness, 0) if not conserved and softness < math.inf else 0.0

    def memory(self, step: Step, since: float) -> float:
        """The share of the speed at an earlier time that counts now. Only coupled fields spike."""
        then, now = since - self._spec.begin, step.level.time - self._spec.begin
        return float((then / now) ** RECENT) if self._spikes and now else 0.0

    def _growth(self, step: Step, n: int) -> float:
        growth = max(-step.level.fields[n].least_damping, 0)
        return growth * self._parts[n].factor(growth / 4)

    def is_noise(self, step: Step, n: int) -> bool:
        """Whether the field is still the ``random()`` that it began as, which is rough on any mesh.

        That ends when diffusion has had the time to smooth it, or the reaction to shape it.
        """
        if not self._noisy[n]:
            return False
        part, age = self._parts[n], step.level.time - self._spec.begin
        smoothing = part.medium.largest_rate
        smoothing *= part.factor(smoothing / 30)
        return age * smoothing < 30 and age * self._growth(step, n) < 2

    def in_space(self, roughness: float, n: int) -> float:
        """The error between the nodes. Both are over the range."""
        return between_nodes(self._mesh) * self._gains[n] * roughness

    def slip(self, roughness: float, n: int) -> float:
        """The relative error in the speed of a front, which is of order h^(2·degree)."""
        if self._mesh.basis == "fourier":
            factor = 200.0
        elif self._mesh.degree == 1:
            return min(1.5 * roughness, 1)
        else:
            factor = (
                10.0
                if self._mesh.degree == 2 or isinstance(self._parts[n], ConservedPart)
                else 30.0
            )
        return min(factor * roughness * roughness, 1)


def _edge_gain(medium: Medium, rest: Rest, span: float) -> float:
    """A front that runs into an unstable state is pulled by values too small for the roughness to
    show. They fall by e over √(diffusion/growth), so the nodes' spacing is held against that."""
    rates = [axis.diffusion * (axis.degree / axis.width) ** 2 for axis in medium.axes]
    coarseness = rest.growth / min(filter(None, rates), default=math.inf)
    return max(min(2 * rest.growth * span - 10, 40) * min(coarseness, 3), 1)
