"""The table ``[output]``, validated, and the columns of the history."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from parcut.case.specs.equation import FieldSpec
from parcut.case.specs.formula import AXES, Formula

KEYS = (
    *("every", "times", "fields", "precision", "slices", "history_every", "history_times"),
    *("checkpoint_every", "exact", "integrals", "probes", "flows"),
)
MEASURES = ("min", "max", "mass")
"""What the history holds for each member."""


@dataclass(frozen=True)
class Times:
    """Times at which something is written, in rising order."""

    values: tuple[float, ...]
    per_decade: int | None = None
    """Set if they were given as a logarithmic series."""

    def as_table(self) -> list[float] | dict[str, float]:
        if self.per_decade is None:
            return list(self.values)
        return {"from": self.values[0], "to": self.values[-1], "per_decade": self.per_decade}


@dataclass(frozen=True)
class Probe:
    """A formula's value at one point."""

    at: tuple[float, ...]
    value: Formula

    def as_table(self) -> dict[str, Any]:
        return {"at": self.at, "value": self.value}


@dataclass(frozen=True)
class Flow:
    """How much of one member enters through one wall per unit time."""

    axis: int
    high: bool
    field: str
    """The name of a member."""

    def as_table(self) -> dict[str, Any]:
        return {"side": f"{AXES[self.axis]}.{'high' if self.high else 'low'}", "field": self.field}


@dataclass(frozen=True)
class Slice:
    """A plane or a line. With neither ``every`` nor ``times`` it takes those of the snapshots."""

    at: Mapping[int, float]
    """The position along each axis that is cut, by the number of the axis."""
    every: float | None = None
    times: Times | None = None
    fields: tuple[str, ...] | None = None
    """None stands for the fields of a snapshot."""

    def as_table(self) -> dict[str, Any]:
        place = {AXES[axis]: position for axis, position in self.at.items()}
        return place | {"every": self.every, "times": self.times, "fields": self.fields}


@dataclass(frozen=True)
class OutputSpec:
    every: float | Literal["never"] | None
    """Unless it is "never", the first and the last state have a snapshot too."""
    history_every: int | None
    """None if ``history_times`` alone decides."""
    checkpoint_steps: int | None
    checkpoint_seconds: float | None
    """At most one of the two is set; with neither, only a stop writes a checkpoint."""
    exact: Formula | None
    integrals: Mapping[str, Formula] = field(default_factory=dict)
    probes: Mapping[str, Probe] = field(default_factory=dict)
    flows: Mapping[str, Flow] = field(default_factory=dict)
    times: Times | None = None
    history_times: Times | None = None
    fields: tuple[str, ...] | None = None
    """The fields, families or members that a snapshot holds. None stands for all."""
    precision: Literal["single", "double"] = "double"
    slices: Mapping[str, Slice] = field(default_factory=dict)

    @property
    def observables(self) -> Mapping[str, Mapping[str, Any]]:
        """What the case adds to the history, by kind and name, in the order of the columns."""
        return {"integrals": self.integrals, "probes": self.probes, "flows": self.flows}

    def members(self, fields: Sequence[FieldSpec], slice_name: str = "") -> tuple[str, ...]:
        """Those that a snapshot holds, or the named slice, in the order of the stack."""
        chosen = (self.slices[slice_name].fields if slice_name else None) or self.fields
        return tuple(
            member
            for spec in fields
            for member in spec.members
            if chosen is None or spec.name in chosen or member in chosen
        )


def history_columns(fields: Sequence[FieldSpec], output: OutputSpec) -> list[str]:
    """``fields`` are those of ``[fields]``, and empty for a case of one ``u``."""
    members = [member for spec in fields for member in spec.members]
    ranges = [f"{member}_{measure}" for member in members for measure in MEASURES] or MEASURES
    added = [name for names in output.observables.values() for name in names]
    return ["step", "time", "dt", *ranges, "energy", "cutoff", "seconds", *added]
