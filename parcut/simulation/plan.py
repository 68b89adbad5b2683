"""What a case will need, worked out without a mesh and without MPI."""

import math
from dataclasses import dataclass, replace

from parcut.case import Case
from parcut.engines.base import Workload
from parcut.engines.choice import Choice, choose
from parcut.equations.reaction import Reactions
from parcut.errors import InputError
from parcut.model.bounds import bounds_of
from parcut.model.equilibria import is_fragile
from parcut.model.linear import ConservedPart, LinearPart, linear_parts
from parcut.model.potentials import constants_of
from parcut.schemes import automatic, gauss
from parcut.schemes.control.steps import nominal_step, step_count
from parcut.schemes.exponential.propagator import degree_of
from parcut.schemes.exponential.stability import field_step
from parcut.schemes.tableaux import TABLEAUX
from parcut.space.grid.axis import axes_of
from parcut.space.grid.layout import node_count, rank_grid

PROCESS_BYTES = 135e6
"""Python, MPI, PETSc and the other libraries, on one rank."""

Rates = tuple[float, float] | None
"""The least and greatest -f' within a field's bounds; None if they depend on the solution."""


@dataclass(frozen=True)
class Plan:
    case: Case
    work: Workload
    engine: Choice
    steps: int
    """A guess if the steps are adaptive."""
    stable_step: float | None
    """For any field within the bounds; None if that depends on values not yet known."""
    history_fields: int
    """The stacks that a checkpoint holds beside the solution."""
    scheme_fields: int
    """The most that the scheme holds at once."""
    takes_slopes: bool
    """Whether the engine can do the linearised scheme."""

    @property
    def nodes(self) -> int:
        return node_count(self.work.axes)

    @property
    def bytes_per_rank(self) -> float:
        """The peak on the fullest rank."""
        # u and the next u, beside the scheme's.
        stacks = 2 + self.scheme_fields + gauss.FIELDS * (self.case.time.start == "gauss")
        fields = stacks * len(self.case.members) + self.engine.cost.fields
        fields += sum(part.medium.fields_held for part in self.work.parts)
        coordinates = 3 * sum(self.work.block)
        return PROCESS_BYTES + 8 * (fields * math.prod(self.work.block) + coordinates)

    @property
    def frames(self) -> int:
        every = self.case.output.every
        if not isinstance(every, float):
            return 0 if every == "never" else 2
        wanted = step_count(self.case.time.span, every)
        return 1 + (wanted if self.case.time.tolerance else min(wanted, self.steps))

    @property
    def snapshot_bytes(self) -> int:
        return 8 * self.nodes * len(self.case.members)

    @property
    def checkpoint_bytes(self) -> int:
        return self.snapshot_bytes * (1 + self.history_fields)


def make_plan(case: Case, ranks: int) -> Plan:
    axes, time, parts = axes_of(case), case.time, linear_parts(case)
    reactions = Reactions(case, [part.members for part in parts])
    rates = [_rates(case, reactions, n) for n in range(len(parts))]
    scheme, order = _likely_scheme(case, parts, reactions, rates)
    kappas = tuple(_likely_kappa(case, scheme, pair) for pair in rates)
    stable = _stable_step(case, parts, rates, kappas)
    dt = min(time.span / 100, time.max_step or math.inf, stable or math.inf)
    steps = max(step_count(time.span, dt if time.tolerance else nominal_step(time)), 1)
    data = [side.data for f in case.fields for pair in f.boundary for side in pair if side.data]
    data += [field.source for field in case.fields if field.source]
    names = {field.name for field in case.fields}
    moving = ["t" in formula.variables and names.isdisjoint(formula.variables) for formula in data]
    forced = bool(reactions) or any(kappas) or not all(moving)
    feeds = any(field.is_fed_directly for field in case.fields)
    samples = (degree_of(time.order) + 1 + feeds) * (any(moving) or feeds)
    if scheme in TABLEAUX:
        terms, history = len(TABLEAUX[scheme]) * forced, 0
        actions, held = max(terms, 1) * steps, terms + 1
    elif scheme == "linearized":
        terms, history, actions, held = order, 2 * order - 1, steps, 3 * order + 1
    else:
        terms = history = order * forced
        filtered = any(isinstance(part, ConservedPart) for part in parts) or any(
            names & f.variables for f in data
        )
        actions, held = steps + terms * (terms - 1), terms + 1 + 2 * filtered
    grid, tau = rank_grid(axes, ranks), time.span / steps
    work = Workload(
        axes,
        grid,
        case.solver,
        tau,
        actions,
        terms + samples,
        parts,
        kappas,
        linearized=scheme == "linearized",
        fragile=is_fragile(case),
        steepest=tuple(pair[1] if pair else 0.0 for pair in rates),
        staged=scheme in TABLEAUX,
    )
    engine = choose(work)
    return Plan(
        case,
        work,
        engine,
        steps,
        stable,
        history,
        held + (2 + feeds) * samples,
        _takes_slopes(work, engine.name),
    )


def _takes_slopes(work: Workload, engine: str) -> bool:
    try:
        choose(replace(work, linearized=True, solver=replace(work.solver, engine=engine)))
    except InputError:
        return False
    return True


def _rates(case: Case, reactions: Reactions, n: int) -> Rates:
    field, constants = case.fields[n], constants_of(case)
    names = {other.name for other in case.fields}
    sides = [side.data for pair in field.boundary for side in pair if side.data]
    if not reactions.is_uniform(n) or any(names & data.variables for data in sides):
        return None
    if not (field.reaction or case.equation.potential):
        return 0.0, 0.0
    if isinstance(field.bounds, tuple) and any(end.variables - {"alpha"} for end in field.bounds):
        return None
    bounds = bounds_of(case, field, constants)
    if not math.isfinite(bounds.high - bounds.low):
        return None
    least, most = reactions.damping(n, *bounds, constants | {"t": case.time.begin})
    return (least, most) if most < math.inf else None


def _likely_scheme(
    case: Case, parts: tuple[LinearPart, ...], reactions: Reactions, rates: list[Rates]
) -> tuple[str, int]:
    """The case's own, or the one that ``auto`` is likely to take."""
    time = case.time
    if time.scheme != "auto":
        return time.scheme, time.order
    may_linearize = case.solver.engine != "spectral" and not reactions.coupled
    known = [pair for pair in rates if pair]
    return automatic.first_choice(time, parts, known if may_linearize else [])


def _likely_kappa(case: Case, scheme: str, rates: Rates) -> float:
    steepest = max(rates[1], 0) if rates else 0.0
    if case.time.scheme == "auto":
        return steepest * (scheme != "linearized")
    return steepest if case.time.stabilization == "auto" else case.time.stabilization


def _stable_step(
    case: Case, parts: tuple[LinearPart, ...], rates: list[Rates], kappas: tuple[float, ...]
) -> float | None:
    time, limit = case.time, math.inf
    if time.scheme in ("auto", "linearized"):
        return limit
    for part, pair, kappa in zip(parts, rates, kappas, strict=True):
        if pair is None:
            return None
        limit = min(
            limit, field_step(time.scheme, time.order, part, pair[1], kappa, max(pair[0], 0))
        )
    return limit
