"""All that drives the fields beside L.

N(u, t) is what a scheme must extrapolate: reactions, κu and fluxes that use the fields. Steady
data ride along with it. Data that move in time are known exactly, so they are kept apart.
So is any source of a conserved field, which unlike N is not multiplied by P.
"""

import math
from collections.abc import Sequence

import numpy as np

from parcut import kernels
from parcut.case.specs.case import Case
from parcut.equations.component import Component
from parcut.equations.evaluation import Callback, Evaluation, Term
from parcut.equations.faults import Faults
from parcut.equations.reaction import Reactions
from parcut.equations.variables import Variables, own
from parcut.expressions.composition import Part
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Mesh, Patch
from parcut.space.grid.vector import Vector


class Forcing:
    def __init__(
        self,
        case: Case,
        mesh: Mesh,
        components: Sequence[Component],
        variables: Variables,
        faults: Faults,
    ) -> None:
        self._case, self._mesh, self._components = case, mesh, components
        self._variables, self._faults = variables, faults
        self.reactions = Reactions(case, [component.members for component in components])
        fed = [component for component in components if component.spec.source]
        self._moving = [
            c
            for c in fed
            if c.spec.is_fed_directly or (c.spec.source and "t" in c.spec.source.variables)
        ]
        self._steady = [c for c in fed if not any(c is other for other in self._moving)]
        self._divided = [c for c in components if np.ndim(c.capacity) or c.capacity != 1]
        walls = [component.boundary for component in components]
        self.reacts = bool(self.reactions) or any(wall.reacts for wall in walls)
        """Whether N depends on the fields, beside κu."""
        self.is_zero = not (self.reacts or self._steady or any(wall.is_steady for wall in walls))
        self.moves = bool(self._moving) or any(wall.moves for wall in walls)
        """Whether there are data that move in time."""
        self.multiplier = 0.0
        """The last λ of ``conserve_mass``."""
        self._passes: dict[tuple[bool, ...] | None, Evaluation] = {}
        """Those of N, by which fields have a κ, and that of the moving sources."""

    def __call__(self, u: Vector, time: float, kappas: Sequence[float], out: Vector) -> None:
        """out = N(u, t). Nothing drives a Dirichlet node."""
        stack, result = u.array, out.array
        conserving = self._case.equation.conserve_mass
        shifted = tuple(bool(kappa) and not conserving for kappa in kappas)
        if shifted not in self._passes:
            self._passes[shifted] = self._pass(self.reactions.formulas, self._steady, shifted)
        finite = self._fill(self._passes[shifted], stack, time, kappas, result)
        if conserving:
            with np.errstate(all="ignore"):
                self._remove_mean(stack[0], result[0])
            if kappas[0]:
                kernels.weigh(result, [result, stack], np.array([1.0, kappas[0]]))
        if not finite:
            self.clear_fixed(result)
            self._blame(self._steady, stack, time, result)
        self._add_walls(stack, time, result)
        out.touch()

    def data(self, time: float, out: Vector) -> None:
        """out = the sources and wall data that move in time."""
        if None not in self._passes:
            count = len(self._components)
            self._passes[None] = self._pass([None] * count, self._moving, [False] * count)
        if not self._fill(self._passes[None], None, time, (), out.array):
            self.clear_fixed(out.array)
            self._blame(self._moving, None, time, out.array)
        self._add_walls(None, time, out.array)
        out.touch()

    def _pass(
        self, rates: Sequence[Callback | None], fed: Sequence[Component], shifted: Sequence[bool]
    ) -> Evaluation:
        """(rate + source) / capacity + κu for each field, without the parts that it lacks."""
        terms = []
        for component, rate, has_kappa in zip(self._components, rates, shifted, strict=True):
            spec = component.spec
            source = spec.source if any(component is other for other in fed) else None
            parts: dict[str, Part | Callback] = {
                name: part for name, part in (("rate", rate), ("source", source)) if part
            }
            text = " + ".join(parts) or "0"
            if parts and any(component is other for other in self._divided):
                text = f"({text})/capacity"
            parts |= {name: f"{name} of {spec.name}" for name in ("capacity", "kappa")}
            terms.append(Term(spec, text + " + kappa*u" * has_kappa, parts | {"u": spec.name}))
        arrays = [f"capacity of {c.spec.name}" for c in self._divided if np.ndim(c.capacity)]
        return Evaluation(self._case, terms, arrays)

    def _fill(
        self,
        evaluation: Evaluation,
        stack: Array | None,
        time: float,
        kappas: Sequence[float],
        out: Array,
    ) -> bool:
        variables, finite = self._variables, True
        self._faults.next_check()
        for patch in variables.patches_for(evaluation.temporaries):
            values = (
                variables.at(time, patch) if stack is None else variables.of(stack, time, patch)
            )
            for component, kappa in zip(self._components, kappas, strict=False):
                values[f"kappa of {component.spec.name}"] = kappa
            for component in self._divided:
                values[f"capacity of {component.spec.name}"] = _on(component.capacity, patch)
            outs = [out[component.members, *patch.box] for component in self._components]
            finite &= evaluation(values, patch.shape, outs)
        return finite

    def clear_fixed(self, stack: Array) -> None:
        for component in self._components:
            component.boundary.clear_fixed(stack[component.members])

    def per_capacity(self, patch: Patch, part: Array) -> None:
        for component in self._divided:
            part[component.members] /= _on(component.capacity, patch)

    def _add_walls(self, stack: Array | None, time: float, out: Array) -> None:
        """Those that move if there is no ``stack``, and otherwise the rest."""
        self._faults.next_check()
        for component in self._components:
            if not component.boundary.faces:
                continue
            rows = out[component.members]
            faces = component.boundary.add_forcing(self._variables, stack, time, rows)
            component.boundary.clear_fixed(rows)
            for face in faces:
                bad = ~np.isfinite(rows[:, *face.reach])
                remedy = "Take smaller steps, or correct it." if face.reacts else "Correct it."
                self._faults.note(bad, face.reach, f"{face.key} is not finite", time, remedy)

    def _remove_mean(self, u: Array, force: Array) -> None:
        """Subtract λ(α² - u²)/capacity, with the λ that leaves the mass unchanged. Collective.

        The weight vanishes at ±α, so they remain the bounds.
        """
        alpha, mesh = self._variables.constants["alpha"], self._mesh
        capacity = np.broadcast_to(self._components[0].capacity, u.shape)
        total = room = self.multiplier = 0.0
        for patch in mesh.patches:
            total += patch.integrate(force[patch.box] * capacity[patch.box])
            room += patch.integrate(alpha**2 - u[patch.box] ** 2)
        _, (total, room) = mesh.team.reduce(sums=[total, room])
        if abs(room) > 1e-13 * alpha**2 * mesh.volume and math.isfinite(total):
            self.multiplier = total / room
            for box in (patch.box for patch in mesh.patches):
                force[box] -= self.multiplier * (alpha**2 - u[box] ** 2) / capacity[box]

    def _blame(self, fed: Sequence[Component], u: Array | None, time: float, out: Array) -> None:
        """Find the first bad value of the forcing, and the key that it comes from."""
        for patch in self._variables.patches:
            for component in self._components:
                spec, place = component.spec, (component.members, *patch.box)
                bad = ~np.isfinite(out[place])
                if not bad.any():
                    continue
                if spec.source and any(component is other for other in fed):
                    source = spec.source(own(self._variables.at(time, patch), spec.name))
                    what = f"{spec.key}.source is not finite"
                    wrong = bad & ~np.isfinite(source)
                    self._faults.note(wrong, patch.box, what, time, "Correct it.")
                if u is not None:
                    key = self.reactions.key_of(spec)
                    what = f"{key} is not finite for {spec.name} = {u[place][bad][0]:.10g}"
                    self._faults.note(bad, patch.box, what, time, component.remedy)


def _on(capacity: float | Array, patch: Patch) -> float | Array:
    return capacity[patch.box] if isinstance(capacity, np.ndarray) else capacity
