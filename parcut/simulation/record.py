"""A simulation as a checkpoint's record and fields, and back. This is the checkpoint format."""

import math
from dataclasses import asdict, replace
from typing import Any

from parcut.equations.bounds import Bounds
from parcut.equations.level import Level
from parcut.output.checkpoints import Checkpoint
from parcut.schemes.clocks import ROUNDING, AdaptiveClock, FixedClock, first_clock
from parcut.simulation.advice import Advice
from parcut.simulation.loop import Simulation, Totals
from parcut.space.lobatto import Array


def record_of(simulation: Simulation) -> dict[str, Any]:
    return {
        "step": simulation.step,
        "dt": simulation.dt,
        "level": asdict(simulation.level),
        "totals": asdict(simulation.totals),
        "advice": asdict(simulation.advice),
        "warnings": simulation.log.warnings,
        "mass": simulation.equation.mass,
        "method": _method(simulation),
        "clock": asdict(simulation.clock),
        "scheme": simulation.scheme.save(),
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
    simulation.level = Level(**record["level"] | {"bounds": Bounds(*record["level"]["bounds"])})
    simulation.totals, simulation.advice = Totals(**record["totals"]), Advice(**record["advice"])
    simulation.log.warnings[:0] = record["warnings"]
    simulation.equation.mass = record["mass"]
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


def _method(simulation: Simulation) -> dict[str, Any]:
    """What the history depends on, beside the step."""
    spec = simulation.case.time
    return {"scheme": spec.scheme, "order": spec.order, "kappa": simulation.equation.kappa}


def _restore_clock(simulation: Simulation, record: dict[str, Any]) -> bool:
    """True if the history still fits the steps to come."""
    case, kappa, saved = simulation.case, simulation.equation.kappa, record["clock"]
    clock = simulation.clock = first_clock(case, simulation.step, simulation.level, kappa)
    if isinstance(clock, AdaptiveClock):
        if "tolerance" in saved:
            kept = {name: saved[name] for name in ("floor", "dt", "last_ratio", "rejected")}
            simulation.clock = replace(clock, **kept)
        return "tolerance" in saved
    if "tolerance" in saved:
        return False
    before = FixedClock(**saved)
    if (before.end, before.requested) == (clock.end, clock.requested):
        simulation.clock = before
        return True
    # A run shorter than its start made levels closer than a step, too close to go on from.
    crowded = not all(node == round(node) for node in record["scheme"].get("nodes", ()))
    return math.isclose(before.dt, clock.dt, rel_tol=ROUNDING) and not crowded
