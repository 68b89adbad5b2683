"""The table ``[initial]``."""

import os
from collections.abc import Sequence
from pathlib import Path

from parcut.case import limits
from parcut.case.entries import SPACE_AND_TIME, Entry, Table
from parcut.case.specs.equation import FieldSpec
from parcut.case.specs.initial import InitialSpec
from parcut.errors import InputError
from parcut.expressions.spelling import clipped, shown


def read_initial(table: Table) -> InitialSpec:
    seed = table.get("seed", 0).count(0, limits.SEED)
    if table.one_of(("u", "file")) == "u":
        return InitialSpec(table.get("u").formula((*SPACE_AND_TIME, "random")), None, seed)
    return InitialSpec(None, _file(table.get("file")), seed)


def read_shared_initial(table: Table, fields: Sequence[FieldSpec]) -> InitialSpec:
    """The table beside ``[fields]``."""
    if "u" in table:
        raise table.get("u").error(
            "beside [fields], [initial] holds only seed and file; move it to fields.NAME.initial"
        )
    waiting = [spec for spec in fields if spec.initial is None]
    if waiting and "file" not in table:
        raise InputError(
            f"{waiting[0].key}.initial: missing; add it under [{waiting[0].key}], as in "
            "initial = 0, or name a snapshot in initial.file"
        )
    if "file" in table and not waiting:
        raise table.get("file").error(
            "every field has its own initial, so nothing would be read; "
            "remove initial from the fields that are to come from the file"
        )
    seed = table.get("seed", 0).count(0, limits.SEED)
    return InitialSpec(None, _file(table.get("file")) if waiting else None, seed)


def _file(entry: Entry) -> Path:
    if not isinstance(entry.value, str) or not entry.value.strip():
        raise entry.error(f"give the path of a snapshot or a .npy file, not {shown(entry.value)}")
    # Unlike Path.is_file, this answers False for a name that is too long or may not be searched.
    if not entry.stored and not os.path.isfile(entry.value):  # noqa: PTH113
        raise entry.error(
            f"there is no file {clipped(entry.value, 300)}; name a snapshot or a .npy file "
            "(in a case file, relative to that file's folder)"
        )
    return Path(entry.value)
