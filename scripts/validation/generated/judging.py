"""The true error of a run, in all that it reports.

That is the largest error of each snapshot and of the last state, at and between the nodes; of the
history's min, max, mass and probes; and of the summary's min and max. A mass counts as the error
in the field that would explain it. Rows that follow the start or a jump in the data by less than
``SETTLING`` are left out, since no mesh, the reference's included, resolves the first moments.
"""

import pickle
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import parcut
from parcut.case import with_overrides
from parcut.model.model import Model
from parcut.parallel.libraries import mpi
from parcut.space.sampling.elements import sample
from validation.generated.lines import Array, Equations, Reference, Values, evaluate, on_grid
from validation.generated.problem import Field, Problem
from validation.generated.trial import Trial
from validation.generated.units import Writer

SETTLING = 0.05
RESOLUTIONS = {1: [(8, 14, 1e-8), (8, 19, 1e-9)], 2: [(2, 12, 1e-7), (2, 16, 1e-8)]}
"""The cells, the points in each and the tolerance of the two references, by dimension."""
GRID = {1: 397, 2: 47}
"""The points along each axis at which snapshots are compared."""
MOST_ROWS = 400


def references_of(problem: Problem, cache: Path | None = None) -> list[Reference]:
    """A coarser and a finer one. ``cache`` is a file that keeps them."""
    if cache and cache.exists():
        found = pickle.loads(cache.read_bytes())
        if found[0].problem == problem:
            return found
    found = [Reference.solve(problem, *each) for each in RESOLUTIONS[problem.dimension]]
    if cache:
        cache.write_bytes(pickle.dumps(found))
    return found


@dataclass
class Record:
    """What a run reported, in the problem's units. Arrays have the time along their last axis."""

    summary: dict[str, Any]
    times: Array
    nodes: list[Array]
    rows: dict[str, Array]
    """For each field, indexed [member, (min, max, mass), time]."""
    probes: Array
    shown: Array
    """The numbers of the steps that have a snapshot."""
    snapshots: dict[str, Array]


def record_of(trial: Trial, overrides: Mapping[str, Any] | None = None) -> Record:
    """Run the case on one rank."""
    problem, units, writer = trial.problem, trial.units, Writer(trial.problem, trial.units)
    case = parcut.make_case(**trial.tables())
    case = with_overrides(case, overrides) if overrides else case
    grid = writer.ordered([writer.place(a, at) for a, at in enumerate(_grid(problem))])
    states: list[parcut.State] = []
    shown, snapshots = [], {field.name: [] for field in problem.fields}

    def watch(state: parcut.State) -> None:
        states.append(state)
        time = (state.time - units.begin) / units.time
        due = not problem.steady and time * trial.snapshots > len(shown) + 1 - 1e-9
        if not (state.final or due):
            return
        shown.append(len(states) - 1)
        for spec in case.fields:
            axes = Model(case).parts[case.fields.index(spec)].medium.axes
            values = np.array([sample(state.fields[m], axes, grid)[0].T for m in spec.members])
            values = values.swapaxes(1, 2) if units.swapped else values
            plain = (values - units.offset(spec.name)) / units.size(spec.name)
            snapshots[spec.name].append(np.atleast_3d(plain))

    summary = parcut.run(case, comm=mpi().COMM_SELF, observers=[watch])
    times = np.array([(state.time - units.begin) / units.time for state in states])
    coordinates = writer.ordered(list(states[0].coordinates))
    nodes = [abs(at - writer.place(a, 0)) / units.length for a, at in enumerate(coordinates)]
    rows = {}
    for field in problem.fields:
        found = np.array([[state.ranges[m] for state in states] for m in field.members])
        found[..., :2] = (found[..., :2] - units.offset(field.name)) / units.size(field.name)
        rows[field.name] = found.swapaxes(1, 2)
    first = problem.fields[0].name
    probes = np.array([state.probes.get("sensor", np.nan) for state in states])
    return Record(
        summary,
        np.linspace(0, 1, len(times)) ** np.inf if problem.steady else times,
        nodes,
        rows,
        (probes - units.offset(first)) / units.size(first),
        np.array(shown),
        {name: np.stack(each, axis=-1) for name, each in snapshots.items()},
    )


def _grid(problem: Problem) -> list[Array]:
    return [np.linspace(0, 1, GRID[problem.dimension])] * problem.dimension


@dataclass
class Errors:
    """Those of one field, in the problem's units."""

    parts: dict[str, float]
    """By what was compared."""
    range: float
    """From the least to the greatest value that the field has had."""

    @property
    def largest(self) -> float:
        return max(self.parts.values())

    @property
    def share(self) -> float:
        return self.largest / self.range


def errors_of(trial: Trial, record: Record, reference: Reference) -> dict[str, Errors]:
    problem, times = trial.problem, record.times
    ages = times[:, None] - [0, *problem.breaks]
    unsettled = ((ages > -1e-7) & (ages < SETTLING)).any(axis=1) | (times < SETTLING)
    gaps = abs(ages[:, 1:])
    on_break = ((gaps <= 1e-7) & (gaps == gaps.min(axis=0))).any(axis=1)
    rows = np.flatnonzero(~unsettled | on_break)
    extremes = [
        np.argmax(s * each[:, k], axis=1)
        for each in record.rows.values()
        for k, s in enumerate((-1, 1))
    ]
    rows = np.union1d(
        rows[:: len(rows) // MOST_ROWS + 1], np.intersect1d(rows, np.concatenate(extremes))
    )
    (equations, values), (_, shown) = reference.at(times[rows]), reference.at(times[record.shown])
    found = {}
    for field in problem.fields:
        reported = record.rows[field.name]
        nodal = on_grid(equations, values[field.name], record.nodes)
        true = np.stack([nodal.min(axis=(1, 2)), nodal.max(axis=(1, 2))], axis=1)
        snapshots = on_grid(equations, shown[field.name], _grid(problem))
        parts = {
            "snapshots": abs(snapshots - record.snapshots[field.name]).max(),
            "history": abs(true - reported[:, :2, rows]).max(),
        }
        low, high = _extremes(problem, field, reference, record, true)
        if not problem.steady:
            overshoot = max(
                (low - reported[:, 0].min(axis=1)).max(), (reported[:, 1].max(axis=1) - high).max()
            )
            parts["extremes"] = max(overshoot, 0)
        for mass, capacity in _masses(trial, field, equations, values):
            parts["mass"] = (abs(mass - reported[:, 2, rows]) / capacity).max()
        if trial.probe is not None and field is problem.fields[0]:
            at = [np.array([trial.probe])] * problem.dimension
            parts["probe"] = abs(
                on_grid(equations, values[field.name], at).ravel() - record.probes[rows]
            ).max()
        found[field.name] = Errors(
            parts, max(high.max(), snapshots.max()) - min(low.min(), snapshots.min())
        )
    return found


def _extremes(
    problem: Problem, field: Field, reference: Reference, record: Record, settled: Array
) -> tuple[Array, Array]:
    """Each member's true least and greatest value at the nodes, over all steps.

    In the first moments the reference overshoots at a jump, as any polynomial does. Those rows
    count only where it is smooth.
    """
    times = record.times[1 :: len(record.times) // MOST_ROWS + 1]
    equations, values = reference.at(times)
    nodal = on_grid(equations, values[field.name], record.nodes)
    lows, highs = nodal.min(axis=(1, 2)), nodal.max(axis=(1, 2))
    smooth = equations.roughness(values[field.name]) < 1e-4
    first = record.rows[field.name][:, :2, 0]
    low = np.minimum(
        np.minimum(lows.min(axis=1, where=smooth, initial=np.inf), settled[:, 0].min(axis=1)),
        first[:, 0],
    )
    high = np.maximum(
        np.maximum(highs.max(axis=1, where=smooth, initial=-np.inf), settled[:, 1].max(axis=1)),
        first[:, 1],
    )
    return low, high


def _masses(
    trial: Trial, field: Field, equations: Equations, values: Values
) -> Iterator[tuple[Array, Array]]:
    """The mass in the case's units, and its rise with the field, where the mass is defined."""
    if field.in_equilibrium or f"({field.name})" in field.capacity:
        return
    if "capacity(x)" in trial.problem.features and trial.units.offset(field.name):
        return  # The quadrature of such a capacity, times the offset, says nothing of the field.
    units, u = trial.units, values[field.name]
    capacity = equations.capacity(field, values) + 0 * u
    unit = _volume(trial) * (1 if field.dynamics == "cahn-hilliard" else units.capacity)
    size = units.size(field.name)
    stored = (
        size * evaluate(field.enthalpy, values)
        if field.enthalpy
        else capacity * units.value(field.name, u)
    )
    yield unit * equations.integral(stored), unit * size * equations.integral(capacity)


def _volume(trial: Trial) -> float:
    rounded = {"cartesian": 0, "cylindrical": 1, "spherical": 2}[trial.problem.geometry]
    return trial.units.length ** (trial.problem.dimension + rounded)


def flow_error(trial: Trial, record: Record, reference: Reference) -> float:
    """The largest error of the last flows, over the largest flow of the run's second half."""
    field, units = trial.problem.fields[0], trial.units
    equations, values = reference.at(np.linspace(0.5, 1, 20))
    true = np.array([equations.flow(field, values, *wall)[0] for wall in field.walls])
    unit = _volume(trial) * units.capacity * units.size(field.name) / units.time
    found = np.array([record.summary["flows"][f"wall{end}"] for _, end in field.walls]) / unit
    return float(abs(found - true[:, -1]).max() / max(abs(true).max(), 0.01))
