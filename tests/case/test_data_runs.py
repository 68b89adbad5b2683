"""Runs that take their coefficients and walls from data."""

import numpy as np
import pytest
from PIL import Image
from support import launch, runs

import parcut


def test_steps_land_on_the_rows_of_a_table(case_with):
    """One spike in a long, quiet log, whose integral is known."""
    times, values = [0, 6e5, 6e5 + 2, 6e5 + 7, 1e6], [0, 0, 3, 0, 0]
    changes = {"data.q.values": np.c_[times, values], "equation.source": "q(t)", "initial.u": 300}
    changes |= {"time.end": 1e6, "time.steps": None, "solver.engine": "auto"}
    states = [(state.time, state.max) for state in parcut.iterate(case_with(changes))]
    assert set(times) <= {time for time, _ in states}
    assert states[-1][1] == pytest.approx(310.5, abs=1e-6)


@pytest.mark.parametrize("across", [True, False])
def test_the_conductivity_of_stripes_is_exact(case_with, tmp_path, across):
    stripes = np.tile(np.array([0, 255, 255, 0], np.uint8), (4, 1))
    Image.fromarray(stripes if across else stripes.T).save(tmp_path / "stripes.png")
    changes = {
        "data.phase.file": tmp_path / "stripes.png",
        "equation.diffusion": "where(phase(x, y) > 128, 4, 1)",
        "boundary.x": {"low": {"flux": 1}, "high": {"dirichlet": 0}},
        "mesh.degree": 2,
        "time": {"end": 100, "steps": 2},
    }
    if not across:
        changes["boundary.x.low"] = {"flux": "where(phase(x, y) > 128, 4, 1)/2.5"}
    summary = parcut.run(case_with(changes))
    assert 1 / summary["max"] == pytest.approx(1.6 if across else 2.5, rel=1e-8)
    assert not summary["warnings"]


def test_the_mesh_check_sees_one_pixel(case_with, tmp_path):
    pixels = np.zeros((400, 400))
    pixels[123, 77] = 1
    np.save(tmp_path / "spot.npy", pixels)
    spot = {"data.spot.file": tmp_path / "spot.npy", "time.end": 1e-4, "time.steps": 1}
    assert "initial.u" in parcut.run(case_with(spot | {"initial.u": "spot(x, y)"}))["warnings"][0]
    pixels[:, 77] = 1
    np.save(tmp_path / "spot.npy", pixels)
    cracked = case_with(spot | {"equation.diffusion": "1 - 0.999*spot(x, y)"})
    assert "equation.diffusion" in parcut.run(cracked)["warnings"][0]


def test_a_run_resumes_and_reruns_without_the_file(tmp_path):
    log, source, folder = tmp_path / "log.csv", tmp_path / "case.toml", tmp_path / "run"
    log.write_text("t;air\n0;1,5\n0,5;4\n2;0\n")
    source.write_text(
        'data.air.file = "log.csv"\nmesh = { domain = [0, 1], cells = 4 }\n'
        'boundary.x.dirichlet = "air(t)"\ninitial.u = "air(0)"\ntime = { end = 1, steps = 8 }\n'
    )
    whole = parcut.run(parcut.load_case(source))
    runs.solve(folder, source=source, stop_after=3)
    log.write_text("0,1.5\n0.5,5\n2,0\n")
    with pytest.raises(parcut.InputError, match=r"^data\.air: changed since the run"):
        runs.solve(folder, source=source, resume=True)
    log.unlink()
    launch.cli("run", source, "-o", folder, "--resume", ranks=2)
    moved = folder.rename(tmp_path / "moved")
    again = parcut.load_case(moved / "case.toml"), parcut.open_run(moved).case
    for summary in launch.summary(moved), *map(parcut.run, again):
        assert summary["mass"] == pytest.approx(whole["mass"], rel=1e-9)
