"""parcut check. It starts no MPI, so it suits a login node."""

from argparse import Namespace

from parcut.cli.shared import read_case
from parcut.diagnostics.preflight.warnings import foreseen
from parcut.engines.basis_hint import fourier_hint
from parcut.model.schedule import Schedule
from parcut.output.checkpoints import KEPT
from parcut.output.initial_file import check_initial
from parcut.output.progress import size
from parcut.parallel.environment import launcher_rank
from parcut.parallel.log import Log
from parcut.simulation.plan import make_plan
from parcut.simulation.report import plan_rows, step_note, table

ROW_BYTES = 150


def main(arguments: Namespace) -> int:
    case = read_case(arguments)
    plan = make_plan(case, arguments.ranks)
    initial_notes = check_initial(case)
    # A new checkpoint is whole before the oldest goes.
    disk = plan.snapshot_bytes * plan.frames + (KEPT + 1) * plan.checkpoint_bytes
    disk += ROW_BYTES * (schedule := Schedule(case)).history_rows(plan.steps)
    rows, warnings = plan_rows(plan), foreseen(plan.model, plan.work, plan.engine.name)
    rows["memory"] += f", {size(plan.bytes_per_rank * arguments.ranks)} in all"
    rows["disk"] = (
        f"up to {size(disk)} ({plan.frames:,} snapshots of {size(plan.snapshot_bytes)}, "
        f"checkpoints of {size(plan.checkpoint_bytes)})"
    )
    log = Log(speaks=launcher_rank() == 0, quiet=False)
    log.say(table(f"{case.name} is valid.", rows))
    notes = [*initial_notes, step_note(case, plan.work.tau), plan.engine.hint]
    notes += schedule.notes(None if case.time.tolerance else plan.work.tau)
    if not plan.matrices:
        notes.append(fourier_hint(case, plan.work, plan.engine.cost))
    if plan.stable_step is not None and plan.work.tau > plan.stable_step:
        notes.append("The step is beyond the stable step, if the solution reaches its bounds.")
    if plan.nodes >= 2**31:
        notes.append("This many nodes need a PETSc with 64-bit indices. See parcut doctor.")
    for note in filter(None, notes):
        log.note(note)
    for warning in warnings:
        log.warn(warning)
    return 0
