"""The part of each field's equation that is integrated exactly. Needs no MPI."""

from dataclasses import dataclass

from parcut.case.specs.case import Case
from parcut.space.operators.medium import Medium, medium_of


@dataclass(frozen=True)
class LinearPart:
    """Some members of the solution, which obey u' = P ((L - κ) u + N). Here P is 1."""

    medium: Medium
    members: slice

    @property
    def count(self) -> int:
        return self.members.stop - self.members.start

    def factor(self, rate: float) -> float:
        """What P multiplies a wave by, if -L multiplies it by ``rate``."""
        return 1.0


@dataclass(frozen=True)
class ConservedPart(LinearPart):
    """Cahn-Hilliard, for which L is gradient_energy · Δ and P is -mobility · L."""

    mobility: float
    """The case's mobility over its gradient energy."""

    def factor(self, rate: float) -> float:
        return self.mobility * rate


def linear_parts(case: Case) -> tuple[LinearPart, ...]:
    """One for each of the case's fields, in order."""
    parts, first = list[LinearPart](), 0
    for field in case.fields:
        members = slice(first, first := first + len(field.members))
        medium = medium_of(case, field)
        if field.dynamics == "cahn-hilliard" and field.gradient_energy:
            parts.append(ConservedPart(medium, members, field.mobility / field.gradient_energy))
        else:
            parts.append(LinearPart(medium, members))
    return tuple(parts)
