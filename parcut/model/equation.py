"""The equation of one field or family: d/dt H(u) = F(u, t)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from parcut.case.specs.case import Case
from parcut.case.specs.equation import Boundary, FieldSpec, Side, is_steady
from parcut.case.specs.formula import Formula
from parcut.model.evaluation import families_of
from parcut.model.fluxes import parts_of
from parcut.model.formulas import GRADIENTS, at_rest, combined, is_zero, marked, slope, total
from parcut.model.terms import TERMS, variational
from parcut.model.terms.kinds import Diffusion, Pointwise, Term, WallFlux, WeakForm
from parcut.model.transfer import with_transfer
from parcut.space.grid.axis import Axis
from parcut.space.interfaces.averaging import at_nodes

Matrix = list[list[Formula | None]]


@dataclass(frozen=True, eq=False)
class Equation:
    """H is the enthalpy, or else is known by its derivative, the capacity. F adds the terms."""

    case: Case
    spec: FieldSpec
    members: slice
    """Its place among the members of all fields."""
    terms: tuple[Term, ...]
    force: tuple[Term, ...]
    """The terms that add up to the variable ``NAME.force``, if F uses it."""
    boundary: Boundary
    """The walls as an exponential scheme takes them: convection is split off each flux."""
    enthalpy: Formula | None
    capacity: float | Formula
    """dH/du."""

    @cached_property
    def name(self) -> str:
        return self.spec.name

    @cached_property
    def count(self) -> int:
        return self.members.stop - self.members.start

    @cached_property
    def is_conserved(self) -> bool:
        return self.spec.dynamics == "cahn-hilliard"

    @cached_property
    def in_equilibrium(self) -> bool:
        return self.spec.capacity == 0

    @cached_property
    def has_steady_capacity(self) -> bool:
        return self.spec.enthalpy is None and is_steady(self.spec.capacity)

    @cached_property
    def is_quasilinear(self) -> bool:
        """Whether the coefficient of its highest derivative changes during the run."""
        return self.spec.is_quasilinear(self.case.equation.energy_density)

    @cached_property
    def explicit_terms(self) -> tuple[Term, ...]:
        """Those that P multiplies in u' = P (L u + N): for Cahn-Hilliard, the force's."""
        return self.force if self.is_conserved else self.terms

    @cached_property
    def is_semilinear(self) -> bool:
        """Whether all but a steady diffusion is local, so that N needs no derivative."""
        weak = any(isinstance(term, WeakForm) for term in self.explicit_terms)
        return self.spec.is_semilinear(self.case.equation.energy_density) and not weak

    @cached_property
    def has_sharp_fronts(self) -> bool:
        """Whether its solution may have kinks that move, beside which polynomials overshoot."""
        has_mass = self.has_steady_capacity and not self.in_equilibrium
        return bool(self.enthalpy) or (self.is_quasilinear and has_mass)

    @cached_property
    def variables(self) -> frozenset[str]:
        """All that F and H use."""
        parts: list[Term | Formula] = [*self.terms, *self.force]
        parts += [] if isinstance(self.capacity, float) else [self.capacity]
        return frozenset().union(*(each.variables for each in parts))

    @cached_property
    def rates_used(self) -> list[str]:
        """The fields whose ``dt`` it uses."""
        return sorted(name[:-3] for name in self.variables if name.endswith(".dt"))

    def uses_fields(self, formula: Formula | Term) -> bool:
        names = {field.name for field in self.case.fields}
        return any(
            name.partition(".")[0] in names and not name.endswith(".i")
            for name in formula.variables
        )

    @cached_property
    def sources(self) -> list[Pointwise]:
        """The terms that are known beforehand."""
        pointwise = (term for term in self.terms if isinstance(term, Pointwise))
        return [term for term in pointwise if term.key == f"{self.spec.key}.source"]

    @cached_property
    def reaction_terms(self) -> list[Term]:
        """The terms that act in the volume, whatever is known of them beforehand."""
        found = (term for term in self.force or self.terms if term not in self.sources)
        return [
            t for t in found if isinstance(t, Pointwise) or (isinstance(t, WeakForm) and t.value)
        ]

    @cached_property
    def reaction(self) -> Formula | None:
        """What acts at a point where the fields are uniform. For Cahn-Hilliard, in the force."""
        parts = [at_rest(term.formulas[0]) for term in self.reaction_terms]
        found = total(parts, families_of(self.case))
        if found and self.force and not self.is_conserved:
            return at_rest(self._combined("m*f", m=self.spec.mobility, f=found))
        return found

    @cached_property
    def wall_data(self) -> list[Formula]:
        """The data of all walls, with the parts of a flux that are known beforehand apart."""
        names = {field.name for field in self.case.fields}
        given = (side.data for sides in self.boundary for side in sides if side.data)
        return [part for data in given for part in parts_of(data, names)]

    @cached_property
    def walls_react(self) -> bool:
        """Whether some flux, beside convection, depends on the fields."""
        return any(map(self.uses_fields, self.wall_data))

    @cached_property
    def walls_move(self) -> bool:
        return any("t" in data.variables and not self.uses_fields(data) for data in self.wall_data)

    @cached_property
    def dirichlet_moves(self) -> bool:
        sides = (side for sides in self.boundary for side in sides if side.kind == "dirichlet")
        return any(side.data and "t" in side.data.variables for side in sides)

    @cached_property
    def has_dirichlet(self) -> bool:
        return any(side.kind == "dirichlet" for sides in self.boundary for side in sides)

    @cached_property
    def is_floating(self) -> bool:
        """Whether it is in equilibrium, and nothing fixes its mean."""
        local = (
            t.value if isinstance(t, WeakForm) else getattr(t, "formula", None) for t in self.terms
        )
        is_held = self.has_dirichlet or any(slope(formula, self.spec) for formula in local)
        return self.in_equilibrium and not is_held

    @cached_property
    def diffusion_tensor(self) -> Matrix:
        """-∂flux_a/∂(∂_b u) of the terms with the highest derivative, not over the capacity."""
        axes, families = range(self.case.dimension), families_of(self.case)
        parts: list[list[list[Formula]]] = [[[] for _ in axes] for _ in axes]
        for term in self.force or self.terms:
            if isinstance(term, Diffusion):
                for a, coefficient in enumerate(term.coefficients):
                    parts[a][a] += (
                        [] if is_zero(coefficient) else [self._combined("k", k=coefficient)]
                    )
            elif isinstance(term, WeakForm):
                for a, flux in enumerate(term.flux):
                    for b in axes:
                        if entry := slope(flux, self.spec, f".{GRADIENTS[b]}"):
                            parts[a][b].append(self._combined("-k", k=entry))
        return [[total(entry, families) for entry in row] for row in parts]

    @cached_property
    def velocity(self) -> list[Formula | None]:
        """Along each axis, the speed at which the terms carry the field, times its capacity."""
        weak = [term for term in self.terms if isinstance(term, WeakForm) and not self.force]
        found = []
        for a, mark in enumerate(GRADIENTS[: self.case.dimension]):
            fluxes = (slope(term.flux[a], self.spec) for term in weak if term.flux)
            values = (slope(term.value, self.spec, f".{mark}") for term in weak)
            parts = [*filter(None, fluxes), *(self._combined("-v", v=v) for v in values if v)]
            found.append(total(parts, families_of(self.case)))
        return found

    def diffuses(self, axis: int) -> bool:
        """Whether it is coupled to its neighbours along an axis, and so needs resolving."""
        return bool(self.diffusion_tensor[axis][axis] or self.velocity[axis] or self.spec.flux)

    @cached_property
    def changing_coefficients(self) -> list[tuple[str, Formula]]:
        """Those that no medium has checked beforehand, each once and with its key."""
        spec = self.spec
        given = [("mobility", spec.mobility)]
        given += [("diffusion", each) for each in spec.diffusion if self.is_quasilinear]
        return [
            (f"{spec.key}.{key}", value)
            for key, value in dict.fromkeys(given)
            if not isinstance(value, float)
        ]

    def _combined(self, text: str, **parts: Formula | float) -> Formula:
        return combined(text, parts, families_of(self.case))


def nodal_formula(
    case: Case,
    axes: Sequence[Axis],
    formula: Formula,
    along: Sequence[int] | None = None,
    weight: Formula | None = None,
) -> Formula:
    """The formula as the nodes see it: where it jumps on a border, the mean of the cells there."""
    materials = (each for field in case.fields for each in (*field.diffusion, field.capacity))
    hints = [each for each in materials if not isinstance(each, float) and is_steady(each)]
    times = (case.time.begin,) if case.time.steady else (case.time.begin, case.time.end)
    return at_nodes(formula, axes, along, weight, hints, times)


def equation_of(case: Case, field: FieldSpec, members: slice, axes: Sequence[Axis]) -> Equation:

    def averaged(formula: Formula, wall: int | None = None) -> Formula:
        along = [a for a in range(len(axes)) if a != wall]
        return nodal_formula(case, axes, formula, along)

    def nodal(terms: Iterable[Term]) -> tuple[Term, ...]:
        return tuple(
            replace(term, formula=averaged(term.formula, getattr(term, "axis", None)))
            if isinstance(term, Pointwise | WallFlux)
            else term
            for term in terms
        )

    def wall(axis: int, side: Side) -> Side:
        if side.kind != "flux" or side.data is None:
            return side
        return replace(side, data=averaged(side.data, axis), whole=side.given)

    boundary = field.boundary
    if field.capacity != 0 and not field.is_quasilinear(case.equation.energy_density):
        boundary = with_transfer(boundary, field.name, case.mesh)
    enthalpy = averaged(field.enthalpy) if field.enthalpy else None
    capacity = slope(enthalpy, field) or field.capacity
    if not (enthalpy or isinstance(capacity, float) or is_steady(capacity)):
        capacity = capacity if marked(capacity, *GRADIENTS) else averaged(capacity)
    return Equation(
        case,
        field,
        members,
        nodal(term for derive in TERMS for term in derive(case, field)),
        nodal(variational.force_terms(case, field) if variational.needs_force(field) else ()),
        tuple((wall(a, low), wall(a, high)) for a, (low, high) in enumerate(boundary)),
        enthalpy,
        capacity,
    )
