"""The warnings that can be given before a run. Needs no MPI."""

from parcut.case.specs.case import Case
from parcut.diagnostics.checks.rounding import Rounding
from parcut.diagnostics.preflight.fine_data import fine_data
from parcut.diagnostics.preflight.fronts import about_fronts
from parcut.engines.base import Workload
from parcut.model.equilibria import unstable_rest
from parcut.space.interfaces.hidden_jumps import jump_warnings

MOST = 3


def about_data(case: Case) -> tuple[float, list[str]]:
    """The largest share of a formula that the nodes miss, and the worst few warnings."""
    found = sorted(fine_data(case), key=lambda finding: -finding.share)
    warnings = [finding.warning for finding in found if finding.warning][:MOST]
    warnings += jump_warnings(case)
    return max((finding.share for finding in found), default=0.0), warnings


def foreseen(case: Case, work: Workload, engine: str) -> list[str]:
    warnings = [*about_data(case)[1], *about_fronts(case, work)]
    if (rest := unstable_rest(case)) and (rounding := Rounding(case, engine, rest)).threatens:
        warnings.append(rounding.warning)
    return warnings
