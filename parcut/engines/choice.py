"""The table of engines, and the choice among them. Needs no MPI."""

from dataclasses import dataclass

from parcut.engines.base import Cost, Engine, Workload
from parcut.engines.chebyshev.engine import Chebyshev
from parcut.engines.mfn.engine import Mfn
from parcut.engines.spectral.engine import Spectral
from parcut.errors import InputError

ENGINES: dict[str, type[Engine]] = {"mfn": Mfn, "chebyshev": Chebyshev, "spectral": Spectral}
SPREAD_ROUNDING = {"spectral"}
"""Engines whose rounding at one node reaches all others, even those where u is exactly zero."""


@dataclass(frozen=True)
class Choice:
    name: str
    cost: Cost
    reason: str
    hint: str | None = None
    """Set when another engine is predicted to be more than twice as fast."""


def choose(work: Workload) -> Choice:
    """The case's engine, or for ``auto`` the one predicted fastest of those that are safe.

    It depends on nothing but the workload.
    """
    wanted, costs, refusals = work.solver.engine, {}, {}
    for name, engine in ENGINES.items():
        try:
            costs[name] = engine.predict(work)
        except InputError as error:
            refusals[name] = error
    if wanted in refusals or not costs:
        raise refusals.get(wanted) or next(iter(refusals.values()))
    safe = [name for name in costs if not (work.fragile and name in SPREAD_ROUNDING)] or [*costs]
    best = min(safe, key=lambda name: costs[name].seconds)
    slower = {name: cost.seconds / costs[best].seconds for name, cost in costs.items()}
    if wanted == "auto":
        rivals = ", ".join(f"{name} {slower[name]:.1f}x" for name in safe if name != best)
        reason = (
            f"chosen as predicted fastest: {costs[best].reason}; against it, {rivals or 'none'}"
        )
        for name in (name for name in costs if name not in safe):
            reason += f"; not {name}, whose rounding an unstable state could grow from"
        if work.fragile and best in SPREAD_ROUNDING:
            reason += "; an unstable state could grow from its rounding, but no other engine fits"
        return Choice(best, costs[best], reason)
    hint = None
    if slower[wanted] > 2:
        hint = f"--engine {best} is predicted to be {slower[wanted]:.1f} times as fast as {wanted}."
    return Choice(wanted, costs[wanted], costs[wanted].reason, hint)
