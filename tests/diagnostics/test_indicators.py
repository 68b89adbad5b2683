"""The indicators against true errors, and their sameness across ranks and resumes."""

import math

import numpy as np
import pytest
from numpy.polynomial import legendre
from support import runs
from support.problems import GINZBURG_LANDAU, problem, solved, started
from validation.runs import solve

import parcut
from parcut.diagnostics.indicators.roughness import Peak, Roughness
from parcut.diagnostics.preflight.fine_data import fine_data
from parcut.model.model import Model
from parcut.parallel.libraries import mpi

WAVE = "1/(1 + exp((x - 20 - t*sqrt(2)/4)/sqrt(2)))"
BISTABLE = {"reaction": "u*(1 - u)*(u - 0.25)"}


def wave(mesh, time):
    """A travelling front's indicators, and its true error."""
    mesh, points = {"domain": [[0, 60]]} | mesh, np.linspace(0, 60, 601)
    u = WAVE.replace(" - t*sqrt(2)/4", "")
    result = solved(u, BISTABLE, {"end": 60} | time, mesh=mesh, exact=WAVE, engine="auto")
    exact = result.case.output.exact({"x": points, "t": 60.0})
    return result.summary["indicators"], abs(result.at([points]) - exact).max()


@pytest.mark.parametrize(
    "time",
    [
        {"steps": 400, "order": 1},
        {"steps": 200, "order": 1, "stabilization": 1},
        {"steps": 120, "scheme": "etdrk2"},
        {"steps": 100, "scheme": "etdrk4", "stabilization": 8},
        {"steps": 60, "scheme": "linearized", "order": 2},
        {"tolerance": 1e-3, "order": 1},
    ],
    ids=str,
)
def test_the_time_indicator_is_near_the_true_error(time):
    indicators, error = wave({"cells": 20, "degree": 6}, time)
    assert error / 2 < indicators["time"] < 40 * error
    assert indicators["space"] < 1e-3


@pytest.mark.parametrize(
    "mesh",
    [
        {"cells": 80, "degree": 1},
        {"cells": 24, "degree": 2},
        {"cells": 10, "degree": 4},
        {"cells": 32, "basis": "fourier"},
        {"domain": [[0, 30, 60]], "cells": [[90, 45]], "degree": 1},
    ],
    ids=str,
)
def test_the_space_indicator_is_near_the_true_error(mesh):
    indicators, error = wave(mesh, {"tolerance": 1e-5})
    assert error / 2 < indicators["space"] < 25 * error
    assert indicators["time"] < 1e-3


def test_the_tremor_of_adaptive_steps_at_rest_does_not_add_up():
    mesh, time = {"domain": [[-8, 8]], "cells": 8, "degree": 6}, {"end": 500, "tolerance": 1e-3}
    summary = solved("tanh(x/sqrt(2))", GINZBURG_LANDAU, time | {"order": 3}, mesh=mesh).summary
    assert summary["steps"] > 1000
    assert summary["warnings"] == []


@pytest.mark.parametrize("degree", [1, 3])
def test_the_kink_between_two_materials_is_not_roughness(degree):
    equation, walls = {"diffusion": "where(x < 0.5, 1, 0.05)"}, {"x": {"dirichlet": "x"}}
    mesh = {"domain": [[0, 1]], "cells": 4, "degree": degree}
    summary = solved("x", equation, {"end": 200}, mesh=mesh, boundary=walls, engine="auto").summary
    assert summary["indicators"]["space"] < 1e-6


@pytest.mark.mpi
@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("space", [{"degree": 1}, {"degree": 3}, {"basis": "fourier"}], ids=str)
def test_the_roughest_place_is_the_same_on_any_ranks(comm, space, periodic):
    def roughest(comm):
        with started(case, comm) as simulation:
            mesh = simulation.mesh
            mine = Roughness(Model(case).equations[0], mesh)(simulation.u.array).packed()
            return Peak.unpacked(mesh.team.reduce([mine])[0][0])

    for seed, cells in enumerate([[5], [13, 4], [3, 4, 5]]):
        case = parcut.make_case(
            mesh={"domain": [[0, 1]] * len(cells), "cells": cells} | space,
            boundary=dict.fromkeys("xyz"[: len(cells)], "periodic" if periodic else "neumann"),
            initial={"u": "random()", "seed": seed},
            time={"end": 1},
        )
        assert roughest(comm) == roughest(mpi().COMM_SELF) > Peak(0.01, 0)


def test_roughness_is_the_top_legendre_coefficient_of_the_worst_cell():
    case = problem("tanh((x - 0.55)/0.02)", mesh={"domain": [[0, 1]], "cells": 6, "degree": 5})
    with started(case) as simulation:
        (x,), u = simulation.mesh.coordinates, simulation.u.array
        peak = Roughness(Model(case).equations[0], simulation.mesh)(u)
        top = legendre.Legendre.fit(x[15:21], u[0, 15:21], 5).coef[-1]
    assert peak == (pytest.approx(abs(top), rel=1e-3), 17)


@pytest.mark.mpi
@pytest.mark.parametrize("source", [runs.CASE, runs.COUPLED], ids=["one field", "several"])
def test_indicators_and_warnings_survive_ranks_and_resumes(shared_path, source):
    changes = {"time.steps": 60, "time.end": 0.125, "time.order": 1, "output.checkpoint_every": 99}
    changes |= {"initial.u": "sin(6*pi*x)*y"} if source == runs.CASE else {}
    whole = solve(runs.case(changes, source)).summary
    runs.solve(shared_path, changes, source=source, stop_after=20)
    resumed = runs.solve(shared_path, changes, source=source, resume=True)
    assert resumed["indicators"] == pytest.approx(whole["indicators"], rel=1e-6)
    assert resumed["warnings"] == whole["warnings"] != []
    assert min(whole["indicators"].values()) > 0


def test_a_hidden_peak_is_found_wherever_it_lies():
    random = np.random.default_rng(5)
    for dimension in (1, 1, 1, 2, 2, 2, 3, 3):
        centre, width = random.uniform(0, 1, dimension), 10 ** random.uniform(-5, -2.5)
        square = " + ".join(f"({name} - {at})^2" for name, at in zip("xyz", centre, strict=False))
        mesh = {"domain": [[0, 1]] * dimension, "cells": int(random.integers(2, 9))}
        (found,) = fine_data(Model(problem(f"exp(-({square})/{width}^2)", mesh=mesh)))
        place = float(found.warning.partition("x = ")[2].replace(":", ",").split(",")[0])
        assert math.isclose(place, centre[0], abs_tol=width + 1e-4)


def test_a_jump_on_the_border_between_materials_is_not_missed():
    equation = {"diffusion": "where(x < 0.5, 1e-3, 2e-3)", "source": "x < 0.5"}
    assert not any(found.warning for found in fine_data(Model(problem(0, equation))))


@pytest.mark.parametrize(("centre", "key"), [("0.31", "mesh.domain"), ("0.3 - t/9", "mesh.cells")])
def test_only_a_peak_that_stays_put_is_offered_a_stretch(centre, key):
    (found,) = fine_data(Model(problem(0, {"source": f"sin(3*t) * exp(-1e7*(x - ({centre}))^2)"})))
    assert f"Set {key} = " in found.warning


def test_a_front_in_the_middle_of_a_cell_is_seen():
    mesh = {"domain": [[-12, 12]], "cells": 3, "degree": 4}
    (text, *_) = solved("tanh(x/4)", GINZBURG_LANDAU, {"end": 20, "dt": 0.1}, mesh=mesh).summary[
        "warnings"
    ]
    assert "too coarse for u near x = 0," in text
