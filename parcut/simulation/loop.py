"""The one time loop."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from parcut.diagnostics.monitor import Monitor
from parcut.diagnostics.step import Step
from parcut.engines.base import OnProgress
from parcut.equations.statistics import StepStatistics
from parcut.equations.system import System
from parcut.errors import RunError
from parcut.output.state import Range, State
from parcut.parallel.log import Log
from parcut.schemes.base import Scheme
from parcut.schemes.control.steps import AdaptiveSteps, StepController
from parcut.simulation.plan import Plan
from parcut.simulation.reduction import Reduction
from parcut.simulation.totals import Totals
from parcut.space.grid.vector import Vector

Votes = Callable[[], Sequence[float]]
"""A rank's wishes, such as to stop. Their maxima come back with the step, at no further cost."""


@dataclass(frozen=True)
class Setting:
    """What a simulation needs, whether it starts or resumes."""

    plan: Plan
    system: System
    log: Log


@dataclass(eq=False)
class Simulation:
    """The fields and the means to advance them. Every method is collective.

    ``beginning.start`` makes one from a case, and ``record.restore`` from a checkpoint.
    """

    setting: Setting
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

    def __post_init__(self) -> None:
        self.plan, self.system, self.log = self.setting.plan, self.setting.system, self.setting.log
        self.case, self.mesh = self.system.case, self.system.mesh
        self._reduce, self._next = Reduction(self.system), self.system.pool.take()

    @property
    def finished(self) -> bool:
        return self.level.time >= self.case.time.end

    @property
    def on_progress(self) -> OnProgress:
        """Called inside long actions. If it raises, the last finished step still stands."""
        return self.scheme.propagator.on_progress

    @on_progress.setter
    def on_progress(self, on_progress: OnProgress) -> None:
        self.scheme.propagator.on_progress = on_progress

    def advance(self, votes: Votes = tuple) -> list[float]:
        """Take one step, after as many rejected attempts as it needs. Returns the votes."""
        scheme, controller, step, begun = (
            self.scheme,
            self.controller,
            self.step + 1,
            self.has_history,
        )
        timeline = self.system.timeline
        # At a jump in the data, each step sees its own side.
        start = self.level._replace(time=timeline.after(self.level.time))
        while True:
            dt, time = controller.propose(self.step, self.level, scheme)
            if not begun:
                self._begin(start, dt)
                begun = True
            order, method = scheme.error_order, scheme.method
            measure = self.monitor.is_due(step, time)
            local = scheme.attempt(self.u, start, dt, timeline.before(time), self._next, measure)
            local = local._replace(time=time)
            seen = self.monitor.look(self._next) if measure else []
            level, maxima = self._reduce(
                local, self._next, step, self.level, method.order, [*seen, *votes()]
            )
            if level is None:
                if not controller.retries(self.level, dt):
                    raise self._fault()
                self.system.faults.forget()
            elif controller.accepts(self.level, level := scheme.judged(level, dt), dt, order):
                break
        scheme.accept()
        scheme.propagator.accept()
        self.u, self._next = self._next, self.u
        self.totals.add(level)
        taken = Step(step, dt, method, self.level, level, self.totals.ranges(self.system))
        self.step, self.dt, self.level, self.has_history = step, dt, level, True
        for warning in self.monitor.review(taken, maxima[: len(seen)]):
            self.log.warn(warning)
        for doubt in timeline.doubts.values():
            if doubt not in self.log.warnings:
                self.log.warn(doubt)
        if isinstance(controller, AdaptiveSteps):
            broken = timeline.is_jump(time) and (self.system.forcing.reacts or any(method.kappas))
            if scheme.adapt(level, min(controller.dt, controller.longest)) or broken:
                self.has_history = False
                controller.restart(time)
        return maxima[len(seen) :]

    def _begin(self, level: StepStatistics, dt: float) -> None:
        self.scheme.release()
        self.scheme.begin(self.u, level, dt, self._next)
        if self.mesh.team.reduce([bool(self.system.faults)])[0][0]:
            raise self._fault()

    def _fault(self) -> RunError:
        return self.system.faults.error(lambda time: self.controller.step_at(time, self.step + 1))

    def state(self) -> State:
        level, names, stack = self.level, self.case.members, self.u.array.view()
        stack.flags.writeable = False
        ranges = [
            Range(*row) for f in level.fields for row in zip(f.mins, f.maxs, f.masses, strict=True)
        ]
        return State(
            step=self.step,
            time=level.time,
            dt=self.dt,
            u=stack[0],
            coordinates=self.mesh.coordinates,
            block=self.mesh.box,
            min=ranges[0].min,
            max=ranges[0].max,
            mass=ranges[0].mass,
            energy=level.energy,
            cutoff=level.cutoff,
            final=self.finished,
            fields=dict(zip(names, stack, strict=True)) | self.system.variables.fields(stack),
            ranges=dict(zip(names, ranges, strict=True)),
            integrals=dict(zip(self.case.output.integrals, level.integrals, strict=True)),
        )
