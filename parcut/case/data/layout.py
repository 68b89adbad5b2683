"""How a text file lays out its table: the separator, the header, and where two columns are."""

import csv
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from parcut.case.data.cells import is_clock, is_date, is_value, tidied
from parcut.case.data.files import DataError
from parcut.expressions.spelling import clipped, listed, nearest, shown

HEAD_LINES = 1000
"""The table must begin within so many lines."""
SPACES = " "
COMMENT = ("#", "%")
_WORD = re.compile(r'"[^"]*"|\d+[-/.]\d+[-/.]\d+ +\d+:\d\d\S*(?: [AP]M)?|\S+')
_UNIT = re.compile(r"\s*[(\[].*|\s*/.*")

Row = tuple[int, list[str]]
"""The number of a line, from 1, and its cells."""


class Layout(NamedTuple):
    separator: str
    start: int
    """The number of the first line of data."""
    argument: slice
    """One column, or a date and the time of day beside it."""
    value: int
    width: int
    header: list[list[str]]
    """The rows above the data, which a logger may repeat further down."""


def rows_of(lines: Iterable[str], separator: str) -> Iterator[Row]:
    if separator == SPACES:
        yield from enumerate(map(_WORD.findall, lines), 1)
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, cells
    except csv.Error:
        raise DataError(
            f"line {reader.line_num} cannot be split into cells; close the quotes above it"
        ) from None


def find_layout(head: Sequence[str], columns: Sequence[str | int] | None) -> Layout:
    """From the file's first lines. ``columns`` are names, or numbers from 1."""
    separator = _separator(head)
    rows = [row for row in _tidy_rows(head, separator) if any(row[1])]
    names = [column for column in columns or () if isinstance(column, str)]
    body = _body(rows)
    above = [row for row in rows if row[0] < body[0][0]]
    if separator == SPACES:
        above = [(n, _words_of_header(head[n - 1], len(body[0][1]))) for n, _ in above]
    titles = next((cells for _, cells in above[::-1] if _is_header(cells, names)), [])
    if names and not titles and _is_header(body[0][1], names):  # names such as 0.5, for a depth
        above.append(body.pop(0))
        titles = above[-1][1]
    if names and not titles:
        raise _no_such_column(names, [cells for _, cells in above])
    sample = body[0][1]
    if titles and any(sample[len(titles) :]) and (names or separator == ","):
        raise too_wide(body[0][0], len(titles))
    if columns:
        first, value = (_place(column, titles, len(sample)) for column in columns)
    else:
        first, value = _only_two(body, titles)
    argument, start = _with_time_of_day(first, sample), body[0][0]
    if value in range(argument.start, argument.stop):
        raise DataError(f"column {value + 1} belongs to the argument; name another in its columns")
    # Rows with a gap are shaped otherwise, but they are no header.
    while above and above[-1][1] != titles and _begins_row(above[-1][1], argument):
        start = above.pop()[0]
    width = max(len(sample), len(titles))
    return Layout(separator, start, argument, value, width, [cells for _, cells in above])


def too_wide(line: int, width: int) -> DataError:
    return DataError(
        f"line {line} has more than the {width} cells of the lines above it; name every column, "
        "and if the numbers have decimal commas, separate the cells with semicolons"
    )


def _tidy_rows(head: Sequence[str], separator: str) -> list[Row]:
    return [(n, [*map(tidied, cells)]) for n, cells in rows_of(head, separator)]


def _separator(head: Sequence[str]) -> str:
    """The first that splits most rows into values. A comma may be decimal, so it comes late."""
    last = [line for line in head if line.strip()][-20:]
    tried = ("\t", ";", "|", SPACES, ",", SPACES)
    counts = []
    for place, separator in enumerate(tried):
        rows = [cells for _, cells in _tidy_rows(last, separator) if _holds_data(cells)]
        if place == tried.index(SPACES):  # At their first try, spaces must explain every cell.
            rows = [cells for cells in rows if all(is_value(c) and c[-1] != "," for c in cells)]
        counts.append(len(rows))
    return next(each for each, n in zip(tried, counts, strict=True) if 2 * n >= max(counts))


def _holds_data(cells: list[str]) -> bool:
    return sum(map(is_value, cells[:100])) >= 2 and not cells[0].startswith(COMMENT)


def _body(rows: list[Row]) -> list[Row]:
    """The first rows of data. A title may hold numbers too, but not in the same columns."""
    full = list(islice((row for row in rows if _holds_data(row[1])), 30))
    if len(full) < 2:
        raise DataError(
            f"the first {HEAD_LINES:,} lines hold no two rows of numbers; give at least two rows, "
            "with commas, semicolons, tabs or spaces between their cells"
        )
    shapes = [[*map(is_value, cells[:100])] for _, cells in full]
    return full[shapes.index(max(shapes[::-1], key=shapes.count)) :]


def _begins_row(cells: list[str], argument: slice) -> bool:
    return (
        len(cells) > 1
        and not cells[0].startswith(COMMENT)
        and is_value("".join(cells[argument][:1]))
    )


def _words_of_header(line: str, width: int) -> list[str]:
    """Between spaces, a name may itself hold a space. No names if they cannot be told apart."""
    line = line.strip().lstrip("".join(COMMENT)).strip()
    joined = re.sub(r"(?i)\bdate +time\b", "date", line)
    words = r'"[^"]*"|\S+(?: *[(\[][^)\]]*[)\]])?'
    splits = re.split(r"\s\s+", line), re.findall(words, line), re.findall(words, joined)
    return next(([*map(tidied, split)] for split in splits if len(split) == width), [])


def _is_header(cells: list[str], names: Sequence[str]) -> bool:
    if not names:
        return sum(map(bool, cells)) > 1 and not any(map(is_value, cells))
    return all(_named(name, cells) for name in names)


def _named(name: str, titles: list[str]) -> list[int]:
    """The columns with this very name; failing that, without its unit, or in other letters."""
    titles = [title.lstrip("".join(COMMENT)).strip() for title in titles]
    bare = [_UNIT.sub("", title) for title in titles]
    for spell in (tidied, _loosely):
        for spellings in (titles, bare):
            if found := [i for i, title in enumerate(spellings) if spell(title) == spell(name)]:
                return found
    return []


def _loosely(name: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold())) or name


def _place(column: str | int, titles: list[str], width: int) -> int:
    if isinstance(column, int):
        if column > max(width, len(titles)):
            raise DataError(f"there is no column {column}; count its columns from 1 to {width}")
        return column - 1
    first, *others = _named(column, titles)
    if others:
        raise DataError(
            f"columns {first + 1} and {others[0] + 1} are both called {shown(column)}; "
            "give the number in its columns"
        )
    return first


def _only_two(body: list[Row], titles: list[str]) -> tuple[int, int]:
    filled = sorted({i for _, cells in body for i, cell in enumerate(cells) if cell})
    argument = _with_time_of_day(filled[0], body[0][1])
    others = [i for i in filled if i >= argument.stop]
    if len(others) != 1:
        choice = f", by number or from {_listing(titles)}" * bool(titles)
        raise DataError(
            f"there are {len(filled)} columns; say which are the argument and the value, as in "
            f"columns = [1, {filled[-1] + 1}]{choice}"
        )
    return filled[0], others[0]


def _with_time_of_day(place: int, sample: list[str]) -> slice:
    """A date and a time of day in two columns side by side make one argument."""
    for i in range(max(place - 1, 0), min(place + 1, len(sample) - 1)):
        date, clock = sample[i : i + 2]
        if is_date(date) and ":" not in date and is_clock(clock):
            return slice(i, i + 2)
    return slice(place, place + 1)


def _no_such_column(names: list[str], above: list[list[str]]) -> DataError:
    titles = max(
        above,
        key=lambda cells: (sum(bool(_named(n, cells)) for n in names), len(cells)),
        default=[],
    )
    name = next(name for name in names if not _named(name, titles))
    remedy = f"use {_listing(titles)}, or a number" if any(titles) else "give numbers from 1"
    close = nearest(name, titles)
    remedy = f"did you mean {shown(close)}?" if close else f"in its columns, {remedy}"
    return DataError(f"there is no column {shown(name)}; {remedy}")


def _listing(titles: list[str]) -> str:
    return clipped(listed([shown(title) for title in titles if title]), 200)
