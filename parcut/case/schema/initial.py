"""The table ``[initial]``."""

import json
import os
from collections.abc import Sequence
from pathlib import Path

from parcut.case import limits
from parcut.case.entries import SPACE_AND_TIME, Entry, Table
from parcut.case.nodal_values import NodalValues
from parcut.case.specs.case import Case
from parcut.case.specs.equation import FieldSpec
from parcut.case.specs.formula import AXES
from parcut.case.specs.initial import InitialSpec
from parcut.errors import InputError
from parcut.expressions.spelling import clipped, shown


def read_initial(table: Table, in_equilibrium: bool = False) -> InitialSpec:
    """A field in equilibrium needs no initial data, which are only its solver's first guess."""
    seed = table.get("seed", 0).count(0, limits.SEED)
    if table.one_of(("u", "file"), "u" if in_equilibrium else None) == "u":
        return InitialSpec(table.get("u", 0).formula((*SPACE_AND_TIME, "random")), None, seed)
    return _from_file(table.get("file"), seed)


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
    return _from_file(table.get("file"), seed) if waiting else InitialSpec(None, None, seed)


def check_arrays(case: Case) -> None:
    """Refuse initial data from a NumPy array that does not have one value for each node."""
    for field in case.fields:
        given = field.initial
        if isinstance(given, NodalValues) and (
            why := misfit(given.values.shape, case, field.count)
        ):
            raise InputError(f"{given.key}: the array {why}")


def misfit(shape: tuple[int, ...], case: Case, members: int | None) -> str | None:
    """What is wrong with an array of this shape as nodal values, and the remedy, if anything."""
    counts = zip(case.mesh.cells, case.boundary, strict=True)
    nodes = [cells * case.mesh.degree + (low.kind != "periodic") for cells, (low, _) in counts]
    needed, order = nodes[::-1], list(AXES[: len(nodes)])[::-1]
    if members:
        needed, order = [members, *needed], ["member", *order]
    if list(shape) == needed:
        return None
    return (
        f"has shape {shape}, but one value for each node makes shape {tuple(needed)}, indexed "
        f"[{', '.join(order)}], without a periodic axis's last node. {evenly_spaced_advice(case)}"
    )


def evenly_spaced_advice(case: Case) -> str:
    key = "fields.NAME.initial" if case.has_fields else "initial.u"
    return (
        "Evenly spaced values of any shape go through [data]: name their .npy file in "
        f'data.start.file, and set {key} = "{_call(case)}".'
    )


def start_on_other_mesh(case: Case) -> str:
    """What advice to change the mesh must add, if the initial data fit this mesh's nodes alone."""
    is_file = case.initial.file is not None and case.initial.file.suffix.lower() == ".npy"
    if not is_file and not any(isinstance(spec.initial, NodalValues) for spec in case.fields):
        return ""
    is_even = case.mesh.degree == 1 and not case.mesh.stretches
    has_ends = all(low.kind != "periodic" for low, _ in case.boundary)
    if is_file and is_even and has_ends and not case.has_fields:
        path, call = json.dumps(str(case.initial.file)), _call(case)
        return f' with data.start.file = {path} with initial.u = "{call}"'
    return (
        ", and name this run's first snapshot in initial.file, since the initial array fits no "
        "other mesh"
    )


def _call(case: Case) -> str:
    return f"start({', '.join(AXES[: case.dimension])})"


def _from_file(entry: Entry, seed: int) -> InitialSpec:
    kinds = "a run's folder, a snapshot or a .npy file"
    if not isinstance(entry.value, str) or not entry.value.strip():
        raise entry.error(f"give the path of {kinds}, not {shown(entry.value)}")
    # Unlike Path's methods, these answer False for a name that is too long or may not be searched.
    if entry.stored or os.path.isfile(entry.value):  # noqa: PTH113
        return InitialSpec(None, Path(entry.value), seed)
    if not os.path.isdir(entry.value):  # noqa: PTH112
        raise entry.error(
            f"there is no file {clipped(entry.value, 300)}; name {kinds} "
            "(in a case file, relative to that file's folder)"
        )
    return InitialSpec(None, Path(entry.value), seed, _last_time(entry))


def _last_time(entry: Entry) -> float:
    """From the summary, which a run has only once it is over, so all ranks read the same time."""
    folder = clipped(entry.value, 300)
    try:
        summary = json.loads(Path(entry.value, "summary.json").read_bytes())
        time, failed = float(summary["time"]), summary["status"] == "failed"
    except (OSError, ValueError, KeyError, TypeError):
        raise entry.error(
            f"{folder} has no summary.json of a run, so it holds none, or one that is still going "
            "or was killed; finish that run, or name one of its snapshots or checkpoints"
        ) from None
    if failed:
        raise entry.error(
            f"the run in {folder} failed; name one of its snapshots to start from there anyway"
        )
    return time
