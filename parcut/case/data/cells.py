"""The text of one cell of a table as a number, or as a date in seconds.

Some cells can be read in several ways, such as 1,234 and 03/04/2024. Each way is a function here
that raises ``ValueError`` for a cell that it cannot read.
"""

import datetime
import re
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial

from parcut.expressions.spelling import plain

_NUMBERS = {
    mark: re.compile(
        rf"[-+]?(?:[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+|\d*)(?:[{mark}]\d*)?(?:[ed][-+]?\d+)?",
        re.IGNORECASE,
    )
    for mark, other in (".,", ",.")
}
_CLOCK = re.compile(
    r"(?:^|(?<=[ T_,]))(\d+):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)? ?"
    r"(?:Z|UTC|GMT)? ?(?:([-+])(\d\d?):?(\d\d)?)?$",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:T?(\d\d)(\d\d)(\d\d)?Z?)?")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_IDLE_WORDS = re.compile(r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|st|nd|rd|th|t|at")
_ORDERS = {"year-first": "ymd", "day-first": "dmy", "month-first": "mdy"}


def tidied(cell: str) -> str:
    """Without the spaces, quotes and marks that a spreadsheet leaves around a value."""
    return (cell if cell.isascii() else plain(cell)).strip(" \t\"'=")


def number(mark: str, cell: str) -> float:
    """``mark`` is the decimal mark. The other one of . and , may group the thousands."""
    if not _NUMBERS[mark].fullmatch(cell):
        raise ValueError(cell)
    digits = re.sub(rf"[^-+\ded{mark}]", "", cell.lower())
    return float(digits.replace(",", ".").replace("d", "e"))


def moment(order: str, cell: str) -> float:
    """Seconds since the year 2000 began, or since midnight for a time without a date."""
    if compact := _COMPACT.fullmatch(cell):
        year, month, day, hours, minutes, seconds = (int(part or 0) for part in compact.groups())
        whole = datetime.datetime(year, month, day, hours, minutes, seconds)
        return (whole - datetime.datetime(2000, 1, 1)).total_seconds()
    clock = _CLOCK.search(cell)
    if not clock:
        return _day(order, cell)
    date = cell[: clock.start()]
    return (_day(order, date) if date else 0) + _seconds(*clock.groups())


NUMBER_READINGS: dict[str, Callable[[str], float]] = {m: partial(number, m) for m in _NUMBERS}
DATE_READINGS: dict[str, Callable[[str], float]] = {o: partial(moment, o) for o in _ORDERS}


def is_clock(cell: str) -> bool:
    """Whether it is a time of day without a date."""
    return _CLOCK.match(cell) is not None


def is_date(cell: str) -> bool:
    """Whether it is a date, a time of day, or both."""
    return any(_reads(reading, cell) for reading in DATE_READINGS.values())


def is_value(cell: str) -> bool:
    return any(_reads(reading, cell) for reading in NUMBER_READINGS.values()) or is_date(cell)


def _reads(reading: Callable[[str], float], cell: str) -> bool:
    with suppress(ValueError):
        reading(cell)
        return True
    return False


@lru_cache(4096)
def _day(order: str, text: str) -> float:
    if not re.fullmatch(r"[\w ,./-]{6,40}", text):
        raise ValueError(text)
    words = re.findall(r"\d+|[^\W\d_]+", text.lower())
    words = [word for word in words if not _IDLE_WORDS.fullmatch(word)]
    digits, names = ([w for w in words if w.isdigit() == wanted] for wanted in (True, False))
    if len(words) != 3 or len(names) > 1:
        raise ValueError(text)
    if names:
        day, year = digits[::-1] if len(digits[0]) == 4 else digits
        parts = {"d": day, "m": str(_MONTHS.index(names[0][:3]) + 1), "y": year}
    else:
        parts = dict(zip("ymd" if len(digits[0]) == 4 else _ORDERS[order], digits, strict=True))
    if len(parts["y"]) not in (2, 4) or len(parts["d"] + parts["m"]) > 4:
        raise ValueError(text)
    short = len(parts["y"]) == 2
    date = datetime.datetime.strptime(
        "{y} {m} {d}".format(**parts), "%y %m %d" if short else "%Y %m %d"
    )
    return (date - datetime.datetime(2000, 1, 1)).total_seconds()


def _seconds(
    hours: str, minutes: str, seconds: str | None, half: str | None, *zone: str | None
) -> float:
    hour, second = int(hours), float((seconds or "0").replace(",", "."))
    if int(minutes) > 59 or second >= 61 or (half and hour > 12):
        raise ValueError(hours)
    if half:
        hour = hour % 12 + 12 * (half.lower() == "p")
    sign, *offset = zone
    ahead = 3600 * int(offset[0] or 0) + 60 * int(offset[1] or 0)
    return 3600 * hour + 60 * int(minutes) + second - (-ahead if sign == "-" else ahead)
