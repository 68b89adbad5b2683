"""The four kinds of term. Each kind has one discretisation, in ``equations/terms``."""

from collections.abc import Sequence
from dataclasses import dataclass

from parcut.case.specs.formula import Formula
from parcut.model.formulas import GRADIENTS, marked


@dataclass(frozen=True)
class Term:
    """One summand of F in d/dt H(u) = F(u, t). Nothing in it is divided by a capacity."""

    key: str
    """What messages call it."""

    @property
    def formulas(self) -> Sequence[Formula]:
        raise NotImplementedError

    @property
    def variables(self) -> frozenset[str]:
        return frozenset().union(*(formula.variables for formula in self.formulas))


@dataclass(frozen=True)
class Pointwise(Term):
    """A formula of the values at each node: a reaction or a source."""

    formula: Formula

    @property
    def formulas(self) -> Sequence[Formula]:
        return (self.formula,)


@dataclass(frozen=True)
class Diffusion(Term):
    """div(D grad u) of the equation's own field, where D depends on the place alone."""

    coefficients: tuple[float | Formula, ...]
    """D along each axis."""

    @property
    def formulas(self) -> Sequence[Formula]:
        return [each for each in self.coefficients if not isinstance(each, float)]


@dataclass(frozen=True)
class WeakForm(Term):
    """value - div(flux), for any formulas of the fields and their gradients."""

    value: Formula | None = None
    flux: tuple[Formula | None, ...] = ()
    """Empty, or one for each axis."""

    @property
    def formulas(self) -> Sequence[Formula]:
        return [each for each in (self.value, *self.flux) if each]


@dataclass(frozen=True)
class WallFlux(Term):
    """What enters through one wall, for each unit of its area."""

    formula: Formula
    axis: int
    high: bool

    @property
    def formulas(self) -> Sequence[Formula]:
        return (self.formula,)


def volume_term(key: str, formula: Formula) -> Term:
    """A node has no single gradient, so a formula that uses one is taken cell by cell."""
    return WeakForm(key, formula) if marked(formula, *GRADIENTS) else Pointwise(key, formula)
