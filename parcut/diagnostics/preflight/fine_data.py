"""Data finer than the mesh. A spot between the nodes leaves no trace in u, so this looks at the
formulas themselves, before the run. Needs no MPI."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from parcut.case.specs.case import Case
from parcut.case.specs.equation import FieldSpec
from parcut.case.specs.formula import AXES, Formula
from parcut.diagnostics.indicators.accuracy import LIMIT
from parcut.diagnostics.preflight.interpolation_error import Miss, worst_miss
from parcut.diagnostics.preflight.profiles import Profile
from parcut.diagnostics.wording import amount, finer_mesh, graded_mesh, more_cells, table_key
from parcut.expressions.formulas import Expression
from parcut.model.equation import nodal_formula
from parcut.model.formulas import at_rest
from parcut.model.linear import ConservedPart
from parcut.model.model import Model
from parcut.model.potentials import constants_of
from parcut.space.grid.axis import axes_of

MEMBERS = 6
"""Of a larger family, so many are looked at."""


class Datum(NamedTuple):
    key: str
    formula: Formula
    is_rate: bool
    wall: Mapping[str, float] = {}


class Finding(NamedTuple):
    share: float
    warning: str | None


def fine_data(model: Model) -> list[Finding]:
    """For each formula that the nodes do not give well."""
    case, found = model.case, []
    typical = _typical_values(case)
    for n, field in enumerate(case.fields):
        for given in _data(case, field):
            along = [a for a, axis in enumerate(model.axes) if axis.name not in given.wall]
            datum = given._replace(formula=nodal_formula(case, model.axes, given.formula, along))
            # A user's function may be good only for the nodes. If not even for them, the run
            # will say so.
            with suppress(*[Exception] * (not isinstance(datum.formula, Expression))):
                misses = filter(None, _misses(model, n, datum, typical))
                if miss := max(misses, key=lambda miss: miss.share, default=None):
                    text = _warning(case, datum, miss) if miss.share > LIMIT else None
                    found.append(Finding(miss.share, text))
    return found


def _data(case: Case, field: FieldSpec) -> Iterator[Datum]:
    if field.initial:
        yield Datum(table_key(field, "initial"), field.initial, False)
    if field.source:
        yield Datum(table_key(field, "source"), field.source, True)
    if field.reaction:
        key = "equation.energy_density" if field.dynamics else table_key(field, "reaction")
        yield Datum(key, at_rest(field.reaction), True)
    for a, (ends, sides) in enumerate(zip(case.mesh.domain, field.boundary, strict=True)):
        for word, end, side in zip(("low", "high"), ends, sides, strict=True):
            if side.data:
                key = f"{field.wall_key(a, side, case.boundary)}.{word}"
                yield Datum(key, side.data, side.kind == "flux", {AXES[a]: end})


def _profiles(
    case: Case, field: FieldSpec, datum: Datum, typical: Mapping[str, Any]
) -> Iterator[Profile]:
    """One for each member that is looked at."""
    formula, time, count = datum.formula, case.time, field.count or 1
    fixed = {**constants_of(case), **typical, "t": time.begin, **datum.wall}
    spans = dict(zip(AXES, case.mesh.domain, strict=False))
    graph = formula.program.nodes if isinstance(formula, Expression) else None
    if graph and (datum.is_rate or datum.wall):
        spans["t"] = time.begin, time.end
    spans = {n: span for n, span in spans.items() if n in formula.variables and n not in datum.wall}
    whole = not graph or any(node.kind in ("sum", "member") for node in graph)
    for family in case.fields if whole else ():
        if family.count:
            fixed[family.name] = np.full(family.count, typical.get(family.name, 0.0))
            fixed[f"{family.name}.i"] = np.arange(1.0, family.count + 1)
    varies = not formula.variables.isdisjoint({"i", f"{field.name}.i"})
    members = np.linspace(0, count - 1, min(count, 1 if whole else MEMBERS) if varies else 1)
    for member in members.round().astype(int).tolist():
        number = fixed.get(f"{field.name}.i", member + 1.0)
        yield Profile(formula, {"i": number, f"{field.name}.i": number} | fixed, spans, member)


def _typical_values(case: Case) -> dict[str, float]:
    """The middle of each field's initial range, at which a formula of the fields is judged."""
    return {field.name: sum(_initial_range(case, field)) / 2 for field in case.fields}


def _initial_range(case: Case, field: FieldSpec) -> tuple[float, float]:
    if not isinstance(field.initial, Expression):
        return 0.0, 1.0
    profile = next(_profiles(case, field, Datum("", field.initial, False), {}))
    values = profile.at(profile.scattered(64)) if profile.spans else profile({})
    return float(values.min()), float(values.max())


def _misses(
    model: Model, n: int, datum: Datum, typical: Mapping[str, float]
) -> Iterator[Miss | None]:
    case, field, part = model.case, model.case.fields[n], model.parts[n]
    axes = [a for a in model.axes if a.name in datum.formula.variables - datum.wall.keys()]
    if not axes or not any(map(model.equations[n].diffuses, range(case.dimension))):
        return

    def reach(name: str, at: Mapping[str, float]) -> float:
        """At a wall the data show as they are, or nearly."""
        place = dict(zip(AXES, np.mean(case.mesh.domain, axis=1), strict=False)) | {
            **at,
            **datum.wall,
        }
        if field.capacity == 0:
            return float(np.ptp(case.mesh.domain[AXES.index(name)]))
        coefficients = (
            part.diffusivity or field.diffusion[AXES.index(name)],
            field.capacity if model.equations[n].has_steady_capacity else 1.0,
        )
        diffusion, capacity = (c if isinstance(c, float) else float(c(place)) for c in coefficients)
        share = 0.0 if datum.wall and not datum.is_rate else 0.25 if datum.is_rate else 1.0
        return math.sqrt(2 * share * max(diffusion / capacity, 0) * _blurring_time(model, n))

    for profile in _profiles(case, field, datum, typical):
        yield worst_miss(profile, axes, case.mesh.basis == "fourier", reach, datum.is_rate)


def _blurring_time(model: Model, n: int) -> float:
    """Until the first snapshot, or until a reaction that sharpens fronts takes over."""
    case, reactions = model.case, model.reactions
    field, every = case.fields[n], case.output.every
    time = min(every, case.time.span) if isinstance(every, float) else case.time.span
    if case.time.steady:
        time = (model.axes[0].size ** 2) * model.shortest_time
    growth = 0.0
    if reactions.is_uniform(n):
        values = {**constants_of(case), "t": case.time.begin}
        growth = -reactions.damping(n, *_initial_range(case, field), values)[0]
    if isinstance(part := model.parts[n], ConservedPart):
        # Only waves longer than those that grow fastest outlast the first moments.
        blurring = math.sqrt(part.mobility * time)
        return min(4 / growth, blurring) if growth > 0 else blurring
    return min(time, 1 / growth) if growth > 0 else time


def _warning(case: Case, datum: Datum, miss: Miss) -> str:
    place = ", ".join(f"{name} = {value:.4g}" for name, value in miss.place.items())
    return (
        f"{datum.key} is finer than the mesh near {place}: the nodes get its integral there wrong "
        f"by {amount(miss.share)}. Set {_remedy(case, miss)}."
    )


def _remedy(case: Case, miss: Miss) -> str:
    """Nodes must lie within a peak. The miss at a jump only falls in step with their spacing."""
    if not miss.widths:
        return finer_mesh(case, min(4 * miss.share / LIMIT, 8))
    factors, patches = {}, {}
    for axis in (axis for axis in axes_of(case) if axis.name in miss.widths):
        centre, width = miss.place[axis.name], miss.widths[axis.name]
        spacing = float(axis.widths(axis.locate(np.array([centre]))[0])[0]) / axis.degree
        factors[axis.name] = max(2.5 * spacing / width, 2)
        patches[axis.name] = centre - 8 * width, centre + 8 * width
    everywhere = more_cells(case, factors)
    if max(factors.values()) <= 8 or case.mesh.basis == "fourier" or miss.moves:
        return everywhere
    # Such small cells make the steps very stiff, which only some engines take in their stride.
    engine = ' with solver.engine = "auto"' * (case.solver.engine in ("mfn", "chebyshev"))
    return (
        f"{graded_mesh(case, patches, math.ceil(48 / case.mesh.degree))}{engine}, or {everywhere}"
    )
