"""N in u' = P ((L - κ) u + N), which is all that an exponential scheme treats explicitly."""

from collections.abc import Sequence

import numpy as np

from parcut import kernels
from parcut.case.specs.formula import Formula
from parcut.equations.component import Component
from parcut.equations.constraints.mass import MassConstraint
from parcut.equations.faults import Faults
from parcut.equations.right_side import RightSide
from parcut.equations.variables import Variables
from parcut.model.evaluation import Evaluation, families_of
from parcut.model.formulas import Part, combined, own
from parcut.model.linear import ConservedPart
from parcut.model.model import Model
from parcut.model.terms.kinds import Pointwise
from parcut.space.grid.lobatto import Array
from parcut.space.grid.vector import Vector
from parcut.space.operators.operator import Operator


class Remainder:
    """For any model: the rate, less what the exponential holds. P does not multiply it.

    Collective.
    """

    def __init__(
        self, right_side: RightSide, components: Sequence[Component], variables: Variables
    ) -> None:
        self._right_side, self._components = right_side, components
        self._operators = [Operator(variables.mesh, each.linear.medium) for each in components]

    def __call__(
        self,
        u: Vector,
        time: float,
        kappas: Sequence[float],
        coefficients: Sequence[float],
        out: Vector,
    ) -> None:
        self._right_side.rates(u.array, time, out.array)
        for component, operator, kappa, coefficient in zip(
            self._components, self._operators, kappas, coefficients, strict=True
        ):
            part, stack, rates = (
                component.linear,
                u.array[component.members],
                out.array[component.members],
            )
            exact = np.empty_like(stack)
            if isinstance(part, ConservedPart):
                operator.apply(stack, force := np.empty_like(stack), 1, -kappa)
                operator.apply(force, exact, -coefficient * part.mobility)
            else:
                operator.apply(stack, exact, coefficient, -kappa)
            rates -= exact
            component.boundary.clear_fixed(rates)
        out.touch()


class Forcing:
    """For a semilinear model, in one pass and with no derivative. Collective.

    N has the reactions, κu, the fluxes that use the fields, and the data that are steady. Data that
    move in time are known exactly, so they are kept apart. So is any source of a conserved field,
    which unlike N is not multiplied by P.
    """

    def __init__(
        self,
        model: Model,
        components: Sequence[Component],
        variables: Variables,
        faults: Faults,
        mass: MassConstraint | None,
    ) -> None:
        self._case, self._components = model.case, components
        self._variables, self._faults, self._mass = variables, faults, mass
        self._terms: dict[bool, list[list[Pointwise]]] = {False: [], True: []}
        """For each field, those of N and those that are kept apart."""
        for each in model.equations:
            apart = [s for s in each.sources if each.is_conserved or "t" in s.variables]
            rest = (term for term in each.explicit_terms if term not in apart)
            self._terms[False].append([term for term in rest if isinstance(term, Pointwise)])
            self._terms[True].append(apart)
        self._capacities = {
            f"capacity of {c.spec.name}": c.capacity
            for c in components
            if isinstance(c.capacity, np.ndarray)
        }
        self._kappas = [f"kappa of {each.name}" for each in model.equations]
        self._passes: dict[tuple[bool, tuple[bool, ...]], Evaluation] = {}

    def __call__(
        self,
        u: Vector,
        time: float,
        kappas: Sequence[float],
        coefficients: Sequence[float],
        out: Vector,
    ) -> None:
        """out = N(u, t). Nothing drives a Dirichlet node. All ``coefficients`` are 1 here."""
        stack, result = u.array, out.array
        self._fill(stack, time, [0.0] if self._mass else kappas, result)
        if self._mass:
            self._mass.remove_mean(stack[0], result[0])
            if kappas[0]:
                kernels.weigh(result, [result, stack], np.array([1.0, kappas[0]]))
        self._add_walls(stack, time, result)
        out.touch()

    def data(self, time: float, out: Vector) -> None:
        """out = the sources and wall data that are kept apart."""
        self._fill(None, time, [0.0] * len(self._components), out.array)
        self._add_walls(None, time, out.array)
        out.touch()

    def _fill(self, stack: Array | None, time: float, kappas: Sequence[float], out: Array) -> None:
        """The terms that are kept apart if there is no ``stack``, and otherwise the rest."""
        key = stack is None, tuple(map(bool, kappas))
        if key not in self._passes:
            formulas = map(self._formula, self._components, self._terms[key[0]], key[1])
            outputs = list(zip(self._case.fields, formulas, strict=True))
            self._passes[key] = Evaluation(self._case, outputs, list(self._capacities))
        variables, evaluation, finite = self._variables, self._passes[key], True
        self._faults.next_check()
        for patch in variables.patches_for(evaluation.temporaries):
            values = (
                variables.at(time, patch) if stack is None else variables.of(stack, time, patch)
            )
            values.update(zip(self._kappas, kappas, strict=True))
            for name, capacity in self._capacities.items():
                values[name] = capacity[patch.box]
            part = variables.within(out, patch)
            outs = [part[component.members] for component in self._components]
            finite &= evaluation(values, patch.shape, outs)
        if not finite:
            self._blame(stack, time, out)

    def _formula(self, component: Component, terms: list[Pointwise], shifted: bool) -> Formula:
        """terms / capacity + κu, without the parts that the field lacks."""
        name, capacity = component.spec.name, component.capacity
        parts: dict[str, Part] = {f"f{n}": term.formula for n, term in enumerate(terms)}
        text = " + ".join(parts) or "0"
        if parts and (isinstance(capacity, np.ndarray) or capacity != 1):
            text = f"({text})/capacity"
            parts["capacity"] = capacity if isinstance(capacity, float) else f"capacity of {name}"
        parts |= {"kappa": f"kappa of {name}", "u": name}
        return combined(text + " + kappa*u" * shifted, parts, families_of(self._case))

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

    def _blame(self, u: Array | None, time: float, out: Array) -> None:
        """Find the first bad value of the forcing, and the key that it comes from."""
        for component in self._components:
            component.boundary.clear_fixed(out[component.members])
        for patch in self._variables.patches:
            for component, terms in zip(self._components, self._terms[u is None], strict=True):
                name, place = component.spec.name, (component.members, *patch.box)
                if not (bad := ~np.isfinite(out[place])).any():
                    continue
                values = own(self._variables.at(time, patch), name)
                for source in (term for term in terms if term in component.equation.sources):
                    wrong = bad & ~np.isfinite(source.formula(values))
                    what = f"{source.key} is not finite"
                    self._faults.note(wrong, patch.box, what, time, "Correct it.")
                if u is not None:
                    key = terms[0].key if terms else f"κ·{name}"
                    what = f"{key} is not finite for {name} = {u[place][bad][0]:.10g}"
                    self._faults.note(bad, patch.box, what, time, component.remedy)
