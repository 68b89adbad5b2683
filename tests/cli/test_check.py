import re

import pytest
from support.launch import cli, settings, summary

import parcut
from parcut.cli.main import main
from parcut.examples import example_names
from parcut.simulation.plan import make_plan


def check(capsys, *arguments, status=0):
    assert main(["check", *arguments]) == status
    return "".join(capsys.readouterr())


def test_it_prints_what_a_run_needs(capsys):
    text = check(capsys, "coarsening-2d", "--ranks", "4")
    assert "1,327,104" in text
    assert re.search(r"rank grid of (1 x 4|2 x 2)", text)
    assert re.search(r"τ·λmax = 14\.5", text)
    assert re.search(r"stable step 0\.15\b", text)
    assert re.search(r"memory +about \d+ MB per rank", text)
    assert "2 snapshots of 10.6 MB, checkpoints of 53.1 MB" in text


def test_it_allocates_nothing_even_for_a_mesh_that_no_machine_holds(capsys):
    text = check(capsys, "quench-3d", "--set", "mesh.cells=100000", "--ranks", "1000000")
    assert "64,000,480,001,200,001" in text
    assert "64-bit indices" in text


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--ranks", "401"], "The most that fit is 400"),
        (["--set", "initial.file=absent.npy"], "initial.file"),
        (["--set", "mesh.cells=9000", "--engine", "spectral"], "--engine chebyshev"),
        (["--set", "equation.diffusion=1e20", "--engine", "chebyshev"], "implicit"),
        (["--set", "equation.bounds=[0, '-alpha']"], "equation.bounds"),
    ],
)
def test_it_refuses_what_a_run_would(capsys, arguments, words):
    assert words in check(capsys, "ginzburg-landau-1d", *arguments, status=2)


def test_a_run_refuses_a_mesh_that_cannot_fit_and_says_what_would(tmp_path):
    huge = settings({"mesh.cells": 5000})
    result = cli("run", "quench-3d", *huge, "-o", tmp_path / "out", ranks=2, status=2)
    assert len(re.findall(r"Use at least [\d,]+ cluster nodes", result.stderr)) == 1
    assert not (tmp_path / "out").exists()


def test_a_slow_engine_is_pointed_out_once_and_auto_says_why(tmp_path):
    def log(engine):
        return cli("run", "flory-huggins-1d", "--engine", engine, "-o", tmp_path / engine).stdout

    assert log("mfn").count("--engine chebyshev is predicted") == 1
    assert "chosen as predicted fastest" in log("auto")
    assert summary(tmp_path / "auto")["engine"] == "chebyshev"
    assert summary(tmp_path / "auto")["notes"] == []


def test_auto_turns_to_spectral_when_stiff_and_keeps_within_its_limits():
    def engine(overrides):
        case = parcut.load_case("coarsening-2d", overrides | {"solver.engine": "auto"})
        return make_plan(case, 2).engine.name

    assert engine({"equation.diffusion": 1e-3}) == "chebyshev"
    assert engine({"equation.diffusion": 1e3}) == "spectral"
    assert (
        engine({"equation.diffusion": 1e3, "mesh.cells": 4000, "boundary.x": "neumann"})
        == "chebyshev"
    )


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("heat-source-2d", {"initial.u": "exp(-1e8*(x - 0.31)^2)"}, "initial.u is finer"),
        ("grains-2d", {"fields.eta.initial": "exp(-1e4*(x - 3.3*i)^2)"}, "eta.initial is finer"),
        ("heat-source-2d", {"equation.diffusion": "1 + (x > 0.31)"}, "jumps inside a cell"),
        ("coarsening-2d", {"mesh.cells": 64}, "fronts of u will be about 2.8 wide"),
        ("coarsening-2d", {"time.order": 1, "time.stabilization": 80}, "to 10% of their speed"),
        ("spiral-2d", {"initial.u": "exp(-x^2)", "solver.engine": "spectral"}, "rests at u = 0"),
    ],
)
def test_it_warns_of_what_can_be_known_beforehand(capsys, name, changes, words):
    assert re.search(f"warning: .*{words}", check(capsys, name, *settings(changes)))


def test_of_the_bundled_cases_it_warns_only_of_the_papers_circle(capsys):
    assert [name for name in example_names() if "warning" in check(capsys, name)] == ["circle-2d"]


def test_it_finds_a_peak_on_a_mesh_that_no_machine_holds(capsys):
    peak = "exp(-((x - 3)^2 + (y - 5)^2 + (z - 7.1)^2)/1e-10)"
    changes = settings({"mesh.cells": 100000, "initial.u": peak, "time.dt": 1e-4})
    assert "near x = 3, y = 5, z = 7.1:" in check(
        capsys, "quench-3d", *changes, "--ranks", "1000000"
    )


def test_it_points_to_the_fourier_basis_where_that_fits(capsys):
    assert "fourier" in check(capsys, "coarsening-2d")
    assert "fourier" not in check(capsys, "layered-wall-2d")
