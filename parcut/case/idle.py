"""What a case was given and does not use."""

from collections.abc import Iterator, Mapping

from parcut.case.keys import RawTables, homes
from parcut.errors import InputError
from parcut.expressions.spelling import clipped, nearest


def idle_keys(given: RawTables, raw: RawTables, uses: Mapping[str, set[str]]) -> Iterator[str]:
    """A warning for each. ``raw`` is ``given`` with its overrides, and ``uses`` is a scope's.

    An override of an unused parameter would leave a whole sweep unchanged.
    """
    used, original = set[str]().union(*uses.values()), given["parameters"]
    for name, value in raw["parameters"].items():
        key = f"parameters.{clipped(name)}"
        if f"parameters.{name}" in used or value == original.get(name):
            continue
        close = nearest(name, original)
        if name not in original and (meant := [f"parameters.{close}"] if close else homes(name)):
            raise InputError(
                f"{key}: the case neither has nor uses this parameter; "
                f"did you mean {' or '.join(meant)}?"
            )
        yield (
            f"{key} was set, but no key of the case uses it, so that changes nothing. Set the key "
            "that should follow it, or write the parameter there."
        )
    for name in raw["data"]:
        if f"data.{name}" not in used:
            yield f"data.{name} is not used. Call {name}(...) in a formula, or remove the table."
