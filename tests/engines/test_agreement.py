"""Every engine against dense references, and so against each other."""

from itertools import product

import numpy as np
import pytest
from support import dense
from support.actions import TOLERANCE, act
from support.meshes import box, collect, meshed, scatter

from parcut.case.specs.time import SolverSpec
from parcut.engines.base import Action
from parcut.engines.choice import ENGINES
from parcut.model.linear import LinearPart
from parcut.parallel.libraries import mpi
from parcut.space.grid import mesh as mesh_module
from parcut.space.grid.axis import largest_rate
from parcut.space.operators.medium import Medium
from parcut.space.transforms import fourier

BOXES = [
    *(box(kind, [7], degree) for kind in "npdlh" for degree in (1, 4)),
    box("p", [4], 16),
    box("pn", [5, 4], 3),
    box("dp", [4, 7], 2),
    box("lh", [9, 8], 1),
    box("pnd", [3, 2, 4], 2),
    box("npp", [4, 5, 3], 1),
]


def name(axes):
    kinds = ("periodic" if a.periodic else "".join("ND"[d] for d in a.dirichlet) for a in axes)
    return f"{'-'.join(kinds)}-r{axes[0].degree}"


def data(axes, count, seed=0):
    """Rough u and forcing terms, which excite every mode."""
    u, *terms = np.random.default_rng(seed).uniform(-1, 1, (count + 1, dense.masses(axes).size))
    return u, terms


@pytest.mark.mpi
@pytest.mark.parametrize("axes", BOXES, ids=name)
def test_engines_agree_with_expm_and_with_mfn_from_mild_to_stiff(axes):
    matrix = dense.operator(axes)
    for stiffness, count in [(1e-8, 2), (1e-2, 8), (14, 4), (300, 1), (1e4, 3)]:
        u, terms = data(axes, count)
        tau = stiffness / largest_rate(axes)
        found = {engine: act(engine, axes, tau, u, terms) for engine in ENGINES}
        expected = dense.by_expm(tau * matrix, u, terms)
        for engine, result in found.items():
            assert abs(result - expected).max() < TOLERANCE, (engine, stiffness)
            assert abs(result - found["mfn"]).max() < TOLERANCE, (engine, stiffness)


@pytest.mark.parametrize("library", ["ducc0", "scipy"])
@pytest.mark.parametrize(
    ("degree", "cells"),
    [*product([1, 2, 3, 6], [[1, 2], [5, 1], [2, 3]]), *product([10, 15, 16], [[1], [2], [7]])],
    ids=str,
)
def test_either_fft_library_diagonalises_periodic_axes(monkeypatch, library, degree, cells):
    pytest.importorskip(library)
    if library == "scipy":
        monkeypatch.setattr(fourier, "ducc", lambda: None)
    axes = box("p" * len(cells), cells, degree)
    tau, (u, terms) = 9 / largest_rate(axes), data(axes, 2)
    expected = dense.by_contour(tau * dense.operator(axes), u, terms)
    assert abs(act("spectral", axes, tau, u, terms) - expected).max() < TOLERANCE


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("stiffness", [0.1, 20, 2000])
def test_engines_agree_with_the_contour_integral(engine, stiffness):
    axes = box("np", [4, 3], 3)
    tau, (u, terms) = stiffness / largest_rate(axes), data(axes, 4)
    shifted = tau * dense.operator(axes) - 0.7 * np.eye(len(u))
    found = act(engine, axes, tau, u, terms, kappa=0.7 / tau)
    assert abs(found - dense.by_contour(shifted, u, terms)).max() < TOLERANCE


@pytest.mark.parametrize("engine", ENGINES)
def test_random_actions_meet_their_tolerance(engine):
    random = np.random.default_rng(7)
    for n in range(60):
        kinds = random.choice(list("npdlh"), 1 + n % 2)
        axes = box(kinds, random.integers(1, 5, len(kinds)).tolist(), int(random.integers(1, 5)))
        stiffness, tolerance, damping = 10 ** random.uniform([-3, -11, -3], [3, -4, 3])
        tau, (u, terms) = stiffness / largest_rate(axes), data(axes, 1 + n % 8, seed=n)
        found = act(engine, axes, tau, u, terms, kappa=damping / tau, tolerance=tolerance)
        expected = dense.by_expm(tau * dense.operator(axes) - damping * np.eye(len(u)), u, terms)
        size = max(abs(u).max(), abs(expected).max())
        assert abs(found - expected).max() < tolerance * size, (n, axes)


@pytest.mark.mpi
@pytest.mark.parametrize("engine", ["chebyshev", "spectral"])
def test_every_split_of_the_ranks_gives_the_same(engine, comm, monkeypatch):
    axes = box("pnl", [4, 5, 4], 2)
    tau, (u, terms) = 30 / largest_rate(axes), data(axes, 3)
    alone = act(engine, axes, tau, u, terms, comm=mpi().COMM_SELF)
    grids = [np.roll([comm.size, 1, 1], shift) for shift in range(3)]
    grids += [np.roll([2, 2, 1], shift) for shift in range(3) if comm.size == 4]
    for grid in grids:
        monkeypatch.setattr(mesh_module, "rank_grid", lambda *_, grid=grid: tuple(grid.tolist()))
        found = act(engine, axes, tau, u, terms)
        assert abs(found - alone).max() < 1e-13
        assert engine != "chebyshev" or found.tobytes() == alone.tobytes()


@pytest.mark.parametrize("engine", ENGINES)
def test_an_engine_follows_changes_of_step_and_of_fields(engine):
    axes = box("pn", [4, 3], 2)
    matrix, random = dense.operator(axes), np.random.default_rng(8)
    with meshed(axes) as mesh:
        solver = ENGINES[engine](
            mesh,
            [LinearPart(Medium(mesh.axes), slice(0, 1))],
            SolverSpec(engine, TOLERANCE, "matrix-free"),
        )
        u, out, *fields = (scatter(mesh, random.normal(size=mesh.nodes)) for _ in range(4))
        for tau, count in [(0.1, 1), (0.1, 3), (0.05, 2), (0.1, 2), (2, 1), (0.1, 3)]:
            weights = random.normal(size=(count, 2))
            solver.advance(Action(u, tau, fields, weights, out, [0.0]))
            terms = weights @ [field.array.ravel() for field in fields]
            expected = dense.by_expm(tau * matrix, u.array.ravel(), terms)
            assert abs(collect(mesh, out.array) - expected).max() < 4 * TOLERANCE
            u, out, fields = out, fields[0], [fields[1], u]


@pytest.mark.mpi
@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_bad_value_on_one_rank_comes_out_without_a_hang(engine, bad):
    axes = box("n", [8], 2)
    u, terms = data(axes, 2)
    terms[1][-1] = bad
    assert not np.isfinite(act(engine, axes, 0.01, u, terms)).all()
