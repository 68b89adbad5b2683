"""parcut converge."""

from argparse import Namespace
from contextlib import closing

from parcut.analysis.convergence import Row, Study, check_study, measure, plan_study, resolution
from parcut.case import Case
from parcut.cli.shared import start_ranks
from parcut.parallel.log import Log
from parcut.simulation.report import table
from parcut.simulation.resources import joined

LINE = "{:>16}  {:>8}  {:>10}  {:>6}"


def main(arguments: Namespace) -> int:
    study = plan_study(start_ranks(arguments), arguments.steps, arguments.cells)
    with joined(None) as team:
        check_study(study, team)
        log = Log(speaks=team.is_root, quiet=False)
        log.say(_heading(study))
        with closing(measure(study, team)) as rows:
            for row in rows:
                log.say(_line(row))
        if row.refinable is not None and row.refinable < 0.7 * row.error:
            varied, fixed = ("step", "mesh") if study.in_time else ("mesh", "step")
            log.note(
                f"The {varied} explains only about {row.refinable:.1e} of the last error, so the "
                f"{fixed} may be setting a floor. Refine it too, or add --set output.exact=none "
                f"to compare with a finer run that has the same {fixed}."
            )
    return 0


def _heading(study: Study) -> str:
    case, reference = study.cases[0], study.reference
    expected = [f"{case.time.order} in time ({case.time.scheme})"] * study.in_time
    expected += [f"{case.mesh.degree + 1} in space (degree {case.mesh.degree})"] * study.in_space
    rows = {
        "reference": "a finer run, with {} cells and {} steps".format(*resolution(reference))
        if isinstance(reference, Case)
        else "the formula in output.exact",
        "order": f"against the {'cells' if study.in_space else 'steps'}; "
        f"in theory {' and '.join(expected)}",
    }
    title = f"{case.name}: L2 errors at t = {case.time.end:g}"
    return f"{table(title, rows)}\n\n{LINE.format('cells', 'steps', 'error', 'order')}"


def _line(row: Row) -> str:
    order = "-" if row.order is None else f"{row.order:.2f}"
    line = LINE.format(*resolution(row.case), f"{row.error:.3e}", order)
    return line + "  (with a warning)" * row.warned
