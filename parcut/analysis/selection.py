"""Which of a run's fields a user's name means."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np

from parcut.case import Case
from parcut.case.specs.equation import FieldSpec
from parcut.errors import InputError
from parcut.expressions.spelling import listed, shown
from parcut.space.grid.lobatto import Array


@dataclass(frozen=True)
class Selection:
    """A plain field, one member of a family, or the whole family."""

    name: str
    members: tuple[str, ...]
    spec: FieldSpec

    @property
    def is_family(self) -> bool:
        return self.members != (self.name,)

    def gathered(self, values: Iterable[Array]) -> Array:
        """From an array for each member: a family's stack, or else the one array."""
        return np.stack(list(values)) if self.is_family else next(iter(values))


def all_fields(case: Case, held: Collection[str] | None = None) -> list[Selection]:
    """``held`` are the members in a snapshot, by default all. A field may have none there."""
    fields = []
    for spec in case.fields:
        if members := tuple(name for name in spec.members if held is None or name in held):
            whole = len(members) > 1 or members == spec.members
            fields.append(Selection(spec.name if whole else members[0], members, spec))
    return fields


def select(
    case: Case, name: str | None, key: str, held: Collection[str] | None = None
) -> Selection:
    """``eta[2]`` is ``eta_2``, and None the only field. ``key`` is for the message."""
    fields = all_fields(case, held)
    if name is None and len(fields) == 1:
        return fields[0]
    wanted = re.sub(r"\[(\d+)\]$", r"_\1", name) if isinstance(name, str) else None
    for field in fields:
        if wanted == field.name:
            return field
        if wanted is not None and wanted in field.members:
            return Selection(wanted, (wanted,), field.spec)
    names = listed([_described(field) for field in fields])
    if wanted in {*case.members, *(spec.name for spec in case.fields)}:
        raise InputError(
            f"{key}: output.fields left {wanted} out of the snapshots. Name {names}, or run the "
            "case again without that key."
        )
    cause = "has several fields" if name is None else f"has no field {shown(name)}"
    raise InputError(f"{key}: {case.name} {cause}. Name {names}.")


def _described(field: Selection) -> str:
    if not field.is_family:
        return field.name
    return f"{field.name} (or one member, {field.members[0]} to {field.members[-1]})"
