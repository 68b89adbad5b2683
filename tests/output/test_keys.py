"""The keys of [output], and the schedule that follows from them."""

import math
import random

import pytest
from support import launch, runs

import parcut
from parcut.case import case_text, stored_case
from parcut.model.schedule import Schedule

ADAPTIVE = {"time.tolerance": 1e-3, "time.order": 2}


def case(source=runs.CASE, **output):
    return runs.case({f"output.{key}": value for key, value in output.items()}, source)


def test_every_key_survives_the_saved_case():
    made = case(
        times={"from": 1e-3, "to": 0.05, "per_decade": 2},
        history_times=[0.02, "1/100", 0.02],
        fields="u",
        precision="single",
        probes={"a": [0, 0.8], "b": {"at": ["1/2", 0], "value": "dx(u)^2"}},
        flows={"top": "y.high"},
        slices={"line": {"y": 0.3, "times": [0.01]}},
    )
    assert made.output.times.values == pytest.approx([1e-3, 10**-2.5, 1e-2, 10**-1.5, 0.05])
    assert made.output.history_times.values == (0.01, 0.02)
    assert stored_case(case_text(made)).output == made.output


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ({"probes": {"a": [0.5, 0.9]}}, r"probes.a: y = 0.9 is outside the box.*\[0, 0.8\]"),
        ({"probes": {"a": 0.5}}, "probes.a: .* does not fit the 2D"),
        ({"probes": {"a": {"value": "u"}}}, "probes.a.at: missing"),
        ({"probes": {"a": {"at": [0, 0], "valeu": "u"}}}, "probes.a.valeu: unknown key"),
        ({"probes": {"max": [0, 0]}}, "probes.max: history.csv keeps"),
        ({"probes": {"=1+1": [0, 0]}}, "probes: .* cannot be a name"),
        ({"probes": {"a": [0, 0]}, "flows": {"a": "y.low"}}, "flows.a: output.probes.a has"),
        ({"flows": {"a": "x.low"}}, "flows.a: x is periodic"),
        ({"flows": {"a": "z.low"}}, "flows.a: .* is not a choice"),
        ({"flows": {"a": {"side": "y.low", "field": "v"}}}, "flows.a.field: .* is not one field"),
        ({"source": runs.COUPLED, "probes": {"a": [0, 0]}}, "probes.a: .* several fields"),
        ({"source": runs.COUPLED, "flows": {"a": "y.low"}}, "flows.a: .* several fields"),
        ({"fields": ["v"]}, "fields: .* is not a field"),
        ({"fields": []}, "fields: name a field"),
        ({"precision": "half"}, "precision: .* is not a choice"),
        ({"times": []}, "times: the list is empty"),
        ({"times": [math.nan]}, "times: "),
        ({"times": {"from": 0, "to": 1, "per_decade": 2}}, "times.from: .* positive"),
        ({"times": {"from": 2, "to": 1, "per_decade": 2}}, "times.to: .* not after"),
        ({"times": {"from": 1, "to": 1e9, "per_decade": 99_999}}, "times: .* the limit"),
        ({"history_times": {"from": 1, "to": 2}}, "history_times.per_decade: missing"),
        ({"slices": {"a": {"every": 1}}}, "slices.a: say where"),
        ({"slices": {"a": {"z": 0}}}, "slices.a.z: the mesh is 2D"),
        ({"slices": {"a": {"x": 0, "y": 0}}}, "slices.a: this is a single point"),
        ({"slices": {"a": {"x": 2}}}, "slices.a.x: x = 2 is outside"),
        ({"slices": {"a b": {"x": 0}}}, "slices: "),
    ],
)
def test_bad_input_names_its_key(output, message):
    with pytest.raises(parcut.InputError, match=f"^output.{message}"):
        case(**output)


@pytest.mark.parametrize("seed", range(20))
def test_each_time_is_one_stop_wherever_the_clock_starts(seed):
    """Times that differ by rounding, as 0.3 and three times 0.1 do, share a stop."""
    draw = random.Random(seed)
    begin = draw.choice([0, -3, 1000])
    rows, frames = ({draw.randrange(1, 40) for _ in range(9)} for _ in range(2))
    output = {"every": 0.3, "history_times": [begin + n / 10 for n in rows]}
    output["times"] = [begin + n * 0.1 for n in frames]
    frames |= {n for n in range(1, 40) if (10 * begin + n) % 3 == 0}
    schedule = Schedule(
        runs.case(ADAPTIVE | {"time.begin": begin, "time.end": begin + 4, "output": output})
    )
    time, found = begin, []
    while time < begin + 4:
        before, time = time, schedule.next_stop(time)
        step = 1, before, time, False
        due = schedule.row_is_due(*step), schedule.snapshot_is_due(*step)
        found.append((round(10 * (time - begin)), *due))
    assert found[:-1] == [(n, n in rows, n in frames) for n in sorted(rows | frames)]


def test_adaptive_steps_land_on_the_times_and_fixed_ones_say_that_they_do_not(tmp_path):
    output = {"every": "never", "times": [0.003, 0.02, 9], "history_times": [0.001, 0.02]}
    notes = runs.solve(tmp_path, ADAPTIVE | {"output": output})["notes"]
    assert [row["time"] for row in launch.history(tmp_path)] == [0, 0.001, 0.02, 0.03125]
    assert parcut.open_run(tmp_path).times.tolist() == [0.003, 0.02]
    (note,) = (note for note in notes if "output." in note)
    assert note.startswith("output.times: 1 of the 3 times lie outside the run")
    notes = runs.solve(tmp_path, {"output": output}, overwrite=True)["notes"]
    assert [row["step"] for row in launch.history(tmp_path)] == [0, 1, 11, 16]
    assert any("history_times: fixed steps do not land on 0.001," in note for note in notes)
