"""parcut converge."""

from argparse import Namespace
from collections.abc import Sequence
from contextlib import closing

from parcut.analysis.convergence import Row, cells_text, check_study, measure, resolution
from parcut.analysis.study import Study, exact_keys, plan_study
from parcut.cli.shared import start_ranks
from parcut.expressions.spelling import listed
from parcut.parallel.log import Log
from parcut.simulation.report import table
from parcut.simulation.resources import joined

FIELD_COLUMNS = 6
"""With more fields, only their total is shown."""
ROUNDING = 1e-12
"""Of the solution's size, after many steps."""


def main(arguments: Namespace) -> int:
    case = start_ranks(arguments)
    study = plan_study(case, arguments.steps, arguments.cells, arguments.tolerances)
    with joined(None) as team:
        check_study(study, team)
        log = Log(speaks=team.is_root, quiet=False)
        log.say(_heading(study))
        done: list[Row] = []
        with closing(measure(study, team)) as rows:
            for row in rows:
                log.say(_line(study, row, done[-1] if done else None))
                done.append(row)
        for name in row.figures:
            log.say(_figure_table(name, done))
        if note := _floor(study, row):
            log.note(note)
    return 0


def _figure_table(name: str, rows: Sequence[Row]) -> str:
    lines = [f"\n{name}\n{'cells':>16}  {'steps':>8}  {'value':>16}  {'error':>10}"]
    for row in rows:
        value, error = row.figures[name]
        lines.append(f"{cells_text(row.case):>16}  {row.steps:>8}  {value:>16.10g}  {error:>10.3e}")
    return "\n".join(lines)


def _heading(study: Study) -> str:
    case, keys = study.cases[0], exact_keys(study.cases[0])
    expected = []
    if study.in_time and study.time_order:
        expected.append(f"{study.time_order} in time ({case.time.scheme})")
    if study.in_space and study.space_order:
        expected.append(f"{study.space_order} in space (degree {case.mesh.degree})")
    elif study.in_space:
        expected.append("ever higher in space (Fourier basis)")
    theory = f"; in theory {' and '.join(expected)}" if expected else " that were taken"
    reference = f"the formula in {listed(keys, 'and')}"
    if study.finer:
        reference = f"a finer run, with {resolution(study.finer)}"
        if 0 < sum(bool(field.exact) for field in case.fields) < len(case.fields):
            reference += " (not every field has an exact solution)"
    rows = {
        "reference": reference,
        "order": f"against the {'cells' if study.in_space else 'steps'}{theory}",
    }
    pairs = [(name or "error", "order") for name in _shown(study)]
    columns = _columns(study, "cells", "tolerance", "steps", pairs)
    when = "at the end" if case.time.steady or case.time.until else f"at t = {case.time.end:g}"
    return f"{table(f'{case.name}: L2 errors {when}', rows)}\n\n{columns}"


def _shown(study: Study) -> list[str | None]:
    """The total, and then each field."""
    names = [field.name for field in study.cases[0].fields]
    return [None, *names] if 1 < len(names) <= FIELD_COLUMNS else [None]


def _line(study: Study, row: Row, before: Row | None) -> str:
    pairs = []
    for name in _shown(study):
        error, order = row.errors[name] if name else row.error, row.order(before, name)
        pairs.append((f"{error:.3e}", "-" if order is None else f"{order:.2f}"))
    tolerance = f"{row.case.time.tolerance or 0:.2g}"
    line = _columns(study, cells_text(row.case), tolerance, str(row.steps), pairs)
    return line + "  (with a warning)" * row.warned


def _columns(
    study: Study, cells: str, tolerance: str, steps: str, pairs: Sequence[tuple[str, str]]
) -> str:
    parts = [f"{cells:>16}", *[f"{tolerance:>9}"] * (study.is_adaptive and study.in_time)]
    return "  ".join([*parts, f"{steps:>8}", *(f"{a:>10}  {b:>6}" for a, b in pairs)])


def _floor(study: Study, last: Row) -> str | None:
    """A note, if what was held fixed may explain the last error."""
    tolerance = last.case.time.tolerance
    if 0 < last.error < ROUNDING * last.size:
        return "The last error is as small as rounding allows, so its order means nothing."
    if last.refinable is not None and last.refinable < 0.7 * last.error:
        varied, fixed = ("step", "mesh") if study.in_time else ("mesh", "step")
        return (
            f"The {varied} explains only about {last.refinable:.1e} of the last error, so the "
            f"{fixed} may be setting a floor. Refine it too, or add --set "
            f"{exact_keys(last.case)[0]}=none to compare with a finer run that has the same "
            f"{fixed}."
        )
    if (
        tolerance
        and not (study.in_time or last.case.time.steady)
        and 0 < last.error < tolerance * last.size
    ):
        return (
            f"The last error is within time.tolerance = {tolerance:g} of the solution's size, and "
            "each mesh took steps of its own, so they may be setting a floor. Add --set "
            f"time.tolerance={max(0.1 * last.error / last.size, 1e-13):.0e}, or fix the steps with "
            "--set time.steps=N."
        )
    return None
