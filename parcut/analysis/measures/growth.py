"""A microstructure through a whole run: measures.csv, particles.csv, and the growth exponents."""

import csv
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from parcut.analysis.run import Run
from parcut.analysis.selection import Selection
from parcut.analysis.tables import read_table, table_text, write_table
from parcut.case.specs.formula import AXES
from parcut.errors import InputError
from parcut.output.history import range_columns
from parcut.space.grid.axis import axes_of
from parcut.space.grid.lobatto import Array

MEASURES, PARTICLES = "measures.csv", "particles.csv"
QUANTITIES = ("count", "mean_radius", "length", "mean_volume")
FEWEST_POINTS = 3
"""In a fit. Two always lie on a line."""
BOX_LENGTHS = 3
"""A note says that the box may limit the growth if it is shorter than so many lengths. This is a
rule of thumb."""


class Fit(NamedTuple):
    """value = factor · age^exponent, by least squares on the logarithms."""

    exponent: float
    factor: float
    first: float
    last: float
    """The times of the first and the last snapshot in the fit."""


@dataclass(frozen=True)
class Growth:
    """The measures of one field at each snapshot of a run."""

    field: str
    level: float
    origin: float
    """The time from which the structure's age is counted."""
    times: Array
    values: dict[str, Array]
    """For each of the ``QUANTITIES``."""
    fitted: Array
    """Whether each snapshot lies in the range of the fits."""
    radii: Sequence[Array]
    """Those of the particles in each snapshot."""

    def fit(self, quantity: str) -> Fit | None:
        values = self.values[quantity]
        used = (self.fitted > 0) & (values > 0) & (self.times > self.origin)
        if used.sum() < FEWEST_POINTS:
            return None
        times = self.times[used]
        slope, offset = np.polyfit(np.log(times - self.origin), np.log(values[used]), 1)
        return Fit(float(slope), math.exp(offset), float(times[0]), float(times[-1]))


def measure_run(
    run: Run, field: Selection, level: float | None, span: Sequence[float] | None
) -> Growth:
    """Measure each snapshot, and write both tables. By default the fits take the last decade."""
    assert run.folder is not None
    level = middle_level(run, field) if level is None else level
    times, origin = run.times, _origin(run)
    found = [run.particles(level, time=time, field=field.name) for time in times]
    is_round = axes_of(run.case)[0].power > 0
    values: dict[str, Sequence[float]] = {
        "count": [len(each["radius"]) for each in found],
        "mean_radius": [_mean(each["radius"]) for each in found],
        "length": [math.nan if is_round else run.length(time=t, field=field.name) for t in times],
        "mean_volume": [_mean(each["volume"]) for each in found],
    }
    first, last = span or (origin + (times[-1] - origin) / 10, times[-1])
    slack = 1e-9 * (last - first)
    fitted = ((times >= first - slack) & (times <= last + slack)).astype(int)
    rows = zip(times.tolist(), *values.values(), fitted.tolist(), strict=True)
    header = ["time", *QUANTITIES, "fitted", "field", "level"]
    write_table(run.folder / MEASURES, table_text(header, ([*r, field.name, level] for r in rows)))
    header = ["time", "volume", "radius", *AXES[: run.case.dimension]]
    write_table(run.folder / PARTICLES, table_text(header, _particle_rows(times, found)))
    arrays = {name: np.array(column, float) for name, column in values.items()}
    radii = [each["radius"] for each in found]
    return Growth(field.name, level, origin, times, arrays, fitted, radii)


def stored_growth(run: Run) -> Growth | None:
    """What ``measure_run`` wrote, or None if the run has not been measured."""
    assert run.folder is not None
    try:
        rows, particles = (read_table(run.folder / name) for name in (MEASURES, PARTICLES))
        times, fitted, *values = _columns(rows, "time", "fitted", *QUANTITIES)
        when, radius = _columns(particles, "time", "radius")
        field, level = rows[0]["field"], float(rows[0]["level"])
    except FileNotFoundError:
        return None
    except (OSError, csv.Error, ValueError, LookupError) as error:
        raise InputError(
            f"{run.folder / MEASURES} or {PARTICLES} beside it cannot be read ({error}). Write "
            "them again with parcut measure."
        ) from error
    arrays, radii = dict(zip(QUANTITIES, values, strict=True)), [radius[when == t] for t in times]
    return Growth(field, level, _origin(run), times, arrays, fitted, radii)


def middle_level(run: Run, field: Selection) -> float:
    """Halfway between the field's bounds, or else between its extremes in the whole history."""
    summary = run.summary or {}
    bounds = summary.get("fields", {}).get(field.members[0], summary).get("bounds")
    if isinstance(bounds, list) and None not in bounds:
        return sum(bounds) / 2
    columns = [name for member in field.members for name in range_columns(run.case, member)[:2]]
    values = np.concatenate([run.history[name] for name in columns])
    if not np.isfinite(values).any():
        raise InputError(f"{run.folder} has no history to take a level from. Give --level.")
    return float(np.nanmin(values) + np.nanmax(values)) / 2


def fills_the_box(run: Run, growth: Growth) -> bool:
    """Whether the structure grows nearly as large as the box within the range of the fits."""
    periods = [(axis.high - axis.low) * (2 - axis.periodic) for axis in axes_of(run.case)]
    return bool((BOX_LENGTHS * growth.values["length"][growth.fitted > 0] > max(periods)).any())


def _origin(run: Run) -> float:
    """A run that goes on from stored data began before ``time.begin``, at 0 as far as is known."""
    begin = run.case.time.begin
    return min(begin, 0.0) if run.case.initial.file else begin


def _mean(values: Array) -> float:
    return float(values.mean()) if values.size else math.nan


def _particle_rows(times: Array, found: Sequence[dict[str, Array]]) -> Iterator[list[float]]:
    for time, each in zip(times, found, strict=True):
        table = np.column_stack([each["volume"], each["radius"], each["centre"]])
        yield from ([float(time), *row] for row in table.tolist())


def _columns(rows: Sequence[dict[str, str]], *names: str) -> list[Array]:
    return [np.array([float(row[name]) for row in rows]) for name in names]
