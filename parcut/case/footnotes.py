"""The comments that end a saved case, and say what its keys cannot.

A saved case has plain numbers where the user wrote expressions. A footnote keeps the expression,
so that the number still follows its parameters. Another keeps the digest of a table's file and the
table's values at constants, so that a snapshot opens without that file.
"""

import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from parcut.case.keys import RawTables, table_at

_MARK = "#: "
_INTRODUCTION = "\n# What the keys above were worked out from. parcut reads these lines.\n"


def as_comments(notes: Iterable[dict[str, Any]]) -> str:
    lines = "".join(f"{_MARK}{json.dumps(note)}\n" for note in notes)
    return lines and _INTRODUCTION + lines


def restore_expressions(tables: RawTables, text: str) -> None:
    """Put each expression back in place of its number, unless someone has edited that."""
    for note in _notes(text, "key"):
        with suppress(KeyError, TypeError, ValueError, AttributeError):
            *path, key = note["key"].split(".")
            table = table_at(tables, path)
            if table.get(key) == note["is"]:
                table[key] = note["from"]


def restore_digests(tables: RawTables, text: str) -> None:
    """Tell the files of a stored case what they held."""
    for note in _notes(text, "data"):
        with suppress(KeyError, TypeError, ValueError, AttributeError):
            file = tables["data"][note["data"]]["file"]
            file.known_digest, file.known_constants = str(note["digest"]), dict(note["constants"])


def _notes(text: str, kind: str) -> Iterator[dict[str, Any]]:
    for line in text.splitlines():
        if line.startswith(f'{_MARK}{{"{kind}": "'):
            with suppress(ValueError, RecursionError):
                yield json.loads(line.removeprefix(_MARK))
