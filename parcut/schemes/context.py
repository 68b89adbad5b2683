"""What the schemes of one run share."""

from collections.abc import Callable, Sequence
from functools import cached_property

from parcut.engines.base import Engine, OnProgress, no_progress
from parcut.equations.jacobian import Jacobian
from parcut.equations.system import System
from parcut.schemes.exponential.propagator import Propagator


class Context:
    """The engine and the matrix are made when a scheme first asks for them. Collective."""

    def __init__(self, system: System, engine: Callable[[OnProgress], Engine]) -> None:
        self.system, self._engine = system, engine
        self.on_progress: OnProgress = no_progress
        """Called inside long actions and solves. If it raises, the last step still stands."""
        self.data_times: Sequence[float] = ()
        """The starts of the last accepted steps, at which the moving data are sampled."""

    @cached_property
    def propagator(self) -> Propagator:
        return Propagator(
            self.system, self._engine, lambda done: self.on_progress(done), lambda: self.data_times
        )

    @cached_property
    def jacobian(self) -> Jacobian:
        system = self.system
        return Jacobian(system.model, system.model.equations, system.right_side, system.variables)

    @property
    def linear_solver(self) -> dict[str, str | int] | None:
        """What the solver of the implicit steps has done, if there were any."""
        solver = self.jacobian.solver if "jacobian" in vars(self) else None
        if solver is None:
            return None
        return {
            "name": solver.name,
            "solves": solver.solves,
            "iterations": solver.iterations,
            "setups": solver.setups,
        }

    def accept(self) -> None:
        """The last attempt stands."""
        if "propagator" in vars(self):
            self.data_times = self.propagator.starts or self.data_times
