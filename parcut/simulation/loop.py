"""The one time loop."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from parcut.diagnostics.monitor import Monitor
from parcut.diagnostics.step import Step
from parcut.equations.statistics import StepStatistics
from parcut.equations.system import System
from parcut.errors import ParcutError
from parcut.floating_point import unwarned
from parcut.model.schedule import Schedule
from parcut.output.history import row_of
from parcut.output.state import Range, State
from parcut.parallel.log import Log
from parcut.schemes.base import Scheme
from parcut.schemes.control.settling import Settling
from parcut.schemes.control.steps import AdaptiveSteps, StepController, controller_for
from parcut.simulation.plan import Plan
from parcut.simulation.reduction import Reduction
from parcut.simulation.totals import Totals
from parcut.space.grid.lobatto import Array
from parcut.space.grid.vector import Vector

Votes = Callable[[], Sequence[float]]
"""A rank's wishes, such as to stop. Their maxima come back with the step, at no further cost."""
BISECTIONS = 24
"""``time.until`` is located to 6e-8 of a step, which is below any step's own error."""


@dataclass(frozen=True)
class Setting:
    """What a simulation needs, whether it starts or resumes."""

    plan: Plan
    system: System
    log: Log


class _Attempt(NamedTuple):
    dt: float
    level: StepStatistics
    peaks: list[float]
    """For the monitor. Empty if the step was not measured."""
    votes: list[float]


@dataclass(eq=False)
class Simulation:
    """The fields and the means to advance them. Every method is collective.

    ``beginning.start`` makes one from a case, and ``record.restore`` from a checkpoint.
    """

    setting: Setting
    reduction: Reduction
    u: Vector
    level: StepStatistics
    scheme: Scheme
    controller: StepController
    totals: Totals
    monitor: Monitor
    step: int = 0
    dt: float = 0.0
    has_history: bool = False
    """Whether the scheme has begun, and has taken a step since."""
    has_arrived: bool = False
    """Whether it has found the steady state, or the time at which ``time.until`` first holds."""

    def __post_init__(self) -> None:
        self.plan, self.system, self.log = self.setting.plan, self.setting.system, self.setting.log
        self.case, self.mesh = self.system.case, self.system.mesh
        self._next, self._schedule = self.system.pool.take(), Schedule(self.case)
        self._settling = Settling(self.system.model, self.level) if self.case.time.steady else None
        self._views: dict[Vector, dict[str, Array]] = {}
        self.has_arrived |= self._holds(self.level)

    @property
    def finished(self) -> bool:
        return self.has_arrived or self.level.time >= self.case.time.end

    def advance(self, votes: Votes = tuple) -> list[float]:
        """Take one step, after as many rejected attempts as it needs. Returns the votes."""
        scheme, before, method = self.scheme, self.level, self.scheme.method
        with unwarned:
            found = self._accepted(votes)
        if reached := self._holds(found.level):
            found = self._located(found, votes)
        dt, level = found.dt, found.level
        settled = self._settling is not None and self._settling.has_arrived(before, level, dt)
        scheme.accept()
        scheme.context.accept()
        self.u, self._next = self._next, self.u
        if settled and not level.observed:
            level = level._replace(observed=self.system.observables(self.u, level.time))
        self.totals.add(level)
        self.step, self.dt, self.level = self.step + 1, dt, level
        self.has_history, self.has_arrived = True, reached or settled
        taken = Step(self.step, dt, method, before, level, self.finished)
        for warning in self.monitor.review(taken, found.peaks):
            self.log.warn(warning)
        for doubt in self.system.timeline.doubts.values():
            if doubt not in self.log.warnings:
                self.log.warn(doubt)
        self._adapt()
        return found.votes

    def _accepted(self, votes: Votes) -> _Attempt:
        scheme, controller, begun = self.scheme, self.controller, self.has_history
        while True:
            dt, time = controller.propose(self.step, self.level, scheme)
            if not begun:
                self._begin(dt)
                begun = True
            found = self._attempt(dt, time, self.monitor.is_due(self.step + 1, time), votes)
            if found is None:
                if not controller.retries(self.level, dt):
                    # A fixed step has let go of its oldest level.
                    self.has_history &= isinstance(controller, AdaptiveSteps)
                    raise self._fault()
                self.system.faults.forget()
            elif controller.accepts(self.level, found.level, dt, scheme):
                return found

    def _attempt(self, dt: float, time: float, measure: bool, votes: Votes) -> _Attempt | None:
        """None if it met a bad value."""
        scheme, step, spec = self.scheme, self.step + 1, self.case.time
        end = self.system.timeline.before(time)
        local = scheme.attempt(self.u, self._start(), dt, end, self._next, measure)
        peaks = self.monitor.look(self._next) if measure else []
        row = spec.until or self._schedule.row_is_due(step, self.level.time, time, time >= spec.end)
        level, maxima = self.reduction(
            local.at(time),
            self._next,
            step,
            self.level,
            scheme.method.order,
            bool(row),
            [*peaks, *votes()],
        )
        count = len(peaks)
        return level and _Attempt(dt, scheme.judged(level, dt), maxima[:count], maxima[count:])

    def _start(self) -> StepStatistics:
        """At a jump in the data, each step sees its own side."""
        return self.level.at(self.system.timeline.after(self.level.time))

    def _begin(self, dt: float) -> None:
        self.scheme.release()
        self.scheme.begin(self.u, self._start(), dt, self._next)
        if self.mesh.team.reduce([bool(self.system.faults)])[0][0]:
            raise self._fault()

    def _holds(self, level: StepStatistics) -> bool:
        """Whether the condition of ``time.until`` does."""
        if (condition := self.case.time.until) is None:
            return False
        return bool(condition(row_of(self.case, self.state(level)) | {"t": level.time}) > 0)

    def _located(self, whole: _Attempt, votes: Votes) -> _Attempt:
        """The shortest part of a step after which the condition holds."""

        def part(dt: float) -> _Attempt:
            time = whole.level.time if dt == whole.dt else self.level.time + dt
            if (found := self._attempt(dt, time, True, votes)) is None:
                raise self._fault()
            return found

        short, long = 0.0, whole.dt
        for _ in range(BISECTIONS):
            middle = (short + long) / 2
            short, long = (short, middle) if self._holds(part(middle).level) else (middle, long)
        return part(long)

    def _adapt(self) -> None:
        """Choose how to take the next step."""
        controller, level, model = self.controller, self.level, self.system.model
        wish, afresh = min(controller.dt, self.case.time.longest_step), self.has_arrived
        if isinstance(controller, AdaptiveSteps) and self.system.timeline.is_jump(level.time):
            afresh |= model.reacts or any(self.scheme.method.kappas)
        if self.scheme.adapt(level, wish) or afresh:
            self.has_history = False
            if isinstance(controller, AdaptiveSteps):
                controller.restart(level.time)
            elif self.has_arrived:  # The last step was cut short, so a resume needs other steps.
                self.controller = controller_for(model, self.step, level)

    def _fault(self) -> ParcutError:
        return self.system.faults.error(lambda time: self.controller.step_at(time, self.step + 1))

    def _read_only(self, u: Vector) -> dict[str, Array]:
        """Each member and each family, by name."""
        if u not in self._views:
            stack = u.array.view()
            stack.flags.writeable = False
            members = dict(zip(self.case.members, stack, strict=True))
            self._views[u] = members | self.system.variables.fields(stack)
        return self._views[u]

    def state(self, level: StepStatistics | None = None) -> State:
        level, names, fields = level or self.level, self.case.members, self._read_only(self.u)
        ranges = [row for f in level.fields for row in map(Range, f.mins, f.maxs, f.masses)]
        return State(
            step=self.step,
            time=level.time,
            dt=self.dt,
            u=fields[names[0]],
            coordinates=self.mesh.coordinates,
            block=self.mesh.box,
            min=ranges[0].min,
            max=ranges[0].max,
            mass=ranges[0].mass,
            energy=level.energy,
            cutoff=level.cutoff,
            final=self.finished,
            fields=fields.copy(),
            ranges=dict(zip(names, ranges, strict=True)),
            **self.system.observables.named(level.observed),
        )
