"""Fixed steps end at the end, and frames fall on their times."""

import numpy as np
import pytest
from support.problems import problem, solved

import parcut
from parcut.model.schedule import multiples_passed
from parcut.schemes.control.steps import step_count


@pytest.mark.parametrize(
    ("end", "dt", "steps", "shortened"),
    [(2, 1e-3, 2000, False), (1, 0.3, 4, True), (1, 7, 1, True), (0.3, 0.1, 3, False)],
)
def test_no_overshoot_and_no_sliver(end, dt, steps, shortened):
    result = solved("x", time={"end": end, "dt": dt})
    assert (result.summary["steps"], result.summary["time"]) == (steps, end)
    assert np.diff(result.series("time")) == pytest.approx(end / steps, rel=1e-11)
    assert any("shortened" in note for note in result.summary["notes"]) == shortened


@pytest.mark.parametrize(
    ("end", "dt", "every", "times"),
    [
        (5, "1/6", 1, np.arange(6)),
        (3, 0.001, 0.1, np.arange(31) / 10),
        (1, 0.125, 0.3, [0, 0.375, 0.625, 1]),
    ],
)
def test_no_frame_is_late(tmp_path, end, dt, every, times):
    output = {"every": every, "history_every": 1000}
    parcut.run(problem("x", time={"end": end, "dt": dt}, output=output), tmp_path)
    assert parcut.open_run(tmp_path).times == pytest.approx(times, abs=1e-14)


def test_decimal_steps_are_counted_as_in_exact_arithmetic():
    random = np.random.default_rng(0)
    for _ in range(3000):
        span, dt = (int(n) for n in random.integers(1, [10**6, 200]))
        unit = 10 ** int(random.integers(0, 9))
        assert step_count(span / unit, dt / unit) == -(-span // dt)
        assert multiples_passed(span / unit, dt / unit) == span // dt
