"""A simulation as a checkpoint's record and fields, and back.

This is format version 1, which docs/checkpoints.md describes. Every name in the record is spelled
out here, so that no change to a class can change the format unnoticed. A later release may add a
name if it can do without it; anything else needs a new version, and a reader for this one.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from parcut.equations.bounds import Bounds
from parcut.equations.level import Level
from parcut.output.checkpoints import Checkpoint
from parcut.schemes.clocks import ROUNDING, AdaptiveClock, FixedClock, first_clock
from parcut.simulation.advice import Advice
from parcut.simulation.loop import Simulation, Totals
from parcut.space.lobatto import Array

Names = Mapping[str, Callable[[Any], Any]]
"""A part of the record: each name, and the type that it is stored as and read into."""


def _floats(*names: str) -> Names:
    return dict.fromkeys(names, float)


LEVEL: Names = {
    "bounds": lambda pair: Bounds(*map(float, pair)),
    **_floats("time", "min", "max", "mass", "cutoff", "error", "energy", "stiffness"),
}
TOTALS = _floats("min", "max", "cutoff")
ADVICE: Names = {
    "said": list,
    "clipped_steps": int,
    **_floats("clipped_sum", "log_growth", "first_energy", "least_energy"),
}
FIXED_CLOCK: Names = {"first": int, "count": int, **_floats("origin", "end", "requested")}
ADAPTIVE_CLOCK: Names = {"rejected": int, **_floats("floor", "dt", "last_ratio")}
"""The clock's other fields come from the case."""


def _stored(names: Names, source: object) -> dict[str, Any]:
    return {name: kind(getattr(source, name)) for name, kind in names.items()}


def _loaded(names: Names, saved: Mapping[str, Any]) -> dict[str, Any]:
    return {name: kind(saved[name]) for name, kind in names.items()}


def same_time(a: float, b: float) -> bool:
    """Equal but for rounding, as 0.3 and three steps of 0.1 are."""
    return math.isclose(a, b, rel_tol=1e-14)


def record_of(simulation: Simulation, seconds: Mapping[str, float]) -> dict[str, Any]:
    """All but ``output``, which the recorder adds, and ``checksums``, which the writer adds."""
    adaptive = isinstance(simulation.clock, AdaptiveClock)
    clock = _stored(ADAPTIVE_CLOCK if adaptive else FIXED_CLOCK, simulation.clock)
    return {
        "step": simulation.step,
        "dt": simulation.dt,
        "level": _stored(LEVEL, simulation.level),
        "totals": _stored(TOTALS, simulation.totals),
        "advice": _stored(ADVICE, simulation.advice),
        "warnings": simulation.log.warnings,
        "conserved_mass": simulation.equation.mass,
        "multiplier": simulation.equation.multiplier,
        "method": _method(simulation),
        "clock": {"kind": "adaptive" if adaptive else "fixed"} | clock,
        "scheme": simulation.scheme.save(),
        "seconds": dict(seconds),
    }


def blocks_of(simulation: Simulation) -> dict[str, Array]:
    history = enumerate(simulation.scheme.history)
    return {"u": simulation.u.array} | {f"forcing_{i}": field.array for i, field in history}


def verify(simulation: Simulation, checkpoint: Checkpoint) -> None:
    """Raises ``DamagedError`` unless every field is whole. It leaves ``u`` loaded."""
    for name in sorted(checkpoint.record["checksums"], key=lambda name: name == "u"):
        checkpoint.read(simulation.mesh, name, simulation.u.array)


def restore(simulation: Simulation, checkpoint: Checkpoint) -> None:
    """Go on from a checkpoint that ``verify`` has passed."""
    record = checkpoint.record
    simulation.step, simulation.dt = record["step"], record["dt"]
    simulation.level = Level(**_loaded(LEVEL, record["level"]))
    simulation.totals = Totals(**_loaded(TOTALS, record["totals"]))
    simulation.advice = Advice(**_loaded(ADVICE, record["advice"]))
    simulation.log.warnings[:0] = record["warnings"]
    simulation.equation.mass = record["conserved_mass"]
    simulation.equation.multiplier = float(record["multiplier"])
    if same_time(simulation.level.time, simulation.case.time.end):
        _end_here(simulation)
    simulation.equip()
    same_step = _restore_clock(simulation, record)
    if same_step and record["method"] == _method(simulation):
        simulation.scheme.restore(record["scheme"])
        simulation.has_history = True
        for name, block in list(blocks_of(simulation).items())[1:]:
            checkpoint.read(simulation.mesh, name, block)
    elif not simulation.finished:
        simulation.advice = Advice()
        simulation.log.note(
            "The step or the scheme has changed, so the multistep history restarts at "
            f"t = {simulation.level.time:.10g}."
        )


def _end_here(simulation: Simulation) -> None:
    """Make the level a final one, which is at the end exactly and has its energy."""
    level = replace(simulation.level, time=simulation.case.time.end)
    if math.isnan(level.energy):
        share = simulation.equation.energy(simulation.u, level.time)
        level = replace(level, energy=simulation.mesh.team.reduce(sums=[share])[1][0])
    simulation.level = level


def _method(simulation: Simulation) -> dict[str, Any]:
    """What the history depends on, beside the step."""
    spec = simulation.case.time
    return {"scheme": spec.scheme, "order": spec.order, "kappa": simulation.equation.kappa}


def _restore_clock(simulation: Simulation, record: dict[str, Any]) -> bool:
    """True if the history still fits the steps to come."""
    case, kappa, saved = simulation.case, simulation.equation.kappa, record["clock"]
    clock = simulation.clock = first_clock(case, simulation.step, simulation.level, kappa)
    if isinstance(clock, AdaptiveClock):
        if saved["kind"] == "adaptive":
            simulation.clock = replace(clock, **_loaded(ADAPTIVE_CLOCK, saved))
        return saved["kind"] == "adaptive"
    if saved["kind"] != "fixed":
        return False
    before = FixedClock(**_loaded(FIXED_CLOCK, saved))
    if (before.end, before.requested) == (clock.end, clock.requested):
        simulation.clock = before
        return True
    # A run shorter than its start made levels closer than a step, too close to go on from.
    crowded = not all(node == round(node) for node in record["scheme"].get("nodes", ()))
    return math.isclose(before.dt, clock.dt, rel_tol=ROUNDING) and not crowded
