"""The discretisation of each kind of term: its values at the nodes, and its Jacobian."""

from collections.abc import Sequence

from parcut.equations.terms.base import Discretised
from parcut.equations.terms.diffusion import DiscreteDiffusion
from parcut.equations.terms.pointwise import DiscretePointwise, DiscreteWallFlux
from parcut.equations.terms.weak_form import DiscreteWeakForm
from parcut.equations.variables import Variables
from parcut.model.equation import Equation
from parcut.model.evaluation import families_of
from parcut.model.formulas import total
from parcut.model.terms.kinds import Diffusion, Pointwise, Term, WallFlux, WeakForm


def discretised(
    terms: Sequence[Term], equation: Equation, variables: Variables
) -> list[Discretised]:
    """All pointwise terms share one pass, and so do all weak forms."""
    families, found = families_of(equation.case), list[Discretised]()
    if formula := total([t.formula for t in terms if isinstance(t, Pointwise)], families):
        found.append(DiscretePointwise(equation, variables, formula))
    if weak := [term for term in terms if isinstance(term, WeakForm)]:
        value = total([term.value for term in weak if term.value], families)
        along = zip(*(term.flux for term in weak if term.flux), strict=True)
        flux = [total(list(filter(None, parts)), families) for parts in along]
        found.append(DiscreteWeakForm(equation, variables, value, flux))
    found += [DiscreteDiffusion(equation, variables, t) for t in terms if isinstance(t, Diffusion)]
    return found + [
        DiscreteWallFlux(equation, variables, t) for t in terms if isinstance(t, WallFlux)
    ]
