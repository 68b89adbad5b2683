"""A simulation at work: step, write, stop in time, and sum up."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from parcut.errors import ParcutError, RunError
from parcut.model.schedule import Schedule
from parcut.output import files
from parcut.output import folder as layout
from parcut.output.checkpoints import Checkpoint
from parcut.output.claim import Claim
from parcut.output.progress import Progress, duration
from parcut.output.recorder import Recorder
from parcut.output.state import State
from parcut.output.summary import read_summary, write_summary
from parcut.parallel.stop import Reason, StopWatch
from parcut.simulation.job.wall_time import StepAbandoned, WallTime
from parcut.simulation.loop import Simulation
from parcut.simulation.report import banner, errors_line, step_note, summary_of
from parcut.simulation.restart.record import blocks_of, record_of, version_of

Observer = Callable[[State], object]


@dataclass(frozen=True)
class Options:
    folder: Path | None
    resume: bool
    overwrite: bool
    deadline: float | None
    """On this process's monotonic clock."""
    quiet: bool
    observers: Sequence[Observer]


class Job:
    """Collective throughout. Making one prepares the folder, which is ``used`` if it has a run."""

    def __init__(
        self,
        simulation: Simulation,
        options: Options,
        claim: Claim | None,
        used: bool,
        checkpoint: Checkpoint | None,
    ) -> None:
        self._simulation, self._team, self._log = simulation, simulation.mesh.team, simulation.log
        self._claim, self._resumed = claim, checkpoint is not None
        self._step_failed = False
        self._first_step = simulation.step
        self.seconds = {"setup": 0.0, "stepping": 0.0, "output": 0.0}
        """Summed over all launches."""
        self.seconds |= checkpoint.record["seconds"] if checkpoint else {}
        self._introduce()
        self._last_summary: dict[str, Any] = {}
        self._recorder = self._open(claim, used, checkpoint) if claim else None
        self._stop_file = claim.path / layout.STOP if claim and self._team.is_root else None
        progress = Progress(self._log, simulation.case.time)
        self._observers: list[Observer] = [progress, *options.observers]
        watch = StopWatch(self._stop_file, options.deadline)
        self._wall_time = WallTime(simulation, self._recorder, watch, progress)
        simulation.scheme.context.on_progress = self._wall_time.on_progress

    def _introduce(self) -> None:
        simulation = self._simulation
        rows = {"output": self._claim.name} if self._claim else {}
        if self._resumed:
            rows["resumed"] = f"at step {simulation.step}, t = {simulation.level.time:.10g}"
        if self._log.chatty:
            self._log.say(banner(simulation, rows))
        case = simulation.case
        for note in (
            *Schedule(case).notes(None if case.time.tolerance else simulation.controller.dt),
            step_note(simulation.case, simulation.controller.dt),
            simulation.plan.engine.hint,
        ):
            if note:
                self._log.note(note)

    def _open(self, claim: Claim, used: bool, checkpoint: Checkpoint | None) -> Recorder:
        simulation, team, folder = self._simulation, self._team, claim.path
        claim.sign()
        if checkpoint:
            self._last_summary = team.on_root(lambda: read_summary(folder) or {})
        elif used:
            team.on_root(layout.clear, folder)
        saved = checkpoint.record["output"] if checkpoint else None
        stacks = 1 + simulation.plan.needs.history
        recorder = Recorder(
            simulation.case, folder, simulation.mesh, saved, stacks, claim.require_held
        )
        recorder.costs.recall(self._last_summary)
        if cause := recorder.obstacle():
            self._log.note(f"{cause}, so the ranks write each file in turn. See docs/clusters.md.")
        return recorder

    def run(self) -> dict[str, Any]:
        try:
            with self._team.guarded():
                reason = self._step_until_stopped()
        except ParcutError as error:
            self._fail(error)
            raise
        if reason and not self._simulation.finished:
            summary = self._sum_up({"status": "stopped", "stop_reason": str(reason)})
            outcome, advice = f"Stopped by {reason}", " Go on with --resume."
        else:
            summary, outcome, advice = self._sum_up({"status": "finished"}), "Finished", ""
        # A wish that came too late must not stop a later extension of the run.
        obeyed = reason is Reason.STOP or self._simulation.finished
        if obeyed and self._stop_file:
            files.discard(self._stop_file)
        if summary.get("steady"):
            outcome = "Found the steady state"
        elif summary.get("reached"):
            outcome = "Reached time.until"
        if summary.get("l2_error") is not None:
            advice += f" L2 error {summary['l2_error']:.3g}."
        self._log.say(errors_line(summary))
        self._log.say(
            f"{outcome} at step {summary['steps']}, t = {summary['time']:.10g}, after "
            f"{duration(sum(self.seconds.values()))}.{advice}"
        )
        return summary

    def _fail(self, error: ParcutError) -> None:
        """Save what can be saved. The first error is the one to report, unless the folder is lost,
        which explains it."""
        simulation, claim = self._simulation, self._claim
        if claim is None:
            return
        self._team.on_root(claim.require_held)
        with suppress(RunError):
            self._flush()
            if self._step_failed and simulation.step:
                self._checkpoint()
                self._log.note(f"The last good step, {simulation.step}, is saved as a checkpoint.")
        with suppress(RunError):
            self._sum_up({"status": "failed", "error": claim.spoken(str(error))})

    def _step_until_stopped(self) -> Reason:
        simulation, recorder = self._simulation, self._recorder
        if not self._resumed or simulation.finished:
            self._observe()
        if simulation.finished:
            self._flush()
        reason = Reason.NONE
        while not simulation.finished and not reason:
            reason = self._step()
            # The time seemed short by a guess at a checkpoint's cost, which may have been high.
            if recorder and reason and self._checkpoint() and reason is Reason.WALLTIME:
                reason = self._wall_time.reconsider(recorder)
        if reason is Reason.WALLTIME and simulation.step == self._first_step:
            self._report_stall()
        return reason

    def _step(self) -> Reason:
        simulation, output = self._simulation, self._simulation.case.output
        self._wall_time.begin_step()
        try:
            with self._timing("stepping"):
                wish, overdue, troubled = simulation.advance(self._wall_time.votes)
        except StepAbandoned as abandoned:
            return abandoned.reason
        except RunError:
            self._step_failed = True
            raise
        self._observe()
        periodic = output.checkpoint_steps and simulation.step % output.checkpoint_steps == 0
        at_end = simulation.finished and (output.checkpoint_steps or output.checkpoint_seconds)
        if overdue or periodic or at_end:
            self._checkpoint()
        elif troubled or simulation.finished:
            self._flush()
        return Reason(int(wish))

    def _flush(self) -> None:
        with self._timing("output"):
            for warning in self._recorder.flush() if self._recorder else ():
                if warning not in self._log.warnings:
                    self._log.warn(warning)

    def _checkpoint(self) -> bool:
        """False if this step has one already."""
        simulation, recorder = self._simulation, self._recorder
        if recorder is None or recorder.saved_step == simulation.step:
            return False
        # Output comes first, so that a checkpoint never promises a row or a frame that is lost.
        self._flush()
        # The first format cannot say that no step has been taken with the scheme.
        version = version_of(simulation.case) if simulation.has_history else 2
        with self._timing("output"):
            recorder.checkpoint(record_of(simulation, self.seconds), blocks_of(simulation), version)
        return True

    def _report_stall(self) -> None:
        """The second job in a row that gets nowhere fails, so that no script requeues for ever."""
        last = self._last_summary
        if last.get("stop_reason") == str(Reason.WALLTIME) and last.get("steps_in_job") == 0:
            raise RunError(self._wall_time.long_step())
        self._wall_time.tell_of_long_step()

    def _observe(self) -> None:
        state = self._simulation.state()
        with self._timing("output"):
            if self._recorder:
                self._recorder.observe(state, self.seconds["stepping"])
            began = time.monotonic()
            for observer in self._observers:
                observer(state)
            self._wall_time.observers_took(time.monotonic() - began)

    def _sum_up(self, outcome: dict[str, Any]) -> dict[str, Any]:
        summary = summary_of(self._simulation, outcome, self.seconds)
        summary["steps_in_job"] = self._simulation.step - self._first_step
        if self._claim and self._recorder:
            summary |= self._recorder.costs.measured()
            self._team.on_root(write_summary, self._claim.path, summary)
        return summary

    @contextmanager
    def _timing(self, part: str) -> Iterator[None]:
        began = time.monotonic()
        try:
            yield
        finally:
            self.seconds[part] += time.monotonic() - began
