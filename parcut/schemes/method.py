"""How a step is taken, and what that needs. No MPI is needed to know either."""

from typing import NamedTuple

from parcut.case.specs.time import SCHEMES


class Method(NamedTuple):
    scheme: str
    order: int
    kappas: tuple[float, ...]
    """The stabilisation of each field."""
    coefficients: tuple[float, ...] = ()
    """Each field's factor on the linear part. Empty if the model is semilinear."""

    @property
    def name(self) -> str:
        has_orders = SCHEMES[self.scheme].choices is not None
        return f"{self.scheme} of order {self.order}" if has_orders else self.scheme


class Needs(NamedTuple):
    """What a method asks of the engine and of memory. A stack holds every member once."""

    stacks: int
    """The most that it holds at once."""
    history: int = 0
    """The stacks that a checkpoint holds beside the solution."""
    terms: int = 0
    """The most stacks in one action, beside u."""
    actions: int = 1
    """In each step."""
    first_actions: int = 0
    """Those that its start adds."""
    has_slope: bool = False
    """Whether its actions have one."""
    has_matrix: bool = False
    """Whether it solves with the Jacobian, and so has no use for an engine."""
