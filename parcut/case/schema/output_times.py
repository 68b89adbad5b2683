"""Lists of times in the table ``[output]``."""

import math
from collections.abc import Mapping

from parcut.case import limits
from parcut.case.entries import Entry, Table
from parcut.case.keys import proper_keys
from parcut.case.specs.output import Times
from parcut.expressions.spelling import shown

MOST_TIMES = 100_000
"""Ten years of hourly readings fit."""
_SERIES = "{ from = 1, to = 1e4, per_decade = 5 }"


def read_times(entry: Entry | None) -> Times | None:
    """A list in any order, or a logarithmic series. Times outside the run are kept, because a
    resume may reach them."""
    if entry is None:
        return None
    if isinstance(entry.value, Mapping):
        return _series(entry)
    items = entry.value if isinstance(entry.value, list) else [entry.value]
    if not items:
        raise entry.error(f"the list is empty; give times, or a series such as {_SERIES}")
    _check_count(entry, len(items))
    return Times(tuple(sorted({_time(entry, item) for item in items})))


def _time(entry: Entry, item: object) -> float:
    # Only what is not a plain number goes through the parser, which is slow on a long list.
    if isinstance(item, int | float) and not isinstance(item, bool) and abs(item) <= limits.LARGEST:
        return float(item)
    return entry.part(item).number()


def _series(entry: Entry) -> Times:
    keys = ("from", "to", "per_decade")
    table = Table(entry.part(proper_keys(entry.key, entry.value, keys)))
    for key in keys:
        if key not in table:
            raise table.get(key).error(f"missing; write the series as in {_SERIES}")
    first, last = table.get("from").positive(), table.get("to").positive()
    per_decade = table.get("per_decade").count(1, MOST_TIMES)
    if last <= first:
        raise table.get("to").error(
            f"{shown(last)} is not after from = {shown(first)}; give a later time"
        )
    # The series ends on ``to``, so a term that differs from it by rounding alone is left out.
    count = max(math.ceil(per_decade * math.log10(last / first) - 1e-9), 1)
    _check_count(entry, count + 1)
    return Times((*(first * 10 ** (n / per_decade) for n in range(count)), last), per_decade)


def _check_count(entry: Entry, count: int) -> None:
    if count > MOST_TIMES:
        raise entry.error(f"these are {count:,} times and the limit is {MOST_TIMES:,}; give fewer")
