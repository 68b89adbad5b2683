"""A few of the trials that scripts/kill-trials does by the hundred."""

import pytest
from support.kills import Trials
from support.runs import COUPLED, IMPLICIT


def test_killed_runs_resume_to_the_same_bits(tmp_path):
    trials = Trials(tmp_path, seed=2)
    kinds = "to the job", "to one rank", "during a checkpoint"
    # Where a kill lands depends on the machine's load, so go on until each kind has.
    for _ in range(8):
        trials.run(kills=5)
        if all(trials.counts[kind] for kind in kinds):
            break
    assert all(trials.counts[kind] for kind in kinds), trials.counts


@pytest.mark.parametrize("source", [COUPLED, IMPLICIT], ids=lambda path: path.stem)
def test_a_killed_run_of_coupled_fields_resumes_to_the_same_values(tmp_path, source):
    trials = Trials(tmp_path, seed=3, source=source)
    for _ in range(4):
        trials.run(kills=2)
        if trials.counts["kills"]:
            break
    assert trials.counts["kills"]
