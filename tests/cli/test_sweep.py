"""parcut sweep, on a decay whose every figure is known."""

import csv
import signal
from pathlib import Path

import numpy as np
import pytest
from support import launch
from support.needs import wait_for

from parcut.analysis.sweep.plan import folder_name, split_values
from parcut.cli.main import main

DECAY = """
[parameters]
rate = 1
start = 1
[mesh]
domain = [[0, 2]]
cells = 4
degree = 2
[equation]
reaction = "-rate*u"
[initial]
u = "start"
[time]
end = 1
steps = 40
scheme = "etdrk4"
[solver]
engine = "spectral"
[output]
integrals = { status = "u^2" }
exact = "start*exp(-rate*t)"
checkpoint_every = 20
"""
SWEEP = ["sweep", "decay.toml"]
FOLDER = Path("decay-sweep")


@pytest.fixture(autouse=True)
def decay(tmp_path, monkeypatch):
    (tmp_path / "decay.toml").write_text(DECAY)
    monkeypatch.chdir(tmp_path)


def table(folder=FOLDER):
    with (Path(folder) / "sweep.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def column(name):
    return [row[name] for row in table()]


def test_a_failure_is_named_and_passed_and_a_second_launch_keeps_the_rest(capsys):
    command = [*SWEEP, "--vary", "parameters.rate=1 / 2,-1e9", "--vary=initial.u=-max(1,2),3"]
    assert main(command) == 1
    err = capsys.readouterr().err
    assert err.count("warning: ") == err.count("warning: parameters.rate=") >= 2
    assert column("run")[0] == "parameters.rate=1 %2F 2,initial.u=-max(1,2)"
    assert column("initial.u")[:2] == [" -max(1,2)", "3"]
    assert column("parameters.rate")[1:3] == ["1 / 2", "-1e9"]
    assert column("status") == ["finished"] * 2 + ["failed"] * 2
    assert "not finite" in column("message")[2]
    for row, start in zip(table(), (-2, 3), strict=False):
        u = start * np.exp(-0.5)
        found = [float(row[name]) for name in ("time", "max", "mass", "history.status", "l2_error")]
        assert found == pytest.approx([1, u, 2 * u, 2 * u**2, 2**0.5 * abs(u - np.exp(-0.5))])
    first, history = table(), FOLDER / column("run")[1] / "history.csv"
    written = history.stat().st_mtime_ns
    assert main(command) == 1
    assert (table(), history.stat().st_mtime_ns) == (first, written)
    assert not list(FOLDER.rglob(".*"))


def test_changed_settings_need_a_flag_and_tasks_share_the_table(capsys):
    command = [*SWEEP, "--vary", "parameters.rate=1,2"]
    assert main([*command, "--task", "2"]) == 0
    assert column("status") == ["waiting", "finished"]
    assert main([*command, "--walltime", "0.001s"]) == 75
    for flags, message in (["time.end=2"], "--resume"), (["initial.u=2", "--resume"], "changed"):
        assert main([*command, "--set", *flags]) == 2
        assert message in capsys.readouterr().err
    assert main([*command, "--set", "time.end=2", "--resume"]) == 0
    assert list(map(float, column("max"))) == pytest.approx(np.exp([-2, -4]), rel=1e-4)
    assert main([*command, "--set", "initial.u=2", "--overwrite", "--task", "1"]) == 0
    assert list(map(float, column("max"))) == pytest.approx([2 / np.e, np.exp(-4)], rel=1e-4)


def test_twelve_runs_killed_and_resumed_on_other_ranks_give_the_same_table():
    command = [*SWEEP, "--vary", "parameters.rate=1,2,3,4", "--vary", "initial.u=1,x,x^2"]
    assert main([*command, "-o", "unbroken"]) == 0
    process = launch.start([*launch.PARCUT, *command], ranks=3)
    wait_for(lambda: len(list(FOLDER.glob("*/checkpoints/*.h5"))) > 4, lambda: "no checkpoints")
    launch.kill(process)
    launch.finish(process)
    assert set(column("status")) != {"finished"}
    launch.cli(*command, "--ranks", "2", ranks=4)
    for ours, theirs in zip(table(), table("unbroken"), strict=True):
        for name, text in theirs.items():
            assert ours[name] == text or float(ours[name]) == pytest.approx(
                float(text), 1e-11, 1e-13
            )


def test_a_signal_stops_the_whole_sweep_and_its_folder_may_be_renamed():
    endless = ["--vary", "time.steps=1000000000,2"]
    process = launch.start([*launch.PARCUT, *SWEEP, *endless])
    wait_for(lambda: list(FOLDER.glob("*/history.csv")), lambda: "no run")
    FOLDER.rename("moved")
    process.send_signal(signal.SIGINT)
    assert launch.finish(process).returncode == 75
    assert [row["status"] for row in table("moved")] == ["stopped", "waiting"]
    assert not FOLDER.exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--vary time.step=1,2", "time.step=1: time.step: unknown key"),
        ("--vary parameters.rat=1,2", "did you mean parameters.rate"),
        ("--vary time.steps=10,-1", "time.steps=-1: time.steps"),
        ("--vary mesh.cells=2,1e9 --set equation.diffusion=1e-20 --engine mfn", "memory"),
        ("--vary initial.file=a.npy,b.npy", "initial.file=a.npy: initial.file"),
        ("--vary time.steps", "write KEY=A,B,C"),
        ("--vary time.steps=1,,2", "write KEY=A,B,C"),
        ("--vary mesh.cells=[2,[3]", "--vary mesh.cells: "),
        ("--vary time.end=1,1.0", "are the same case"),
        ("--vary time.end=1,2 --set time.end=3", "given twice"),
        ("--vary time.end=1,2 --task 3", "has 2 runs"),
        ("--vary time.end=1,2 --ranks 2", "a multiple of 2"),
        ("--vary time.end=1,2 -o decay.toml", "decay.toml"),
        (" ".join(f"--vary parameters.a{n}=1,2,3,4" for n in range(9)), "at most 10,000"),
    ],
)
def test_bad_input_is_refused_before_any_run(capsys, tmp_path, flags, message):
    assert main([*SWEEP, *flags.split()]) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n"), len(list(tmp_path.iterdir()))) == ("", 1, 1)
    assert message in err


def test_values_are_split_at_outer_commas_and_stay_inside_their_folder():
    assert split_values("""[1, [2,3]], f(a,b) ,"c,)",{d=1,e='('}""") == [
        *("[1, [2,3]]", "f(a,b)", '"c,)"', "{d=1,e='('}")
    ]
    assert folder_name({"k": "../%2F\n$(x)"}) == "k=..%2F%252F%0A$(x)"
    long, other = (folder_name({"k": "é" * 300 + end}) for end in "ab")
    assert long != other
    assert len(long.encode()) <= 200
