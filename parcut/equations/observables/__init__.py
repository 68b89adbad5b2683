"""What a row of the history holds beside the fields' extremes and masses."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Protocol

from parcut.equations.observables.flows import WallFlow
from parcut.equations.observables.integrals import Energy, Integral
from parcut.equations.observables.probes import PointProbe
from parcut.floating_point import unwarned
from parcut.space.grid.vector import Vector

if TYPE_CHECKING:
    from parcut.equations.system import System


class Observable(Protocol):
    def shares(self, u: Vector, time: float) -> list[float]:
        """The rank's part of some sums. Collective."""

    def value(self, sums: Sequence[float], time: float) -> float:
        """From those sums over all ranks."""


KINDS = {"integrals": Integral, "probes": PointProbe, "flows": WallFlow}
"""By the key of ``[output]``."""


class Observables:
    """The energy, and then what the case asks for, in the order of the history's columns."""

    def __init__(self, system: "System") -> None:
        self._system, self._asked = system, system.case.output.observables
        self._places: list[tuple[Observable, slice]] = []

    @cached_property
    def _list(self) -> list[Observable]:
        system = self._system
        asked = ((KINDS[kind], specs) for kind, specs in self._asked.items())
        return [Energy(system), *(kind(system, s) for kind, specs in asked for s in specs.values())]

    def shares(self, u: Vector, time: float) -> list[float]:
        """What the rank adds to the sums that ``values`` takes. Collective."""
        found, self._places = list[float](), []
        with unwarned:
            for each in self._list:
                first = len(found)
                found += each.shares(u, time)
                self._places.append((each, slice(first, len(found))))
        return found

    def values(self, sums: Sequence[float], time: float) -> list[float]:
        return [each.value(sums[place], time) for each, place in self._places]

    def __call__(self, u: Vector, time: float) -> list[float]:
        """Their values, with a reduction of its own."""
        return self.values(self._system.mesh.team.reduce(sums=self.shares(u, time))[1], time)

    def named(self, values: Sequence[float]) -> dict[str, dict[str, float]]:
        """All but the energy, by kind and name. They are nan if there are no values."""
        rest = iter(values[1:])
        return {
            kind: {name: next(rest, math.nan) for name in names}
            for kind, names in self._asked.items()
            if names
        }
