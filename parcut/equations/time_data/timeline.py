"""What the formulas that use t do during the run: where they jump, and how fast they change.

Jumps cut the run into segments. Each segment is halved again and again into leaves, until no
formula is rough on a leaf together with its like on either side. So the leaves shrink gradually
towards a pulse, and samples at a leaf's spacing cannot miss it. All this depends on the case alone.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from parcut.case.specs.case import Case
from parcut.case.specs.formula import Formula
from parcut.case.specs.time import TimeSpec
from parcut.equations.component import Component
from parcut.equations.time_data.pulses import Roughness, Span
from parcut.equations.variables import Variables
from parcut.expressions.formulas import Expression
from parcut.expressions.jumps import MOST_JUMPS, jumps_of
from parcut.expressions.spelling import listed, shown
from parcut.expressions.time_dependence import TimeDependence
from parcut.expressions.windows import Windows
from parcut.model.terms.kinds import WallFlux
from parcut.parallel.team import Team

HOPELESS = 2.0**-16
"""A node that is still rough on this share of a cell, all over the cell, is given up there."""
_PROBES = [n * 0.6180339887498949 % 1 for n in range(1, 7)]
_Part = tuple[int, int]
"""A formula's number, and one of its nodes."""


class Cell(NamedTuple):
    low: float
    high: float
    is_leaf: bool
    given_up: frozenset[_Part]

    @property
    def length(self) -> float:
        """With room for rounding, and for the gaps of the jumps that bound its segment."""
        return (self.high - self.low) * (1 + 1e-9)


class Timeline:
    """What needs the leaves is collective: a formula of t and x takes a few reductions for each."""

    def __init__(
        self, case: Case, components: Sequence[Component], variables: Variables, team: Team
    ) -> None:
        self._spec = spec = case.time
        self._step = spec.dt or spec.max_step or spec.span / (spec.steps or 20)
        self._step_key = step_key(spec)
        self.doubts: dict[str, str] = {}
        """Warnings about data that could not be followed, by their subject."""
        values = variables.at(spec.begin)
        # The fields are not known beforehand, but a pulse that involves them shows at any value.
        values |= {f.name: values.get(f"{f.name}.i", 0.0) * 0 + 1 for f in case.fields}
        timed, self._opaque = _timed(components, variables)
        derived = {name for formula in timed for name in formula.variables if "." in name}
        values |= {name: values[name.partition(".")[0]] for name in derived - set(values)}
        self._course = partial(
            TimeDependence, constants=variables.constants, fields={*variables.rows, *derived}
        )
        self._judge = partial(Roughness, values=values, team=team)
        self._watched: list[tuple[Windows[Expression], list[Mapping[str, Any]]]] = []
        """The formulas that may be rough between their jumps, each with its places."""
        self._judges: dict[int, tuple[Expression, Roughness]] = {}
        self.has_fronts = False
        """Whether some switch flips at a different time in each place."""
        jumps = [np.empty((0, 2))]
        for formula, places in timed.items():
            course, windows = self._course(formula), Windows(formula, spec.begin, spec.end)
            self._watched += [(windows, places)] * bool(course.curves or course.fronts)
            self.has_fronts |= bool(course.fronts)
            found = [
                jumps_of(
                    course if part is formula else self._course(part), variables.constants, *ends
                )
                for part, *ends in windows
            ]
            if any(each is None for each in found):
                self.doubts[course.text] = (
                    f"{shown(course.text)} switches more than {MOST_JUMPS:,} times, so the steps "
                    "do not land on its jumps. Use its mean, or split the run with time.begin."
                )
            else:
                jumps += [each for each in found if each is not None]
        self._lasts, self._firsts = self._merged(np.vstack(jumps))
        self._segment, self._cells = -1, dict[Span, Cell]()
        self._latest = Cell(math.nan, math.nan, True, frozenset())

    def __bool__(self) -> bool:
        """Whether it could ever shorten a step."""
        return bool(self._watched or self._lasts)

    @property
    def note(self) -> str | None:
        """For a case whose steps nothing holds to the pace of its Python functions."""
        if not self._opaque or not self._spec.tolerance or self._spec.max_step:
            return None
        return (
            f"{listed(self._opaque, 'and')}: a Python function of t is only sampled, so a pulse "
            f"shorter than a step, which may be {self._step:.3g}, can be lost. Set time.max_step "
            "below the shortest pulse, or write the formula as text."
        )

    def segment(self, time: float) -> int:
        """The number of jumps so far, with one that is at this time to rounding."""
        return bisect_right(self._lasts, time + self._slack(time)) if self._lasts else 0

    def after(self, time: float) -> float:
        """The time at which to evaluate formulas for a step that starts here."""
        n = self.segment(time)
        return max(time, self._firsts[n - 1]) if n else time

    def before(self, time: float) -> float:
        """The same for a step that ends here."""
        n = bisect_left(self._firsts, time - self._slack(time)) if self._lasts else 0
        return min(time, self._lasts[n]) if n < len(self._lasts) else time

    def is_jump(self, time: float) -> bool:
        return self.before(time) != self.after(time)

    def next_jump(self, time: float, stop: float) -> float:
        """The first one between these times, or else ``stop``."""
        n = self.segment(time)
        inside = n < len(self._lasts) and self._firsts[n] < stop - self._slack(stop)
        return _plainest(self._lasts[n], self._firsts[n]) if inside else stop

    def leaves(self, time: float, stop: float) -> Iterator[Cell]:
        """Those that a step enters, as far as the next jump."""
        segment, time = self.segment(time), self.after(time)
        while self._watched and time < min(stop, self._ends(segment)[1]):
            yield (leaf := self._leaf(segment, time))
            time = leaf.high

    def longest(self, time: float, dt: float, share: float = 1.0) -> float:
        """The longest step up to ``dt`` that is at most this share of each leaf that it enters."""
        for leaf in self.leaves(time, time + dt):
            dt = min(dt, max(share * leaf.length, leaf.low - time))
            if time + dt <= leaf.high:
                break
        return dt

    def pieces(self, time: float, stop: float, share: float) -> Iterator[float]:
        """The ends of such steps that lead to ``stop`` and land on each jump."""
        while time < stop:
            target = self.next_jump(time, stop)
            left = math.ceil((target - time) / self.longest(time, target - time, share))
            yield (time := target if left == 1 else time + (target - time) / left)

    def _slack(self, time: float) -> float:
        """The rounding in a step's time."""
        return 2e-15 * max(abs(time), abs(self._spec.begin)) + 2e-25 * self._spec.span

    def _merged(self, jumps: np.ndarray) -> tuple[list[float], list[float]]:
        """In order, with jumps that differ by rounding taken as one."""
        lasts: list[float] = []
        firsts: list[float] = []
        for last, first in sorted(jumps.tolist()):
            if firsts and last <= firsts[-1] + 4 * self._slack(last):
                firsts[-1] = max(firsts[-1], first)
            else:
                lasts.append(last)
                firsts.append(first)
        return lasts, firsts

    def _ends(self, segment: int) -> Span:
        low = self._firsts[segment - 1] if segment else self._spec.begin
        return low, self._lasts[segment] if segment < len(self._lasts) else self._spec.end

    def _leaf(self, segment: int, time: float) -> Cell:
        if segment == self._segment and self._latest.low <= time < self._latest.high:
            return self._latest
        if segment != self._segment:
            self._segment, self._cells = segment, {}
            self._survey(self._ends(segment))
        elif len(self._cells) > 4096:
            self._cells = {}
        (low, high), given_up = self._ends(segment), frozenset[_Part]()
        for depth in count():
            if (low, high) not in self._cells:
                self._cells[low, high] = self._cell(low, high, given_up, probe=depth % 4 == 0)
            cell, middle = self._cells[low, high], (low + high) / 2
            if cell.is_leaf:
                break
            low, high = (low, middle) if time < middle else (middle, high)
            given_up = cell.given_up
        self._latest = cell
        return cell

    def _survey(self, segment: Span) -> None:
        for n, (windows, places) in enumerate(self._watched):
            formula = windows.at(segment)
            if "t" not in formula.variables:
                self._judges.pop(n, None)
                continue
            if n not in self._judges or self._judges[n][0] is not formula:
                self._judges[n] = formula, self._judge(self._course(formula), places=places)
            self._judges[n][1].survey(segment)

    def _cell(self, low: float, high: float, given_up: frozenset[_Part], probe: bool) -> Cell:
        if high - low <= 1e3 * self._slack(high):
            return Cell(low, high, True, given_up)
        rough = self._rough(low, high) - given_up
        length = min(HOPELESS * (high - low), self._step / 64)
        hopeless = rough if probe and length > self._slack(high) else frozenset()
        for start in (low + share * (high - low - length) for share in _PROBES):
            hopeless = hopeless and hopeless & self._rough(start, start + length)
        for n, _ in sorted(hopeless):
            text = self._judges[n][0].text
            self.doubts[text] = self.doubts.get(text) or (
                f"{shown(text)} changes within less than {3 * length:.2g} of time, between "
                f"t = {low:.6g} and {high:.6g}, which is too fast to follow. Use its mean, or "
                f"steps as short as its changes: lower {self._step_key}."
            )
        return Cell(low, high, not rough - hopeless, given_up | hopeless)

    def _rough(self, low: float, high: float) -> frozenset[_Part]:
        first, last = self._ends(self._segment)
        span = max(2 * low - high, first), min(2 * high - low, last)
        judges = sorted(self._judges.items())
        return frozenset((n, i) for n, (_, judge) in judges for i in judge.nodes(span))


def step_key(spec: TimeSpec) -> str:
    """What to lower for shorter steps."""
    return "time.max_step" if spec.tolerance else "time.dt"


def _timed(
    components: Sequence[Component], variables: Variables
) -> tuple[dict[Expression, list[Mapping[str, Any]]], list[str]]:
    """The expressions that use t, each with the coordinates at which this rank needs it, and
    the keys of the Python functions that use t."""
    keys: set[str] = set()
    found: dict[Expression, list[Mapping[str, Any]]] = {}
    inside = [patch.coordinates for patch in variables.patches]
    for part in components:
        uses: list[tuple[Formula | None, list[Any]]]
        equation = part.equation
        terms = (t for t in (*equation.terms, *equation.force) if not isinstance(t, WallFlux))
        uses = [(formula, inside) for term in terms for formula in term.formulas]
        uses += [] if isinstance(equation.capacity, float) else [(equation.capacity, inside)]
        uses += [(data, []) for data in equation.wall_data]
        uses += [(face.data, [face.wall.coordinates]) for face in part.boundary.faces]
        for formula, places in uses:
            if isinstance(formula, Expression) and "t" in formula.variables:
                found.setdefault(formula, []).extend(places)
            elif formula and "t" in formula.variables:
                keys.add(getattr(formula, "key", f"A term of {equation.name}"))
    return found, sorted(keys)


def _plainest(last: float, first: float) -> float:
    """The side of a jump that has fewer digits, which is the time that the user wrote."""
    return min(first, last, key=lambda time: len(repr(time)))
