"""A simulation from a case's initial data."""

from collections.abc import Sequence
from functools import partial

from parcut.diagnostics.monitor import Memory, Monitor
from parcut.engines.base import Engine, OnProgress
from parcut.engines.choice import ENGINES
from parcut.equations.initial import first_level
from parcut.equations.statistics import StepStatistics
from parcut.model.bounds import conserves_mass
from parcut.output.initial_file import check_initial, load_initial
from parcut.schemes.automatic.scheme import Automatic
from parcut.schemes.base import Scheme
from parcut.schemes.choice import named_scheme
from parcut.schemes.context import Context
from parcut.schemes.control.steps import controller_for
from parcut.simulation.loop import Setting, Simulation
from parcut.simulation.reduction import Reduction
from parcut.simulation.totals import Totals
from parcut.space.grid.vector import Vector


def start(setting: Setting) -> Simulation:
    """Collective."""
    system, case = setting.system, setting.system.case

    for note in system.mesh.team.on_root(check_initial, case):
        setting.log.note(note)
    load = partial(load_initial, case, system.mesh, log=setting.log)
    u, reduction = system.pool.take(), Reduction(system)
    level, _ = reduction(first_level(system, u, load), u, 0, None, case.time.order, True)
    if level is None:
        raise system.faults.error(lambda time: 0)
    level = with_kept_masses(setting, level)
    scheme = equip(setting, u, level)
    monitor = Monitor(
        system, setting.plan.engine.name, Memory.at(level.time, len(case.fields)), level
    )
    for warning in monitor.begin(level):
        setting.log.warn(warning)
    if system.timeline.note:
        setting.log.note(system.timeline.note)
    return Simulation(
        setting,
        reduction,
        u,
        level,
        scheme,
        controller_for(system.model, 0, level),
        Totals.of(level),
        monitor,
    )


def with_kept_masses(setting: Setting, level: StepStatistics) -> StepStatistics:
    """From here on, each field that conserves mass keeps what it has."""
    case = setting.system.case
    statistics = [
        stats._replace(kept=stats.kept or stats.masses) if conserves_mass(case, field) else stats
        for field, stats in zip(case.fields, level.fields, strict=True)
    ]
    return level._replace(fields=statistics)


def equip(
    setting: Setting, u: Vector, level: StepStatistics, kappas: Sequence[float] | None = None
) -> Scheme:
    """The engine and the scheme. Collective."""
    plan, system = setting.plan, setting.system

    def engine(on_progress: OnProgress) -> Engine:
        return ENGINES[plan.engine.name](
            system.mesh, plan.work.parts, plan.case.solver, on_progress
        )

    context = Context(system, engine)
    if plan.case.time.scheme == "auto":
        return Automatic(context, plan.method, level, plan.takes_slopes, plan.costs)
    return named_scheme(context, u, level, kappas)
