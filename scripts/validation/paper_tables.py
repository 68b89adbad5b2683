"""The paper's three tables, by the default engine."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any

from validation import published
from validation.published import Row
from validation.report import Report, short
from validation.runs import Result, example, l2_distance

SMOOTH, LOGARITHMIC = "ginzburg-landau-1d", "flory-huggins-1d"
TIGHT = {"solver.tolerance": 1e-13}
FAST = TIGHT | {"solver.engine": "chebyshev"}
STARRED_SHARE = 0.1


@cache
def converged_in_time(end: float) -> Result:
    return example(SMOOTH, FAST, {"time.end": end, "time.order": 6, "time.steps": 800})


@cache
def converged(name: str) -> Result:
    fine = {"mesh.cells": 640, "mesh.degree": 8, "time.order": 4, "time.steps": 2000}
    return example(name, FAST, fine)


def time_error(row: Row, steps: int) -> float:
    starred = published.STEPS.index(steps) < row.starred
    settings = {"time.steps": steps, "time.start": "gauss" if starred else "exponential"}
    result = example(SMOOTH, TIGHT, row.settings, settings)
    return l2_distance(result, converged_in_time(row.settings["time.end"]))


def space_error(row: Row, cells: int) -> float:
    result = example(SMOOTH, TIGHT, row.settings, {"mesh.cells": cells, "time.steps": 400})
    return l2_distance(result, converged(SMOOTH))


def flory_huggins_error(row: Row, size: int) -> float:
    result = example(LOGARITHMIC, row.settings, {"mesh.cells": size, "time.steps": size})
    return l2_distance(result, converged(LOGARITHMIC))


def allowance(row: Row, column: int) -> float:
    return STARRED_SHARE if column < row.starred else row.share


def time_table(report: Report) -> None:
    """Table 1, the error in time. A star marks the Gauss start."""
    _compare(report, "N", published.STEPS, published.TIME, time_error)


def space_table(report: Report) -> None:
    """Table 2, the error in space, and again with h = 1/M."""
    _compare(report, "M", published.CELLS, published.SPACE, space_error, doubled=True)


def flory_huggins_table(report: Report) -> None:
    """Table 3, Flory-Huggins with M cells and M steps."""
    _compare(report, "M", published.CELLS_AND_STEPS, published.FLORY_HUGGINS, flory_huggins_error)


def _compare(
    report: Report,
    letter: str,
    sizes: Sequence[int],
    rows: Sequence[Row],
    error: Callable[[Row, int], float],
    doubled: bool = False,
) -> None:
    def lines() -> Iterator[list[Any]]:
        for row in rows:
            found = [error(row, size) for size in sizes]
            for column, target in enumerate(row.reference):
                what = f"{row.label}, {letter} = {sizes[column]}"
                report.near(what, found[column], target, allowance(row, column))
            marked = (short(value) + "*" * (i < row.starred) for i, value in enumerate(found))
            yield [row.label, "parcut", *marked]
            if row.reference:
                yield ["", "reference", *row.reference]
            yield ["", "printed", *row.printed]
            if doubled:
                yield ["", "parcut, h = 1/M", *found[1:], error(row, 2 * sizes[-1])]

    report.table(["", "", f"{letter} = {sizes[0]}", *sizes[1:]], lines())
