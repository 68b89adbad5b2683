"""SIGKILL at seeded random moments. The tests do a few, and scripts/kill-trials does many."""

import os
import random
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

from parcut.parallel.libraries import hdf5_is_parallel
from support import launch, runs
from support.needs import wait_for

RANKS, STEPS, KILLS_PER_RUN = 2, 80, 10
CHANGES = {"time.end": STEPS * runs.DT, "output.checkpoint_every": 4}
CASES = {"single": runs.CASE, "coupled": runs.COUPLED, "implicit": runs.IMPLICIT}


class Trials:
    """Each run is killed and resumed several times, then finished and compared, bit for bit."""

    def __init__(self, workspace, seed, source=runs.CASE):
        self._random, self._workspace, self._source = random.Random(seed), workspace, source
        self._folder, self._unbroken = workspace / "killed", workspace / "unbroken"
        self.counts = Counter()
        self._finish(self._unbroken)

    def _start(self, folder):
        # A killed Open MPI cannot remove its own files, so they go where ours do.
        names = "TMPDIR", "OMPI_MCA_btl_vader_backing_directory"
        scratch = dict.fromkeys(names, str(self._workspace))
        command = runs.command(folder, CHANGES, "--resume", source=self._source)
        return launch.start(command, RANKS, scratch)

    def _finish(self, folder):
        result = launch.finish(self._start(folder))
        assert result.returncode == 0, result.stderr

    def run(self, kills):
        for step in sorted(self._random.sample(range(STEPS - 16), kills)):
            self._kill(step)
        self._finish(self._folder)
        # Implicit steps on several ranks have been seen to differ in the last bit.
        tolerance = 1e-12 if self._source == runs.IMPLICIT else 0.0
        runs.assert_same_run(self._folder, self._unbroken, tolerance)
        warnings = [launch.summary(folder)["warnings"] for folder in (self._folder, self._unbroken)]
        assert warnings[0] == warnings[1], "a kill damaged a checkpoint"
        shutil.rmtree(self._folder)
        self.counts["runs"] += 1

    def _unfinished(self):
        return set(self._folder.glob(".*.partial")) | set(self._folder.glob("*/.*.partial"))

    def _kill(self, step):
        """A kill that comes after the run's end is not counted."""
        aim = self._random.choice(
            ["start", "step", "step", "snapshots", "checkpoints", "checkpoints"]
        )
        victim = self._random.choice([None, None, *range(RANKS)])
        delay, earlier = self._random.uniform(0, 0.02), self._unfinished()
        stamp, process = self._stamp(), self._start(self._folder)

        def until(condition):
            wait_for(lambda: condition() or process.poll() is not None, lambda: aim, pause=1e-3)

        try:
            # The case is written again when a launch starts to rewind the folder.
            until(lambda: self._stamp() != stamp)
            targets = launch.members(process)
            with suppress(ProcessLookupError):
                targets = targets if victim is None else [runs.rank_process(process, victim)]
            if aim != "start":
                until(lambda: runs.rows_written(self._folder) > step)
                time.sleep(delay)
            if aim in ("snapshots", "checkpoints"):
                until(lambda: set((self._folder / aim).glob(".*.partial")) - earlier)
            for target in targets if process.poll() is None else ():
                with suppress(ProcessLookupError):
                    os.kill(target, signal.SIGKILL)
            result = launch.finish(process)
        finally:
            launch.kill(process)
        assert not any("in use" in line for line in runs.messages(result)), result.stderr
        if not (self._folder / "summary.json").exists():
            cut = {path.parent.name for path in self._unfinished() - earlier}
            self.counts.update(["kills", "to the job" if victim is None else "to one rank"])
            self.counts["during a write"] += bool(cut)
            self.counts["during a checkpoint"] += "checkpoints" in cut

    def _stamp(self):
        with suppress(FileNotFoundError):
            status = (self._folder / "case.toml").stat()
            return status.st_ino, status.st_mtime_ns
        return None


def main(kills, seed, case):
    """A failure leaves its folders in place."""
    os.environ.update(launch.MPI_SETTINGS)
    workspace = Path(tempfile.mkdtemp(prefix="parcut-kills-"))
    print(f"Working in {workspace}; parallel HDF5: {hdf5_is_parallel()}", flush=True)
    trials = Trials(workspace, seed, CASES[case])
    while (left := kills - trials.counts["kills"]) > 0:
        trials.run(min(left, KILLS_PER_RUN))
        print(", ".join(f"{n} {what}" for what, n in sorted(trials.counts.items())), flush=True)
    shutil.rmtree(workspace)
    print("Every run ended as the unbroken run did.")


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3])
