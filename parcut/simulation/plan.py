"""What a case will need, worked out without a mesh and without MPI.

The run takes its model, its engine and its first method from here, as ``parcut check`` does.
"""

import math
from dataclasses import dataclass, replace

from parcut.case import Case
from parcut.engines.base import Cost, Workload
from parcut.engines.choice import DEFAULT, HANDOVER_GAIN, SHORT_SECONDS, Choice, choose
from parcut.equations.rates.bounds import unlimited_stabilization
from parcut.errors import InputError
from parcut.model.model import Model
from parcut.model.schedule import Schedule
from parcut.schemes.automatic.costs import StepCosts, implicit_seconds
from parcut.schemes.automatic.explicit import first_choices, may_linearize
from parcut.schemes.choice import kind_of
from parcut.schemes.control.steps import nominal_step, step_count
from parcut.schemes.exponential.propagator import degree_of
from parcut.schemes.exponential.stability import TURN, field_step
from parcut.schemes.method import Method, Needs
from parcut.solvers.choice import Shape
from parcut.solvers.sparsity import matrix_shape
from parcut.space.grid.layout import node_count, rank_grid

PROCESS_BYTES = 135e6
"""Python, MPI, PETSc and the other libraries, on one rank."""
TYPICAL_STEPS = 100
"""What an adaptive run is taken to need, before it has begun."""
AUTO_GAIN = 1.5
"""Unless the default engine is at stake, implicit steps take over if they are predicted to be so
many times as fast. Predictions are no better than that."""
GRADIENT_STACKS = 6
"""The temporaries of a right side that is not semilinear."""
SEPARATED_FIELDS = 8
"""For a field in equilibrium that a transform solves for: its modes, and Newton's arrays."""
NO_ENGINE = "none"


@dataclass(frozen=True)
class Plan:
    model: Model
    method: Method
    """The first. Under ``auto`` its κ is the most that the run might take."""
    needs: Needs
    work: Workload
    engine: Choice
    steps: int
    """A guess if the steps are adaptive."""
    stable_step: float | None
    """For any field within the bounds; None if that depends on values not yet known."""
    takes_slopes: bool = False
    """Whether the engine can do the linearised scheme."""
    costs: StepCosts | None = None
    """By which ``auto`` may enter and leave the implicit scheme."""

    @property
    def case(self) -> Case:
        return self.model.case

    @property
    def nodes(self) -> int:
        return node_count(self.work.axes)

    @property
    def samples(self) -> int:
        """The stacks of moving data in one action."""
        return 0 if self.needs.has_matrix else _samples(self.model)

    @property
    def matrices(self) -> list[Shape]:
        """Those that the run is sure to build."""
        equations = self.model.equations
        groups = [
            [each for each in equations if each.in_equilibrium and not self.model.separated],
            equations * self.needs.has_matrix,
        ]
        return [matrix_shape(self.model, group) for group in groups if group]

    @property
    def bytes_per_rank(self) -> float:
        """The peak on the fullest rank."""
        model, feeds = self.model, any(map(self.model.is_fed_directly, self.model.equations))
        # u and the next u, beside the scheme's.
        stacks = 2 + self.needs.stacks + (2 + feeds) * self.samples
        stacks += (GRADIENT_STACKS + feeds * (self.needs.terms + 1)) * (not model.is_semilinear)
        fields = stacks * len(self.case.members) + self.engine.cost.fields
        fields += SEPARATED_FIELDS * len(model.separated)
        fields += sum(part.medium.fields_held for part in self.work.parts)
        block = replace(self.work, grid=self.engine.cost.grid).block
        matrices = sum(map(self._share, self.matrices))
        return PROCESS_BYTES + 8 * (fields * math.prod(block) + 3 * sum(block)) + matrices

    @property
    def implicit_bytes(self) -> float:
        """What a rank needs beside that if ``auto`` turns implicit."""
        if not self.costs:
            return 0.0
        stacks = kind_of("implicit").needs(self.model, self.method).stacks
        values = stacks * len(self.case.members) * math.prod(self.work.block)
        return 8 * values + self._share(self.costs.shape)

    def _share(self, matrix: Shape) -> float:
        return matrix.bytes * math.prod(self.work.block) / self.nodes

    @property
    def frames(self) -> int:
        schedule = Schedule(self.case)
        return schedule.frames(schedule.snapshots, self.steps)

    @property
    def snapshot_bytes(self) -> int:
        output = self.case.output
        width = 4 if output.precision == "single" else 8
        return width * self.nodes * len(output.members(self.case.fields))

    @property
    def checkpoint_bytes(self) -> int:
        return 8 * self.nodes * len(self.case.members) * (1 + self.needs.history)


def make_plan(case: Case, ranks: int) -> Plan:
    model, time = Model(case), case.time
    if time.scheme != "auto":
        return _plan_for(model, ranks, time.scheme, time.order)
    if case.solver.names_engine or case.mesh.basis == "fourier":
        return _exponential(model, ranks)
    for n, equation in enumerate(model.equations):
        if equation.enthalpy or model.has_obstacle(n):
            cause = "has an enthalpy" if equation.enthalpy else "is pushed against its bounds"
            return _implicit(model, ranks, f"{equation.name} {cause}, which needs implicit steps")
    try:
        return _cheaper(_exponential(model, ranks), ranks)
    except InputError:
        return _implicit(model, ranks, "no engine can take steps this stiff")


def _cheaper(plan: Plan, ranks: int) -> Plan:
    """The exponential plan, unless implicit steps would be much faster from the start."""
    model, is_default = plan.model, plan.case.solver.engine is None and plan.engine.name == DEFAULT
    gain, least = (HANDOVER_GAIN, SHORT_SECONDS) if is_default else (AUTO_GAIN, 0.0)
    shape = matrix_shape(model, model.equations)
    costs = StepCosts(model, plan.work, plan.engine.name, plan.needs.actions, shape, gain, least)
    each = costs.exponential(plan.work.tau)
    if each > max(gain * costs.implicit, least / plan.steps):
        cause = (
            f"{plan.engine.name} is predicted to take {each / costs.implicit:,.0f} times as long"
        )
        return _implicit(model, ranks, cause)
    return replace(plan, costs=costs)


def _implicit(model: Model, ranks: int, reason: str) -> Plan:
    plan = _plan_for(model, ranks, "implicit", model.case.time.order)
    return replace(plan, engine=replace(plan.engine, reason=reason))


def _exponential(model: Model, ranks: int) -> Plan:
    *preferred, last = first_choices(model)
    for scheme, order in preferred:
        try:
            return _plan_for(model, ranks, scheme, order)
        except InputError:
            continue
    return _plan_for(model, ranks, *last)


def _plan_for(model: Model, ranks: int, scheme: str, order: int) -> Plan:
    case, time = model.case, model.case.time
    rates = [model.damping_within_bounds(n) for n in range(len(model.equations))]
    method = Method(scheme, order, tuple(_kappa(model, scheme, *each) for each in enumerate(rates)))
    stable, needs = _stable_step(model, method, rates), kind_of(scheme).needs(model, method)
    dt = min(time.span / TYPICAL_STEPS, time.max_step or math.inf, stable or math.inf)
    steps = max(step_count(time.span, dt if time.tolerance else nominal_step(time)), 1)
    work = Workload(
        model.axes,
        rank_grid(model.axes, ranks),
        case.solver,
        time.span / steps,
        needs.actions * steps + needs.first_actions,
        needs.terms + _samples(model),
        model.parts,
        method.kappas,
        linearized=needs.has_slope,
        staged=needs.actions > 1,
        fragile=model.is_fragile,
        steepest=tuple(pair[1] if pair else 0.0 for pair in rates),
    )
    if needs.has_matrix:
        return Plan(model, method, needs, work, _no_engine(model, work, steps), steps, stable)
    engine = choose(work)
    return Plan(model, method, needs, work, engine, steps, stable, _takes_slopes(work, engine.name))


def _no_engine(model: Model, work: Workload, steps: int) -> Choice:
    solver, reason = work.solver, "implicit steps solve with a sparse matrix"
    idle = ["solver.engine"] * solver.names_engine + ["solver.operator"] * (
        solver.operator == "assembled"
    )
    hint = f"{' and '.join(idle)}: no effect, since {reason}." if idle else None
    seconds = steps * implicit_seconds(model, matrix_shape(model, model.equations))
    return Choice(
        NO_ENGINE, Cost(seconds / math.prod(work.grid), 0, reason, work.grid), reason, hint
    )


def _samples(model: Model) -> int:
    feeds = any(map(model.is_fed_directly, model.equations))
    return (degree_of(model.case.time.order) + 1 + feeds) * model.has_data_in_time


def _takes_slopes(work: Workload, engine: str) -> bool:
    try:
        choose(replace(work, linearized=True, solver=replace(work.solver, engine=engine)))
    except InputError:
        return False
    return True


def _kappa(model: Model, scheme: str, n: int, rates: tuple[float, float] | None) -> float:
    time, steepest = model.case.time, max(rates[1], 0) if rates else 0.0
    if time.scheme == "auto":
        return steepest * (
            scheme in TURN and (model.is_semilinear or model.equations[n].is_conserved)
        )
    if time.stabilization != "auto":
        return time.stabilization
    if model.reactions.formulas[n] and math.isinf(
        (bounds := model.initial_bounds(n)).high - bounds.low
    ):
        raise unlimited_stabilization(model.case.fields[n], bounds)
    return steepest


def _stable_step(
    model: Model, method: Method, rates: list[tuple[float, float] | None]
) -> float | None:
    limit = math.inf
    if model.case.time.scheme not in TURN:
        is_partly_explicit = model.case.time.scheme == "linearized" and not may_linearize(model)
        return None if is_partly_explicit else limit
    for part, pair, kappa in zip(model.parts, rates, method.kappas, strict=True):
        if pair is None or not model.is_semilinear:
            return None
        limit = min(limit, field_step(*method[:2], part, pair[1], kappa, max(pair[0], 0)))
    return limit
