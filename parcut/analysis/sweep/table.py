"""sweep.csv, which is made from the runs' own folders and so can always be made again."""

import csv
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from parcut.analysis.sweep.plan import SweepRun
from parcut.analysis.tables import read_table, table_text, write_table
from parcut.errors import InputError
from parcut.output import folder as layout
from parcut.output.history import columns_in, columns_of
from parcut.output.summary import read_summary

TABLE = "sweep.csv"
FAILURE = "failure.txt"
"""In a run's folder, the message of its last failure. One that fails early has no summary."""
LEFT_OUT = ("step", "dt", "cutoff", "seconds")
"""The history's columns that describe one step or the machine, and not the result."""

Row = dict[str, object]


def update_table(folder: Path, runs: Sequence[SweepRun]) -> list[Row]:
    """Several groups of ranks or jobs do this at once, so each looks again after it has written."""
    written = None
    while True:
        rows = [_row(folder / run.name, run) for run in runs]
        names = dict.fromkeys(name for row in rows for name in row if name != "message")
        header = [*names, "message"]
        text = table_text(header, ([row.get(name) for name in header] for row in rows))
        if text == written:
            return rows
        write_table(folder / TABLE, written := text)


def listed_runs(folder: Path) -> list[Path] | None:
    """The folders of the runs that the table lists, or None if this is no sweep's folder."""
    if not os.path.isfile(folder / TABLE):  # noqa: PTH113
        return None
    try:
        rows = read_table(folder / TABLE)
    except (OSError, csv.Error) as error:
        raise InputError(
            f"{folder / TABLE} cannot be read ({error}). Mend or remove it."
        ) from error
    if not rows or not {"run", "status"} <= rows[0].keys():
        raise InputError(
            f"{folder / TABLE} is not as parcut sweep wrote it. Move it away; a sweep into this "
            "folder then writes it again."
        )
    return [folder / row["run"] for row in rows]


def _row(folder: Path, run: SweepRun) -> Row:
    summary = read_summary(folder) or {}
    started = os.path.exists(folder / layout.CASE)  # noqa: PTH110
    status = summary.get("status", "unfinished" if started else "waiting")
    message = summary.get("error") or " ".join(summary.get("warnings", ()))
    with suppress(OSError):
        status, message = "failed", (folder / FAILURE).read_text("utf-8", "replace").strip()
    last = _last_row(folder / layout.HISTORY) if summary else {}
    row: Row = {"run": run.name, **run.values, "status": status, "steps": summary.get("steps")}
    for name in columns_of(run.case):
        if name not in LEFT_OUT:
            row[f"history.{name}" if name in (*row, "message") else name] = last.get(name)
    for spec in run.case.fields:
        for member in spec.members if spec.exact else ():
            figures = summary.get("fields", {}).get(member, summary)
            row[f"{member}_" * run.case.has_fields + "l2_error"] = figures.get("l2_error")
    return row | {"message": message}


def _last_row(path: Path) -> dict[str, str]:
    """Read from the end, since a history may have millions of rows."""
    with suppress(OSError), path.open("rb") as file:
        columns, start = columns_in(file.readline()) or [], file.tell()
        # A number takes at most 25 characters, so this holds two rows: one may be torn.
        file.seek(max(file.seek(0, os.SEEK_END) - 64 * len(columns), start))
        *lines, _ = file.read().decode(errors="replace").split("\n")
        if lines:
            return dict(zip(columns, lines[-1].strip().split(","), strict=False))
    return {}
