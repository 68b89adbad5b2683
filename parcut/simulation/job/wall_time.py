"""When a job must stop: what its steps and writes cost, against its deadline and its signals."""

import time

from parcut.output.progress import Progress, duration
from parcut.output.recorder import Recorder
from parcut.parallel.stop import Reason, StopWatch
from parcut.simulation.loop import Simulation

SAFETY = 1.5
"""The factor on every measured cost."""
LEAVING_SECONDS = 0.3
TELLING_SHARE = 0.05
"""How much of the job an action must have taken before its pace is believed."""


class StepAbandoned(Exception):
    """Raised on all ranks inside a long action. The last finished step stands."""

    def __init__(self, reason: Reason) -> None:
        self.reason = reason


class WallTime:
    """Each rank judges by its own clock, and the strongest reason among them wins.

    A run with no folder has no ``recorder``, and never stops early.
    """

    def __init__(
        self,
        simulation: Simulation,
        recorder: Recorder | None,
        watch: StopWatch,
        progress: Progress,
    ) -> None:
        self._simulation, self._recorder = simulation, recorder
        self._watch, self._progress = watch, progress
        self._usual_step = self._next_step = self._between_pulses = self._observing = 0.0
        self._has_told = False
        self.begin_step()

    def begin_step(self) -> None:
        self._step_began = self._action_began = self._last_pulse = time.monotonic()
        self._starting, self._done = not self._simulation.has_history, 0.0
        self._this_step = 0.0
        """The least that it will take, as far as its pulses show."""

    def observers_took(self, seconds: float) -> None:
        self._observing = _recent_worst(self._observing, seconds)

    def votes(self) -> tuple[int, bool, bool]:
        """For the step's reduction: to stop, to write a checkpoint, and to report a failure."""
        seconds, recorder = time.monotonic() - self._step_began, self._recorder
        if recorder is None:
            return Reason.NONE, False, False
        if not self._starting:  # A multistep start costs many steps, but comes only once.
            seconds = self._usual_step = _recent_worst(self._usual_step, seconds)
        self._next_step = seconds
        return self._before_a_step(recorder), recorder.checkpoint_is_overdue, recorder.troubled

    def reconsider(self, recorder: Recorder) -> Reason:
        """The reason to stop, now that a checkpoint has shown what one costs. Collective."""
        (wish,), _ = self._simulation.mesh.team.reduce([self._before_a_step(recorder)])
        return Reason(int(wish))

    def on_progress(self, done: float) -> None:
        """The engines' ``OnProgress``. Collective."""
        now, simulation, recorder = time.monotonic(), self._simulation, self._recorder
        if done < self._done:
            self._action_began = self._last_pulse
        self._between_pulses = _recent_worst(self._between_pulses, now - self._last_pulse)
        self._last_pulse, self._done, spent = now, done, now - self._action_began
        left = spent * (1 - done) / done if done else 0.0
        self._progress.within(simulation.step + 1, done, left)
        if recorder is None:
            return
        saving = recorder.costs.checkpoint * (recorder.saved_step != simulation.step)
        length, allowance = now - self._step_began + left, self._watch.allowance
        too_long = spent > TELLING_SHARE * allowance and length > SAFETY * allowance
        mine = [self._reason(self._between_pulses + saving), length, too_long]
        (wish, self._this_step, hopeless), _ = simulation.mesh.team.reduce(mine)
        if hopeless:
            self.tell_of_long_step()
        if wish:
            raise StepAbandoned(Reason(int(wish)))

    def tell_of_long_step(self) -> None:
        if not self._has_told:
            self._has_told = True
            self._simulation.log.alert(self.long_step())

    def long_step(self) -> str:
        """What to say of a step that does not fit in the job."""
        simulation, engine = self._simulation, self._simulation.plan.engine
        return (
            f"No job of this length can finish step {simulation.step + 1}, which at this pace "
            f"takes {duration(self._this_step)} or more on {engine.name}. "
            + (f"{engine.hint} Resume with that, or" if engine.hint else "Resume")
            + " with shorter steps, more ranks or a longer --walltime."
        )

    def _before_a_step(self, recorder: Recorder) -> Reason:
        """Going on may take a frame now, then a step, a frame and a checkpoint."""
        showing = recorder.costs.frame + self._observing
        return self._reason(self._next_step + 2 * showing + recorder.costs.checkpoint)

    def _reason(self, seconds: float) -> Reason:
        return self._watch.reason(SAFETY * seconds + LEAVING_SECONDS)


def _recent_worst(before: float, now: float) -> float:
    return max(now, 0.9 * before)
