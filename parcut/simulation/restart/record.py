"""A simulation as a checkpoint's record and datasets, and back.

docs/checkpoints.md describes the format. Every name in the record is spelled out here and in
``first_format``, so that no change to a class can change the format unnoticed. A later release may
add a name if it can do without it; anything else needs a new version, and a reader for this one.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from parcut.case import Case, stored_case
from parcut.diagnostics.checks.blow_up import Climb
from parcut.diagnostics.checks.symptoms import Symptoms
from parcut.diagnostics.indicators.accuracy import Estimates
from parcut.diagnostics.indicators.global_error import Track
from parcut.diagnostics.indicators.stated_error import Evidence
from parcut.diagnostics.monitor import Memory, Monitor
from parcut.equations.statistics import FieldStatistics, StepStatistics
from parcut.model.bounds import Bounds
from parcut.model.model import Model
from parcut.model.schedule import ROUNDING
from parcut.output.checkpoints import Checkpoint, DamagedError
from parcut.schemes.automatic.scheme import Automatic
from parcut.schemes.automatic.switch import Switch
from parcut.schemes.control.steps import AdaptiveSteps, FixedSteps, StepController, controller_for
from parcut.simulation.beginning import equip, with_kept_masses
from parcut.simulation.loop import Setting, Simulation
from parcut.simulation.reduction import Reduction
from parcut.simulation.restart import first_format
from parcut.simulation.totals import Totals
from parcut.space.grid.lobatto import Array
from parcut.space.grid.vector import Vector

Names = Mapping[str, Callable[[Any], Any]]
"""A part of the record: each name, and the type that it is stored as and read into."""


def _floats(*names: str) -> Names:
    return dict.fromkeys(names, float)


def _lists(*names: str) -> Names:
    return dict.fromkeys(names, lambda items: None if items is None else list(map(float, items)))


RENAMED = {"stiffness": "damping", "softness": "least_damping"}
"""The names in the record that the classes spell otherwise."""
OPTIONAL = {"diffusivity", "least_diffusivity", "transport", "remainder", "missed", "fastest"}
"""The names that older releases did not write. Without one, the class's default holds."""
STATISTICS: Names = {
    "bounds": lambda pair: Bounds(*map(float, pair)),
    **_lists("mins", "maxs", "masses", "kept"),
    **_floats("cutoff", "error", "change", "stiffness", "softness", "lower_error"),
    **_floats("diffusivity", "least_diffusivity", "transport"),
}
TOTALS = _lists("mins", "maxs", "cutoffs")
ADVICE: Names = {
    "said": list,
    "clipped_steps": int,
    **_floats("clipped_sum", "log_growth", "first_energy", "least_energy"),
}
TRACK, CLIMB = _floats("total", "lag", "rate", "speed", "least", "fastest"), _floats("pace", "rate")
EVIDENCE = _floats(
    "shown", "settled", "unsettled", "drift", "lag", "step", "cutoff", "early_fall", "early_rise"
)
ESTIMATES: Names = {"due": int, "indicators": dict, **_floats("sampled", "jumped", "missed")}
"""Beside the tracks and the evidence."""
FIXED_CLOCK: Names = {"first": int, "count": int, **_floats("origin", "end", "requested")}
ADAPTIVE_CLOCK: Names = {"rejected": int, **_floats("dt", "last_ratio", "remainder")}
SWITCH: Names = {"wait": int, "age": int, **_floats("wish", "explicit_step", "explicit_rate")}


def _stored(names: Names, source: object) -> dict[str, Any]:
    return {name: kind(getattr(source, RENAMED.get(name, name))) for name, kind in names.items()}


def _loaded(names: Names, saved: Mapping[str, Any]) -> dict[str, Any]:
    present = (name for name in names if name in saved or name not in OPTIONAL)
    return {RENAMED.get(name, name): names[name](saved[name]) for name in present}


def same_time(a: float, b: float) -> bool:
    """Equal but for rounding, as 0.3 and three steps of 0.1 are."""
    return math.isclose(a, b, rel_tol=1e-14)


def version_of(case: Case) -> int:
    """The oldest format that holds a checkpoint of this case."""
    return 2 if case.has_fields or case.time.scheme not in ("adams", "etdrk2", "etdrk4") else 1


def record_of(simulation: Simulation, seconds: Mapping[str, float]) -> dict[str, Any]:
    """All but ``output``, which the recorder adds, and ``checksums``, which the writer adds."""
    level, scheme, adaptive = (
        simulation.level,
        simulation.scheme,
        isinstance(simulation.controller, AdaptiveSteps),
    )
    clock = _stored(ADAPTIVE_CLOCK if adaptive else FIXED_CLOCK, simulation.controller)
    if adaptive:  # What older releases held the errors against.
        clock["floors"] = [stats.size for stats in level.fields]
    statistics = [_stored(STATISTICS, stats) for stats in level.fields]
    record = {
        "step": simulation.step,
        "dt": simulation.dt,
        "level": {"time": level.time, "energy": level.energy, "fields": statistics},
        "totals": _stored(TOTALS, simulation.totals),
        "advice": _stored(ADVICE, simulation.monitor.memory.symptoms),
        "accuracy": _accuracy(simulation.monitor.memory),
        "warnings": simulation.log.warnings,
        "kappas": scheme.method.kappas,
        "method": _method(simulation) if simulation.has_history else None,
        "clock": {"kind": "adaptive" if adaptive else "fixed"} | clock,
        "scheme": scheme.save() if simulation.has_history else {},
        "data_times": list(scheme.context.data_times),
        "settled": simulation.has_arrived and simulation.case.time.steady,
        "seconds": dict(seconds),
    }
    if isinstance(scheme, Automatic):
        record["choices"] = scheme.choices()
        record["switch"] = _stored(SWITCH, scheme.switch)
    if version_of(simulation.case) == 1:
        return first_format.with_its_names(record, simulation.system)
    return record


def _accuracy(memory: Memory) -> dict[str, Any]:
    return _stored(ESTIMATES, memory.estimates) | {
        "in_time": [_stored(TRACK, track) for track in memory.estimates.in_time],
        "in_space": [_stored(TRACK, track) for track in memory.estimates.in_space],
        "evidence": [_stored(EVIDENCE, each) for each in memory.estimates.evidence],
        "climbs": [_stored(CLIMB, climb) for climb in memory.climbs],
    }


def _memory(record: Mapping[str, Any], level: StepStatistics) -> Memory:
    """If the record has no indicators, they begin at its level."""
    symptoms, saved = Symptoms(**_loaded(ADVICE, record["advice"])), record.get("accuracy")
    if saved is None:
        return replace(Memory.at(level.time, len(level.fields)), symptoms=symptoms)
    tracks: dict[str, Any] = {
        name: [Track(**_loaded(TRACK, track)) for track in saved[name]]
        for name in ("in_time", "in_space")
    }
    tracks["evidence"] = [Evidence() for _ in level.fields]
    for n, each in enumerate(saved.get("evidence", ())):
        tracks["evidence"][n] = Evidence(**_loaded(EVIDENCE, each))
    saved = {"jumped": level.time} | saved
    climbs = [Climb(**_loaded(CLIMB, climb)) for climb in saved["climbs"]]
    return Memory(symptoms, Estimates(**_loaded(ESTIMATES, saved), **tracks), climbs)


def blocks_of(simulation: Simulation) -> dict[str, Array]:
    history = simulation.scheme.stored() if simulation.has_history else {}
    return _blocks(simulation.case, {"": simulation.u} | history)


def _blocks(case: Case, stacks: Mapping[str, Vector]) -> dict[str, Array]:
    """The datasets of named stacks. The solution's name is empty."""
    return {
        f"{name}.{member}" if name and case.has_fields else name or member: block
        for name, stack in stacks.items()
        for member, block in zip(case.members, stack.array, strict=True)
    }


def _read_stacks(setting: Setting, checkpoint: Checkpoint) -> dict[str, Vector]:
    """Every dataset, read once and verified."""
    case, pool = setting.system.case, setting.system.pool
    datasets = checkpoint.record["checksums"]
    names = sorted({"" if name in case.members else name.partition(".")[0] for name in datasets})
    stacks = {name: pool.take() for name in names}
    try:
        checkpoint.read_into(setting.system.mesh, _blocks(case, stacks))
    except DamagedError:
        pool.give(stacks.values())
        raise
    for stack in stacks.values():
        stack.touch()
    return stacks


def restore(setting: Setting, checkpoint: Checkpoint) -> Simulation:
    """Raises ``DamagedError`` unless every dataset is whole. Collective."""
    system, case, history = setting.system, setting.system.case, _read_stacks(setting, checkpoint)
    record, u = first_format.completed(checkpoint.record), history.pop("")
    totals, reduction = Totals(**_loaded(TOTALS, record["totals"])), Reduction(system)
    level = _level(setting, reduction, record, totals, u)
    before = stored_case(checkpoint.case_text).time
    holds = system.model.reactions.autonomous or before.end == case.time.end
    scheme = equip(
        setting, u, level, record["kappas"] if holds and before.stabilization == "auto" else None
    )
    if isinstance(scheme, Automatic) and "choices" in record:
        scheme.resume_choices(record["choices"], level)
        scheme.switch = (
            Switch(**_loaded(SWITCH, record["switch"])) if "switch" in record else Switch()
        )
    clock, same_step = _clock(system.model, record, level)
    monitor = Monitor(system, setting.plan.engine.name, _memory(record, level), level)
    simulation = Simulation(
        setting, reduction, u, level, scheme, clock, totals, monitor, record["step"], record["dt"]
    )
    simulation.has_arrived |= record.get("settled", False) and case.time.steady
    scheme.context.data_times = record.get("data_times", ())
    setting.log.warnings[:0] = record["warnings"]
    simulation.has_history = same_step and record["method"] == _method(simulation)
    if simulation.has_history:
        scheme.restore(record["scheme"], history)
        return simulation
    system.pool.give(history.values())
    if record["method"] is not None and not simulation.finished:
        monitor.watch_afresh()
        if isinstance(clock, AdaptiveSteps) and same_step:
            clock.restart(level.time)
        cause = "The step or the scheme has changed"
        if same_step and record["method"] | {"data": "apart"} == _method(simulation):
            cause = "An earlier release stored the moving data together with the reaction"
        setting.log.note(f"{cause}, so the multistep history restarts at t = {level.time:.10g}.")
    return simulation


def _level(
    setting: Setting, reduction: Reduction, record: Mapping[str, Any], totals: Totals, u: Vector
) -> StepStatistics:
    """One at the end is made final: it is there exactly, and has its observables."""
    system, spec, saved = setting.system, setting.system.case.time, record["level"]
    statistics = []
    for n, (stats, part) in enumerate(zip(saved["fields"], system.components, strict=True)):
        seen = Bounds(min(totals.mins[part.members]), max(totals.maxs[part.members]))
        found = FieldStatistics(**_loaded(STATISTICS, stats), seen=seen)
        if system.case.equation.potential and not system.model.reactions.autonomous:
            # A later end may cool further, and so move the wells apart.
            found = found._replace(bounds=system.model.initial_bounds(n))
        statistics.append(reduction.scaled(n, found, {}))
    time, observed = float(saved["time"]), [float(saved["energy"])]
    time = spec.end if same_time(time, spec.end) else time
    if time == spec.end or spec.until or spec.steady:
        energy, *others = system.observables(u, time)
        observed = [energy if math.isnan(observed[0]) else observed[0], *others]
    return with_kept_masses(setting, StepStatistics(time, statistics, observed))


def _method(simulation: Simulation) -> dict[str, Any]:
    """What the history depends on, beside the step."""
    scheme, order, kappas, _ = simulation.scheme.method
    method = {"scheme": scheme, "order": order}
    method["kappa"] = list(kappas) if simulation.case.has_fields else kappas[0]
    # A history without this mark has the moving data inside N.
    return method | ({"data": "apart"} if simulation.system.model.has_data_in_time else {})


def _clock(
    model: Model, record: Mapping[str, Any], level: StepStatistics
) -> tuple[StepController, bool]:
    """The clock, and whether the history still fits its steps."""
    clock, saved = controller_for(model, record["step"], level), record["clock"]
    if isinstance(clock, AdaptiveSteps):
        if saved["kind"] == "adaptive":
            return replace(clock, **_loaded(ADAPTIVE_CLOCK, saved)), True
        return clock, False
    if saved["kind"] != "fixed":
        return clock, False
    before = FixedSteps(**_loaded(FIXED_CLOCK, saved))
    if (before.end, before.requested) == (clock.end, clock.requested):
        return before, True
    # A run shorter than its start made levels closer than a step, too close to go on from.
    crowded = not all(node == round(node) for node in record["scheme"].get("nodes", ()))
    return clock, math.isclose(before.dt, clock.dt, rel_tol=ROUNDING) and not crowded
