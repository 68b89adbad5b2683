"""Text files as people save them. Each gives the clean file's table, or names what is unclear."""

import datetime
import itertools
import random

import numpy as np
import pytest

from parcut.case import limits

START = datetime.datetime(2024, 2, 27, 22)
MOMENTS = [START + datetime.timedelta(hours=3 * n) for n in range(40)]
AIR = [round(-3.25 + 0.75 * n * (-1) ** n, 2) for n in range(40)]
DATES = [
    *("%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%dT%H:%M+01:00", "%Y/%m/%d %H:%M"),
    *("%d.%m.%Y %H:%M", "%d/%m/%Y %H:%M:%S.000", "%m/%d/%y %I:%M:%S %p", "%d-%b-%Y %H:%M"),
    *("%b %d, %Y %I:%M %p", "%a %d %B %Y %H:%M", "%Y%m%d%H%M", "%d.%m.%Y|%H:%M"),
]
"""A bar puts the time of day in a column of its own."""
HABITS = {
    "separator": [",", ";", "\t", ", "],
    "mark": [".", ","],
    "date": DATES,
    "title": [
        [],
        ["Logger 17, serial 20443", "Site: Zürich; 408 m", ""],
        ["# exported 2024-03-04"],
    ],
    "units": [False, True],
    "empty": [False, True],
    "falling": [False, True],
    "quoted": [False, True],
    "encoding": ["utf-8", "utf-8-sig", "cp1252", "utf-16"],
    "ending": ["\n", "\r\n", "\r"],
}


def logged(separator, mark, date, title, units, empty, falling, quoted, encoding, ending):
    rows = [
        [*moment.strftime(date).split("|"), f"{55 + n % 7}", f"{air:.2f}".replace(".", mark)]
        for n, (moment, air) in enumerate(zip(MOMENTS, AIR, strict=True))
    ][:: -1 if falling else 1]
    clock = "|" in date
    head = [["Date", *["Time"] * clock, "RH", "Air (°C)"]]
    head += [["", *[""] * clock, "%", "°C"]] * units
    if empty:
        rows = [*rows[:9], [], *rows[9:], [""] * len(head[0]), []]
    lines = [
        separator.join(f'"{c}"' if quoted or separator[0] in c else c for c in row)
        for row in head + rows
    ]
    return ending.join([*title, *lines]).encode(encoding)


@pytest.fixture
def table(case_with, tmp_path):
    """Makes the function that a file's content gives."""

    def table(content, **keys):
        path = tmp_path / "log.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        data = {"file": path, "outside": "hold", **keys}
        source = case_with({"data.air": data, "equation.source": "air(t)"}).equation.source
        return lambda time: source({"t": np.array(time, float)}).tolist()

    return table


def test_every_habit_of_a_logger_gives_the_clean_table(table):
    draw = random.Random(1).choice
    fixed = [{name: each} for name, choices in HABITS.items() for each in choices]
    for given in itertools.chain(fixed, [{}] * 60):
        habits = {name: draw(choices) for name, choices in HABITS.items()} | given
        air = table(logged(**habits), columns=["Date", "Air"])
        assert air(10800 * np.arange(40)) == AIR, str(habits)


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("0 1.5\n1000   2.5\n", {}),
        ("# t   T\n0.0e0 1.5D0\n1.0e3 2.5D0\n", {"columns": ["t", "T"]}),
        ("t;T\n0;1,5\n1.000,0;2,5\nEnd of file\n", {}),
        ('t,T\n0,1.5\n"1,000",2.5\n', {}),
        ("t,a,T\n0,,1.5\n500,7,\n1000,,2.5\n", {"columns": [1, 3], "gaps": "bridge"}),
        ("t;T\n0;1,500\n1000;2,500\n", {"decimal": ","}),
        ("t,T\n00:00:00,1.5\n00:16:40,2.5\n", {}),
    ],
)
def test_other_layouts(table, content, keys):
    assert table(content, **keys)([0, 500, 1000]) == [1.5, 2, 2.5]


def test_an_ambiguous_date_is_settled_by_a_key(table, refusal):
    content = "day,T\n03/04/2024,1\n04/04/2024,2\n05/04/2024,3\n"
    assert 'line 2 has "03/04/2024", which is ambiguous; set dates =' in refusal(table, content)
    assert table(content, dates="day-first")([86400]) == [2]
    assert table(content, dates="month-first")([31 * 86400]) == [2]


HOURS = [f"2024-01-01 {hour:02}:00,{hour}\n" for hour in range(12)]


@pytest.mark.parametrize(
    ("content", "keys", "words"),
    [
        ("t;T\n0;1,234\n1;2,345\n", {}, 'line 2 has "1,234", which is ambiguous; set decimal'),
        ("t,T\n0,1\n1,\n2,3\n", {}, "line 3 has no value; fill the gap"),
        ("t,T\n0,1\n1,NaN\n2,3\n", {}, "line 3 has no value"),
        ("t,T\n0,1\n1,2\nrestart\n2,3\n", {}, "line 4 has no number"),
        ("".join(HOURS[:5] + HOURS[7:]), {}, "line 6 comes 10800 s after line 5"),
        ("".join(HOURS[:5] + HOURS[4:]), {}, "line 6 repeats the time or argument of line 5"),
        ("0,1\n2,2\n1,3\n3,3\n", {}, "line 3 is out of order"),
        ("t,T\n0,1\n1,2\n2,3 K\n", {}, 'line 4 has "3 K"'),
        ("t,T\n0,1,5\n1,2,5\n", {}, "decimal commas"),
        ("t,a,b\n0,1,5\n1,2,5\n", {}, 'columns = [1, 3], by number or from "t", "a" or "b"'),
        ("time,air\n0,1\n1,2\n", {"columns": ["time", "airr"]}, 'did you mean "air"?'),
        ("0,1\n1,2\n", {"columns": [1, 3]}, "there is no column 3"),
        ("", {}, "no two rows"),
        (b"PK\3\4", {}, "save the table in it as CSV"),
    ],
)
def test_what_is_unclear_is_named(table, refusal, content, keys, words):
    message = refusal(table, content, **keys)
    assert message.startswith("data.air (log.csv): ")
    assert words in message


def test_too_many_rows_are_refused(table, refusal):
    assert "the limit is 10,100,000" in refusal(table, b"1\n" * (limits.DATA_LINES + 1))
