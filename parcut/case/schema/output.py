"""The table ``[output]``."""

import datetime
import re
from collections.abc import Mapping, Sequence
from typing import Literal

from parcut.case import limits
from parcut.case.duration import parse_duration
from parcut.case.entries import Entry, Table
from parcut.case.names import check_integrals
from parcut.case.schema.time import read_interval
from parcut.case.specs.equation import FieldSpec
from parcut.case.specs.formula import Formula
from parcut.case.specs.output import OutputSpec
from parcut.case.specs.time import TimeSpec
from parcut.errors import InputError
from parcut.expressions.spelling import nearest, plain, shown

# A number before a letter, a colon, or Slurm's D-HH: none of them is a valid count of steps.
_WALL_TIME = re.compile(r"-?[0-9.,]+(?:[eE][-+]?[0-9]+)?+ *[a-zA-Z:].*|[0-9]+-[0-9:]+")


def read_output(table: Table, time: TimeSpec, fields: Sequence[FieldSpec]) -> OutputSpec:
    """``fields`` are those of ``[fields]``, if the case has that."""
    steps, seconds = _checkpoints(table.get("checkpoint_every", "30m"))
    exact = table.optional("exact")
    if exact and fields:
        raise exact.error("beside [fields], each field has its own; move it to fields.NAME.exact")
    return OutputSpec(
        every=_every(table.get("every"), time) if "every" in table else None,
        history_every=table.get("history_every", 1).count(1, limits.STEPS),
        checkpoint_steps=steps,
        checkpoint_seconds=seconds,
        exact=exact.formula() if exact else None,
        integrals=_integrals(table.get("integrals", {}), fields),
    )


def _integrals(entry: Entry, fields: Sequence[FieldSpec]) -> dict[str, Formula]:
    if not isinstance(entry.value, Mapping):
        raise entry.error(
            f'give a table of names and formulas, as in {{ moment = "x^2" }}, '
            f"not {shown(entry.value)}"
        )
    check_integrals(entry.value, fields)
    return {name: entry.part(value, name).state_formula() for name, value in entry.value.items()}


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
