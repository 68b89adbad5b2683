"""Whether a search for a steady state has found one, or never will."""

import math

from parcut.equations.statistics import FieldStatistics, StepStatistics
from parcut.errors import RunError
from parcut.model.model import Model

QUIET, SETTLED = 1e-6, 1e-10
"""Changes in one step, over the scale. A step is quiet below the first, if it is as long as a
quarter of the run so far. The second ends the search. It doubles with each quiet step, since
rounding grows with the step."""
ROUNDING = 1e-12
"""Of a field's size."""
ENDLESS = 1e12
"""In the model's shortest times. Rounding in the solves then keeps the steps from growing."""
RESTLESS, UNDAMPED = 30.0, 1.8
"""A field oscillates if it travels so many times its scale while the time doubles, and so many
times further than in the doubling before."""


class Settling:
    """It sees only reduced levels, so every rank comes to the same verdict."""

    def __init__(self, model: Model, level: StepStatistics) -> None:
        self._model, self._spec, self._quiet = model, model.case.time, 0
        self._mark = level
        """The level at which the present doubling of the time began."""
        self._paths, self._last_paths, self._mass_paths = ([0.0] * len(level.fields) for _ in "123")

    def has_arrived(self, before: StepStatistics, level: StepStatistics, dt: float) -> bool:
        """After each step. Raises ``RunError`` if there is no steady state to find."""
        if self._model.has_one_steady_state:
            return True
        elapsed, pairs = (
            level.time - self._spec.begin,
            list(zip(before.fields, level.fields, strict=True)),
        )
        is_quiet = dt >= elapsed / 4 and all(_is_below(new, QUIET) for _, new in pairs)
        self._quiet = self._quiet + 1 if is_quiet else 0
        if self._quiet > 1 and all(
            _is_below(new, SETTLED * 2**self._quiet)
            and (new.change <= old.change or _is_below(new, 0))
            for old, new in pairs
        ):
            return True
        for n, (old, new) in enumerate(pairs):
            self._paths[n] += new.change / new.scale
            self._mass_paths[n] += abs(new.masses[0] - old.masses[0])
        if self._spec.is_endless and elapsed >= 2 * (self._mark.time - self._spec.begin):
            for n in range(len(pairs)):
                self._judge(n, level, elapsed)
            self._last_paths, self._mark = self._paths, level
            self._paths, self._mass_paths = [0.0] * len(pairs), [0.0] * len(pairs)
        return False

    def _judge(self, n: int, level: StepStatistics, elapsed: float) -> None:
        old, new, name = self._mark.fields[n], level.fields[n], self._model.equations[n].name
        state = f"At t = {level.time:.6g} it lies in [{new.min:.6g}, {new.max:.6g}]."
        age = elapsed / self._model.shortest_time
        grows = (
            age > ENDLESS
            and new.size > 1.3 * old.size
            and not self._model.equations[n].has_dirichlet
        )
        if grows or (
            old.size and self._last_paths[n] > 10 and math.log10(new.size / old.size or 1) > 12
        ):
            raise RunError(
                f"time.steady: there is no steady state, since {name} grows without bound. {state} "
                "Let a wall or a reaction take away what enters, or give time.end in its place."
            )
        drifts = abs(new.masses[0] - old.masses[0]) > max(
            self._mass_paths[n] / 2, 1e-6 * abs(new.masses[0])
        )
        swings = self._paths[n] > max(RESTLESS, UNDAMPED * self._last_paths[n])
        if swings and not (drifts or self._model.is_gradient_flow):
            raise RunError(
                f"time.steady: no steady state was found, since {name} keeps oscillating. {state} "
                "Follow it in time without time.steady, or give time.end to search for longer."
            )


def _is_below(field: FieldStatistics, share: float) -> bool:
    return field.change <= max(share * field.scale, ROUNDING * field.size)
