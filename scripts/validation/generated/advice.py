"""Reading a warning as a user would."""

import re
from collections.abc import Iterable
from typing import Any

from parcut.case import parse_setting

SETTING = re.compile(r'\b(?:mesh|time|solver)\.\w+ = (?:"\w+"|\[[][\d.e+, -]*\]|[\d.e+-]*\d)')


def advised(warnings: Iterable[str]) -> dict[str, Any]:
    """The overrides of each warning's first remedy. Of two for one table, the later one wins."""
    tables: dict[str, dict[str, Any]] = {}
    for remedies in (part for text in warnings for part in re.split(r"\. Set |: set ", text)[1:]):
        first = remedies.partition(", or ")[0]
        settings = dict(map(parse_setting, SETTING.findall(first)))
        for table in {key.partition(".")[0] for key in settings}:
            tables[table] = {k: v for k, v in settings.items() if k.startswith(table)}
    return {key: value for table in tables.values() for key, value in table.items()}
