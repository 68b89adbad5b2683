"""The keys of a case that give way to an override, unless they too were asked for just now."""

from collections.abc import Iterator
from typing import Any

from parcut.case.keys import RawTables, table_at
from parcut.case.specs.time import METHOD_KEYS
from parcut.expressions.spelling import is_word, match

KeyPath = tuple[str, ...]


def drop_outdated(tables: RawTables, fresh: set[KeyPath]) -> None:
    """``fresh`` are the keys that the overrides have set or removed."""
    changes = {path: table_at(tables, path[:-1]).get(path[-1]) for path in fresh}
    outdated = {
        other
        for path, value in changes.items()
        if value is not None
        for other in _outdated(tables, path, value)
    }
    for path in outdated - fresh:
        table_at(tables, path[:-1]).pop(path[-1], None)


def _outdated(tables: RawTables, path: KeyPath, value: Any) -> Iterator[KeyPath]:
    name, key = path[0], path[-1]
    automatic = is_word(tables["time"].get("scheme"), "auto")
    if name == "time" and key in ("steps", "dt", *METHOD_KEYS) and automatic:
        yield "time", "scheme"
    if name == "time" and key in ("steps", "dt"):
        yield "time", "max_step"
    if path == ("time", "scheme") and match(value, ("auto", "implicit")):
        yield from (("time", other) for other in METHOD_KEYS)
    if path == ("time", "steady") and (value is True or is_word(value, "true")):
        yield from (("time", key) for key in ("steps", "dt", "max_step", "scheme", *METHOD_KEYS))
    if path == ("mesh", "basis") and is_word(value, "fourier"):
        yield from (("mesh", "degree"), ("solver", "engine"), ("solver", "operator"))
    if name == "fields" and key == "dynamics":
        others = (
            ("mobility", "gradient_energy") if is_word(value, "none") else ("diffusion", "reaction")
        )
        yield from ((*path[:-1], other) for other in others)
    if all("initial" in table for table in tables["fields"].values()):
        if path == ("initial", "file"):
            yield from (("fields", field, "initial") for field in tables["fields"])
        if name == "fields" and key == "initial":
            yield "initial", "file"
