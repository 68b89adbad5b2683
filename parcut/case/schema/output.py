"""The table ``[output]``."""

import datetime
import re
from collections.abc import Mapping, Sequence
from typing import Literal

from parcut.case import limits
from parcut.case.duration import parse_duration
from parcut.case.entries import Entry, Table
from parcut.case.keys import proper_keys
from parcut.case.names import check_label
from parcut.case.schema.observables import named, read_name, read_observables, read_position
from parcut.case.schema.output_times import read_times
from parcut.case.schema.time import read_interval
from parcut.case.specs.equation import Boundary, FieldSpec
from parcut.case.specs.formula import AXES
from parcut.case.specs.mesh import MeshSpec
from parcut.case.specs.output import OutputSpec, Slice
from parcut.case.specs.time import TimeSpec
from parcut.errors import InputError
from parcut.expressions.spelling import nearest, plain, shown

_SLICE_KEYS = ("every", "times", "fields")
# A number before a letter, a colon, or Slurm's D-HH: none of them is a valid count of steps.
_WALL_TIME = re.compile(r"-?[0-9.,]+(?:[eE][-+]?[0-9]+)?+ *[a-zA-Z:].*|[0-9]+-[0-9:]+")


def read_output(
    table: Table,
    time: TimeSpec,
    fields: Sequence[FieldSpec],
    mesh: MeshSpec,
    boundary: Boundary,
) -> OutputSpec:
    """``fields`` are those of ``[fields]``, if the case has that."""
    steps, seconds = _checkpoints(table.get("checkpoint_every", "30m"))
    exact = table.optional("exact")
    if exact and fields:
        raise exact.error("beside [fields], each field has its own; move it to fields.NAME.exact")
    integrals, probes, flows = read_observables(table, fields, mesh, boundary)
    history_times = read_times(table.optional("history_times"))
    by_steps = "history_every" in table or not history_times
    single = table.get("precision", "double").choice(("single", "double")) == "single"
    slices = named(table.get("slices", {}), "planes, as in { middle = { z = 0.5, every = 0.1 } }")
    for name in slices:
        check_label("output.slices", name)
    return OutputSpec(
        every=_every(table.get("every"), time) if "every" in table else None,
        history_every=table.get("history_every", 1).count(1, limits.STEPS) if by_steps else None,
        checkpoint_steps=steps,
        checkpoint_seconds=seconds,
        exact=exact.formula() if exact else None,
        integrals=integrals,
        probes=probes,
        flows=flows,
        times=read_times(table.optional("times")),
        history_times=history_times,
        fields=_fields(table, fields),
        precision="single" if single else "double",
        slices={name: _slice(entry, time, fields, mesh) for name, entry in slices.items()},
    )


def _fields(table: Table, fields: Sequence[FieldSpec]) -> tuple[str, ...] | None:
    if "fields" not in table:
        return None
    entry = table.get("fields")
    items = entry.value if isinstance(entry.value, list) else [entry.value]
    if not items:
        raise entry.error('name a field; to write no snapshots, set output.every = "never"')
    known = [spec.name for spec in fields] or ["u"]
    known += [member for spec in fields if spec.count for member in spec.members]
    return tuple(dict.fromkeys(read_name(entry.part(item), known, "a field") for item in items))


def _slice(entry: Entry, time: TimeSpec, fields: Sequence[FieldSpec], mesh: MeshSpec) -> Slice:
    axes = AXES[: len(mesh.cells)]
    if len(axes) == 1:
        raise entry.error("a 1D mesh has no slices; follow a point with output.probes")
    example = f"as in {{ {axes[-1]} = {sum(mesh.domain[-1]) / 2:g}, every = 0.1 }}"
    if not isinstance(entry.value, Mapping):
        raise entry.error(f"give a table, {example}, not {shown(entry.value)}")
    table = Table(entry.part(proper_keys(entry.key, entry.value, (*AXES, *_SLICE_KEYS))))
    for name in filter(table.__contains__, AXES[len(axes) :]):
        raise table.get(name).error(f"the mesh is 2D and has no {name} axis; cut it at an x or a y")
    at = {a: read_position(table.get(x), mesh, a) for a, x in enumerate(axes) if x in table}
    if not at:
        raise entry.error(f"say where to cut, {example}")
    if len(at) == len(axes):
        raise entry.error("this is a single point; leave an axis out, or use output.probes")
    every = read_interval(table.get("every"), time.begin, time.end) if "every" in table else None
    return Slice(at, every, read_times(table.optional("times")), _fields(table, fields))


def _every(entry: Entry, time: TimeSpec) -> float | Literal["never"]:
    return (
        "never" if entry.is_word("never") else read_interval(entry, time.begin, time.end, "never")
    )


def _checkpoints(entry: Entry) -> tuple[int | None, float | None]:
    value = entry.value.isoformat() if isinstance(entry.value, datetime.time) else entry.value
    if entry.is_word("never"):
        return None, None
    if isinstance(value, str) and _WALL_TIME.fullmatch(plain(value).strip()):
        return None, parse_duration(value, entry.key)
    try:
        return entry.count(1, limits.STEPS), None
    except InputError as error:
        if value == 0 or nearest(value, ("never", "none")):
            raise entry.error(
                f'give steps (100), a wall time ("30m") or "never", not {shown(value)}'
            ) from error
        raise
