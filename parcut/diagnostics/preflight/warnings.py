"""The warnings that can be given before a run. Needs no MPI."""

from parcut.diagnostics.checks.rounding import Rounding
from parcut.diagnostics.preflight.fine_data import fine_data
from parcut.diagnostics.preflight.fronts import about_fronts
from parcut.diagnostics.preflight.transport import ill_posed
from parcut.engines.base import Workload
from parcut.model.model import Model
from parcut.space.interfaces.hidden_jumps import jump_warnings

MOST = 3


def about_data(model: Model) -> tuple[float, list[str]]:
    """The largest share of a formula that the nodes miss, and the worst few warnings."""
    found = sorted(fine_data(model), key=lambda finding: -finding.share)
    warnings = [finding.warning for finding in found if finding.warning][:MOST]
    warnings += jump_warnings([part.medium for part in model.parts])
    warnings += ill_posed(model)
    return max((finding.share for finding in found), default=0.0), warnings


def foreseen(model: Model, work: Workload, engine: str) -> list[str]:
    warnings = [*about_data(model)[1], *about_fronts(model, work)]
    if (rest := model.rest) and (rounding := Rounding(model.case, engine, rest)).threatens:
        warnings.append(rounding.warning)
    return warnings
