"""Format version 1 of a checkpoint's record, which knows one field and has no lists."""

import math
from typing import Any

from parcut.equations.system import System

Record = dict[str, Any]


def with_its_names(record: Record, system: System) -> Record:
    """A record of one field, with all that a reader of version 1 looks for."""
    (field,), totals, clock = record["level"]["fields"], record["totals"], record["clock"]
    level = {name: field[name] for name in ("bounds", "cutoff", "error", "stiffness")}
    level |= {"min": field["mins"][0], "max": field["maxs"][0], "mass": field["masses"][0]}
    extremes = {name: totals[name + "s"][0] for name in ("min", "max", "cutoff")}
    return record | {
        "level": record["level"] | level,
        "totals": totals | extremes,
        "clock": clock | ({"floor": clock["floors"][0] or 1.0} if "floors" in clock else {}),
        "conserved_mass": field["kept"][0] if system.case.equation.conserve_mass else None,
        "multiplier": system.mass.multiplier if system.mass else 0.0,
    }


def completed(record: Record) -> Record:
    """Any record, with the lists that one of version 1 may lack."""
    level, totals, clock = record["level"], record["totals"], record["clock"]
    if "fields" in level:
        return record
    kept = record["conserved_mass"]
    field = level | {
        "mins": [level["min"]],
        "maxs": [level["max"]],
        "masses": [level["mass"]],
        "kept": None if kept is None else [kept],
        "change": math.nan,
        "lower_error": math.nan,
        "softness": 0.0,
    }
    return record | {
        "kappas": [record["method"]["kappa"]],
        "level": level | {"fields": [field]},
        "totals": {name + "s": [value] for name, value in totals.items()},
        "clock": clock | ({"floors": [clock["floor"]]} if "floor" in clock else {}),
    }
