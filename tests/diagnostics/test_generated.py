"""A few of the cases that scripts/validate generates, against their method of lines."""

import pytest
from validation.generated.study import verdict_of
from validation.generated.trial import trial_of


@pytest.mark.parametrize(("seed", "variant"), [(46, 0), (201, 1), (268, 1)])
def test_a_wrong_history_warns_though_the_last_state_is_right(seed, variant):
    verdict = verdict_of(trial_of(seed, variant), thorough=False)
    assert verdict.error > 0.05
    assert verdict.warnings
    assert verdict.stated > verdict.error / 5


@pytest.mark.parametrize(("seed", "variant"), [(31, 1), (9, 0), (12, 0)])
def test_the_stated_error_is_near_the_true_one(seed, variant):
    verdict = verdict_of(trial_of(seed, variant))
    assert 1 / 4 < verdict.stated / verdict.error < 4
    assert verdict.engines <= 1
