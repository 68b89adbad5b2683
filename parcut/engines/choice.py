"""The table of engines, and the choice among them. Needs no MPI."""

from dataclasses import dataclass

from parcut.engines.base import Cost, Engine, Refusal, Workload
from parcut.engines.chebyshev.engine import Chebyshev
from parcut.engines.mfn.engine import Mfn
from parcut.engines.spectral.engine import Spectral
from parcut.errors import InputError

ENGINES: dict[str, type[Engine]] = {"mfn": Mfn, "chebyshev": Chebyshev, "spectral": Spectral}
DEFAULT = "mfn"
SPREAD_ROUNDING = {"spectral"}
"""Engines whose rounding at one node reaches all others, even those where u is exactly zero."""
HANDOVER_GAIN = 10.0
"""The default engine gives way to one that is predicted to be over so many times as fast."""
SHORT_SECONDS = 1.0
"""A run that the default engine is predicted to finish sooner stays with it. Starting Python and
MPI takes about as long."""
HINT_GAIN = 2.0
"""A note names an engine that is predicted to be over so many times as fast as the one in use."""


@dataclass(frozen=True)
class Choice:
    name: str
    cost: Cost
    reason: str
    hint: str | None = None
    """A note for the user: a much faster engine, or a key that this engine has no use for."""


def costs_of(work: Workload) -> tuple[dict[str, Cost], dict[str, InputError]]:
    """The predictions of the engines that are safe for this work, and the others' refusals.

    An engine whose rounding could set off an unstable state is in neither, unless no other
    accepts the work. A refusal advises only engines of the first table.
    """
    costs, refusals = _predictions(work)
    safe = _safe(work, costs)
    return safe, {name: refusal.advising([*safe]) for name, refusal in refusals.items()}


def choose(work: Workload) -> Choice:
    """The engine for ``solver.engine``, which is a name, "auto", or None if it was left out.

    It depends on nothing but the workload.
    """
    costs, refusals = _predictions(work)
    wanted, safe = work.solver.engine, _safe(work, costs)
    if wanted in refusals or not costs:
        raise refusals[wanted if wanted in refusals else _native(work)].advising([*safe])
    best = min(safe, key=lambda name: safe[name].seconds)
    if wanted == "auto":
        name, reason = best, _why_fastest(work, best, safe, costs)
    elif wanted is not None:
        name, reason = wanted, costs[wanted].reason
    elif handover := _why_not_default(work, best, costs, refusals):
        name, reason = best, f"{handover}; {costs[best].reason}"
    else:
        name, reason = DEFAULT, costs[DEFAULT].reason
    return Choice(name, costs[name], reason, _hint(work, name, best, costs))


def _predictions(work: Workload) -> tuple[dict[str, Cost], dict[str, Refusal]]:
    costs, refusals = {}, {}
    for name, engine in ENGINES.items():
        try:
            costs[name] = engine.predict(work)
        except Refusal as refusal:
            refusals[name] = refusal
    return costs, refusals


def _safe(work: Workload, costs: dict[str, Cost]) -> dict[str, Cost]:
    unsafe = SPREAD_ROUNDING if work.fragile else set()
    return {name: cost for name, cost in costs.items() if name not in unsafe} or costs


def _native(work: Workload) -> str:
    """The engine whose refusal says most when all refuse."""
    return "spectral" if work.axes[0].basis == "fourier" else DEFAULT


def _why_fastest(work: Workload, best: str, safe: dict[str, Cost], costs: dict[str, Cost]) -> str:
    rivals = ", ".join(
        f"{name} {cost.seconds / safe[best].seconds:.1f}x"
        for name, cost in safe.items()
        if name != best
    )
    reason = f"chosen as predicted fastest: {safe[best].reason}; against it, {rivals or 'none'}"
    for name in (name for name in costs if name not in safe):
        reason += f"; not {name}, whose rounding an unstable state could grow from"
    return reason + _caveat(work, best)


def _why_not_default(
    work: Workload, best: str, costs: dict[str, Cost], refusals: dict[str, Refusal]
) -> str | None:
    if DEFAULT in refusals:
        return f"in place of {DEFAULT}, since {refusals[DEFAULT].cause}{_caveat(work, best)}"
    seconds = costs[DEFAULT].seconds
    gain = seconds / costs[best].seconds
    if gain <= HANDOVER_GAIN or seconds < SHORT_SECONDS or work.solver.operator == "assembled":
        return None
    return f"in place of {DEFAULT}, which is predicted to take {gain:,.0f} times as long"


def _caveat(work: Workload, name: str) -> str:
    if work.fragile and name in SPREAD_ROUNDING:
        return "; an unstable state could grow from its rounding, but no other engine fits"
    return ""


def _hint(work: Workload, name: str, best: str, costs: dict[str, Cost]) -> str | None:
    notes = []
    if work.solver.operator == "assembled" and name != "mfn":
        notes.append(
            f'solver.operator = "assembled" has no effect: the {name} engine uses no sparse '
            "matrix, only mfn does."
        )
    if (gain := costs[name].seconds / costs[best].seconds) > HINT_GAIN:
        notes.append(f"--engine {best} is predicted to be {gain:.1f} times as fast as {name}.")
    return " ".join(notes) or None
