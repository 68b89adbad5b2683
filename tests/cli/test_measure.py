"""parcut measure, and the pictures of its results, on drops that grow at a known rate."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest

import parcut
from parcut.analysis.figures.history_figure import comparison_figure
from parcut.analysis.figures.measures_figure import measures_figure
from parcut.analysis.measures.growth import stored_growth
from parcut.cli.main import main

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
# Two drops, in which u = rate·t - (distance from the centre)², so the radius is √(rate·t).
DROPS = """
[parameters]
rate = 1
[mesh]
domain = [[0, 100]]
cells = 40
degree = 2
[boundary]
x = "periodic"
[equation]
diffusion = 1e-12
source = "rate"
[initial]
u = "-(mod(x + 25, 50) - 25)^2"
[time]
end = 100
[solver]
engine = "spectral"
[output]
times = { from = 1, to = 100, per_decade = 2 }
"""


def rows(path):
    with Path(path).open() as file:
        return list(csv.DictReader(file))


def test_a_sweep_is_measured_fitted_and_drawn(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("drops.toml").write_text(DROPS)
    assert main(["sweep", "drops.toml", "--vary", "parameters.rate=1,4", "-o", "~draft", "-q"]) == 0
    assert main(["measure", "~draft", "--level", "0"]) == 0
    out = capsys.readouterr().out
    assert re.search(r"mean_radius 20 at t = 100; exponent 0.500 from t = 10 to 100", out)
    assert "mean_radius 0.500 ± 0.000 from 2 runs" in out
    one = "~draft/parameters.rate=4"
    measures, times = rows(f"{one}/measures.csv"), np.geomspace(1, 100, 5)
    assert [row["count"] for row in measures] == ["0"] + ["2"] * 5
    assert [float(row["mean_radius"]) for row in measures[1:]] == pytest.approx(
        2 * times**0.5, 0.01
    )
    assert float(measures[-1]["length"]) == parcut.open_run(one).length()
    centres = sorted(float(row["x"]) % 99.9 for row in rows(f"{one}/particles.csv")[-2:])
    assert centres == pytest.approx([0, 50], abs=0.11)

    runs = {rate: parcut.open_run(f"~draft/parameters.rate={rate}") for rate in "14"}
    panel = measures_figure({name: stored_growth(run) for name, run in runs.items()}).axes[1]
    assert panel.get_title() == "mean radius\nexponent 0.500 ± 0.000, t = 10 to 100"
    assert panel.lines[3].get_ydata() == pytest.approx([40**0.5, 20], rel=1e-3)
    panels = {panel.get_title(): panel for panel in comparison_figure(runs, None).axes}
    assert [line.get_ydata()[-1] for line in panels["max of u"].lines] == pytest.approx([100, 400])
    assert main(["plot", "~draft"]) == main(["plot", one]) == 0
    names = [
        "comparison.png",
        "comparison-measures.png",
        "field.png",
        "history.png",
        "measures.png",
    ]
    assert [Path(line).name for line in capsys.readouterr().out.splitlines()] == names

    assert main(["measure", one, "--fit", "50,200", "--level", "1e3"]) == 0
    assert re.search("nowhere above 1000.*needs 3 snapshots", capsys.readouterr().out, re.S)
    for words, message in [
        (["measure", one, "--field", "c"], "has no field"),
        (["plot", one, one + "/", "--animate"], "one run"),
        (["plot", one, "-o", "a.png"], "For one, leave it out"),
        (["plot", "~draft", "-o", "a.pdf"], "End its name with .png"),
    ]:
        assert main(words) == 2
        assert message in capsys.readouterr().err
