"""What only the spectral engine has: batches, kept modes, the all-to-all and its prediction."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm
from support import dense
from support.meshes import box, collect, meshed

from parcut.case.specs.time import SolverSpec
from parcut.cli.main import main
from parcut.engines.base import Action, Workload
from parcut.engines.choice import choose
from parcut.engines.spectral import engine as spectral
from parcut.engines.spectral import modes
from parcut.engines.spectral.engine import Spectral
from parcut.errors import InputError
from parcut.model.linear import ConservedPart, LinearPart
from parcut.space.grid.layout import rank_grid
from parcut.space.grid.pool import Pool
from parcut.space.operators.medium import Medium
from parcut.space.transforms import exchange, lines
from parcut.space.transforms.eigenbasis import Eigenbasis

SOLVER = SolverSpec("spectral", 1e-10, "matrix-free")


def scaled(axes, factor):
    return Medium(tuple(replace(axis, diffusion=factor * axis.diffusion) for axis in axes))


def stack(mesh, whole):
    field = mesh.field(len(whole))
    field.array[...] = whole.reshape(-1, *mesh.global_shape)[(slice(None), *mesh.box)]
    return field


def counting(monkeypatch, owner, *methods):
    calls = Counter()
    for name in methods:
        original = getattr(owner, name)
        monkeypatch.setattr(
            owner, name, lambda *a, name=name, call=original: calls.update([name]) or call(*a)
        )
    return calls


@pytest.mark.mpi
@pytest.mark.parametrize("small", [False, True], ids=["together", "in pieces"])
@pytest.mark.parametrize(
    ("kinds", "other", "cells", "degree"),
    [("n", "l", [5], 1), ("p", "p", [5], 2), ("pn", "pd", [4, 4], 2), ("nnp", "hdp", [2, 3, 4], 1)],
)
def test_parts_with_their_own_media_agree_with_expm(
    monkeypatch, small, kinds, other, cells, degree
):
    if small:
        monkeypatch.setattr(spectral, "BATCH_NODES", 1)
        monkeypatch.setattr(modes, "THRIFT_NODES", 1)
        monkeypatch.setattr(exchange, "MOST_IN_MESSAGE", 5)
    axes, random, tau = box(kinds, cells, degree), np.random.default_rng(1), 0.01
    parts = [
        LinearPart(scaled(axes, 1), slice(0, 2)),
        ConservedPart(scaled(axes, 0.2), slice(2, 3), mobility=0.5),
        LinearPart(scaled(axes, 0), slice(3, 4)),
        LinearPart(Medium(box(other, cells, degree)), slice(4, 5)),
    ]
    with meshed(axes) as mesh:
        engine, out = Spectral(mesh, parts, SOLVER), mesh.field(5)
        values, weights = random.normal(size=(25, 5, mesh.nodes)), random.normal(size=(3, 24)) / 5
        u, *fields = (stack(mesh, each) for each in values)
        for kappas in random.uniform(0, 9, (2, 4)):
            engine.advance(Action(u, tau, fields, weights, out, kappas))
            for part, kappa in zip(parts, kappas, strict=True):
                matrix, one = dense.operator(part.medium.axes), np.eye(mesh.nodes)
                p = -part.mobility * matrix if isinstance(part, ConservedPart) else one
                for m in range(5)[part.members]:
                    terms = weights @ values[1:, m] @ p.T
                    expected = dense.by_expm(tau * p @ (matrix - kappa * one), values[0, m], terms)
                    assert abs(collect(mesh, out.array[m]) - expected).max() < 1e-10


@pytest.mark.mpi
def test_members_and_fields_with_the_same_walls_share_the_all_to_all(monkeypatch, comm):
    calls, axes = counting(monkeypatch, exchange.Exchange, "forward"), box("np", [4, 4], 2)
    counts = []
    for parts in (
        [LinearPart(Medium(axes), slice(0, 1))],
        [LinearPart(Medium(axes), slice(0, 6)), ConservedPart(scaled(axes, 3), slice(6, 7), 1.0)],
    ):
        with meshed(axes) as mesh:
            u, out = (mesh.field(parts[-1].members.stop) for _ in range(2))
            Spectral(mesh, parts, SOLVER).advance(Action(u, 1, [], np.zeros((1, 0)), out, [0, 0]))
        counts.append(calls.pop("forward", 0))
    assert counts[0] == counts[1] >= (comm.size > 1)


@pytest.mark.parametrize(("kinds", "cells", "degree"), [("n", 40, 6), ("p", 9, 5), ("n", 30, 1)])
def test_a_conserved_field_keeps_its_mass_over_many_steps(kinds, cells, degree):
    axes = box(kinds, [cells], degree)
    with meshed(axes) as mesh:
        engine = Spectral(mesh, [ConservedPart(scaled(axes, 1e-3), slice(0, 1), 1e3)], SOLVER)
        u, out, force = (mesh.field(1) for _ in range(3))
        u.array[...] = 0.3 + 0.1 * np.random.default_rng(2).normal(size=mesh.nodes)
        before = u.array[0] @ mesh.weights[0]
        for _ in range(3000):
            force.array[...] = 3 * u.array - u.array**3
            force.touch()
            engine.advance(Action(u, 1e-3, [force], np.array([[1e-3]]), out, [2.0]))
            u, out = out, u
        assert np.ptp(u.array) > 1.5
        assert abs(u.array[0] @ mesh.weights[0] - before) < 2e-14


@pytest.mark.parametrize(("thrift", "arrays"), [(1, 3), (10**9, 6)])
def test_a_multistep_scheme_costs_three_transforms_and_few_arrays(monkeypatch, thrift, arrays):
    monkeypatch.setattr(modes, "THRIFT_NODES", thrift)
    calls = counting(monkeypatch, Eigenbasis, "forward", "backward")
    made = counting(monkeypatch, modes, "allocate")
    axes, random = box("pn", [4, 3], 1), np.random.default_rng(3)
    with meshed(axes) as mesh:
        engine = Spectral(mesh, [LinearPart(Medium(axes), slice(0, 1))], SOLVER)
        u, out, *history = (stack(mesh, each) for each in random.normal(size=(6, 1, mesh.nodes)))
        Pool(mesh, 1).give([mesh.field(1)])
        for _ in range(6):
            calls.clear()
            weights = random.normal(size=(4, 4))
            engine.advance(Action(u, 0.1, history, weights, out, [0.0]))
            terms = weights @ [field.array.ravel() for field in history]
            expected = dense.by_expm(0.1 * dense.operator(axes), u.array.ravel(), terms)
            assert abs(out.array.ravel() - expected).max() < 1e-12
            u, out, history = out, u, [history[-1], *history[:-1]]
            history[0].array[...] = np.sin(u.array)
            history[0].touch()
    assert (calls["forward"], calls["backward"], made["allocate"]) == (2, 1, arrays)


@pytest.mark.mpi
@pytest.mark.parametrize("cells", [[40, 33], [9, 8, 17]], ids=str)
def test_several_passes_give_the_bits_of_one(monkeypatch, cells):
    axes, random = box("pnn"[: len(cells)], cells, 1), np.random.default_rng(4)
    parts = [ConservedPart(Medium(axes), slice(0, 1), 2.0), LinearPart(Medium(axes), slice(1, 3))]
    with meshed(axes) as mesh:
        u, *fields = (stack(mesh, each) for each in random.normal(size=(5, 3, mesh.nodes)))
        weights, outs = random.normal(size=(4, 4)), {n: mesh.field(3) for n in (1, 10**9)}
        for thrift, out in outs.items():
            monkeypatch.setattr(modes, "THRIFT_NODES", thrift)
            Spectral(mesh, parts, SOLVER).advance(Action(u, 0.01, fields, weights, out, [1.0, 0.5]))
        assert (outs[1].array == outs[10**9].array).all()


def workload(cells, ranks, engine="auto", **changes):
    axes = tuple(replace(a, high=a.low + a.cells, diffusion=1) for a in box("ppp", cells, 4))
    parts, solver = (LinearPart(Medium(axes), slice(0, 1)),), replace(SOLVER, engine=engine)
    work = Workload(axes, rank_grid(axes, ranks), solver, 0.1, 100, 3, parts, (0.0,))
    return replace(work, **changes)


@pytest.mark.parametrize("cells", [[4096, 8, 8], [8, 4096, 8], [8, 8, 4096]], ids=str)
def test_a_long_thin_box_on_many_ranks_is_not_given_to_spectral(cells):
    assert choose(workload(cells, 2)).name == "spectral"
    assert choose(workload(cells, 2048)).name != "spectral"
    assert "times its share" in Spectral.predict(workload(cells, 2048)).reason


@pytest.mark.parametrize("walls", ["periodic", "neumann"])
def test_check_says_why_the_thin_box_goes_to_another_engine(capsys, walls):
    case = ["check", "quench-3d", "--ranks", "2048", "--set", "mesh.cells=[4096, 8, 8]"]
    case += ["--set", "mesh.domain=[[0, 8192], [0, 16], [0, 16]]"]
    case += [word for axis in "yz" for word in ("--set", f'boundary.{axis}="{walls}"')]
    case += ["--set", 'boundary.x="periodic"']
    assert main([*case, "--engine", "auto"]) == 0
    assert re.search(r"engine +chebyshev", capsys.readouterr().out)
    assert main([*case, "--engine", "spectral"]) == 0
    text = " ".join("".join(capsys.readouterr()).split())
    assert re.search(r"one rank gets [\d.]+ times its share", text)
    assert "--engine chebyshev is predicted" in text


def test_a_slope_is_refused_with_another_engine():
    with pytest.raises(InputError, match=r"linearized.*--engine chebyshev"):
        choose(workload([4, 4, 4], 1, "spectral", linearized=True))


@pytest.mark.parametrize(("kinds", "cells", "degree"), [("n", 32, 4), ("n", 43, 3), ("d", 22, 6)])
def test_even_and_odd_modes_give_the_exponential(kinds, cells, degree):
    (axis,) = box(kinds, [cells], degree)
    with meshed([axis]) as mesh:
        transform = lines.Line(axis).transform(mesh.team, 2)
    assert isinstance(transform, lines.Mirrored)
    values = np.random.default_rng(0).random((2, 300, axis.size))
    values[..., [0, -1]] *= kinds == "n"
    modes, found = np.empty((2, axis.size, 300)), np.empty_like(values)
    transform.forward(values, modes)
    tau = 30 / axis.largest_rate
    transform.backward(modes * np.exp(tau * transform.eigenvalues)[:, None], found)
    assert found == pytest.approx(values @ expm(tau * dense.operator([axis])).T, abs=1e-12)
