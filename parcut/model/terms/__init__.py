"""The terms of a field's equation d/dt H(u) = F(u, t)."""

from collections.abc import Callable, Iterable

from parcut.case.specs.case import Case
from parcut.case.specs.equation import FieldSpec
from parcut.model.terms import physical, variational
from parcut.model.terms.kinds import Term

TERMS: list[Callable[[Case, FieldSpec], Iterable[Term]]] = [
    physical.diffusion,
    physical.flux,
    physical.reaction,
    variational.gradient_flow,
    physical.source,
    physical.wall_fluxes,
]
"""Each gives its terms of one field. F is the sum of them all."""
