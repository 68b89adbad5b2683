"""Small CSV files, in which text stays text."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from parcut.errors import RunError
from parcut.output import files

NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def table_text(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    """None leaves a cell empty."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in header, *rows:
        writer.writerow(map(_cell, row))
    return text.getvalue()


def write_table(path: Path, text: str) -> None:
    try:
        files.write_text(path, text)
    except RunError as error:
        cause = getattr(error.__cause__, "strerror", None) or error.__cause__
        raise RunError(
            f"Cannot write {path}: {cause}. Free some space, or mend the folder's permissions."
        ) from error


def read_table(path: Path) -> list[dict[str, str]]:
    """The rows, by column. Raises ``OSError`` or ``csv.Error``."""
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        return list(csv.DictReader(file, restval=""))


def _cell(value: object) -> object:
    """A space keeps a spreadsheet from taking text such as ``-u^3`` for a formula of its own."""
    if isinstance(value, str) and value.startswith(tuple("=+-@")) and not NUMBER.fullmatch(value):
        return f" {value}"
    return value
