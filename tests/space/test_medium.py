from dataclasses import replace

import numpy as np
import pytest
from support.media import Function, fixed_nodes, matrices, random_coefficient, random_medium
from support.meshes import box, collect, meshed, scatter

from parcut.case.specs.equation import Side
from parcut.errors import InputError
from parcut.parallel.libraries import mpi
from parcut.space.grid import mesh as mesh_module
from parcut.space.operators import medium as medium_module
from parcut.space.operators.assembled import AssembledOperator
from parcut.space.operators.coefficient import Coefficient
from parcut.space.operators.medium import Medium
from parcut.space.operators.operator import Chain, Operator, run_chains
from parcut.space.operators.stencil import root_mass
from parcut.space.operators.walls import walls_of


def media(count, seed, degrees=(16, 4, 2)):
    """With 4 or 5 cells on one axis and down to 1 on the others."""
    random = np.random.default_rng(seed)
    for n in range(count):
        dimension = 1 + n % 3
        cells = random.permutation([random.integers(4, 6), *random.integers(1, 3, dimension - 1)])
        yield random_medium(random, cells.tolist(), 1 + n // 3 % degrees[dimension - 1])


def applied(mesh, operator, x, **more):
    out = np.zeros(mesh.shape)
    operator.apply(scatter(mesh, x).array, out, **more)
    return collect(mesh, out)


def assert_close(found, expected, tolerance, note=None):
    assert (abs(found - expected) <= tolerance * abs(expected).max(initial=0)).all(), note


def test_the_operator_and_its_walls_are_those_of_a_loop_over_cells():
    for medium in media(30, seed=0):
        (matrix, mass), fixed = matrices(medium), fixed_nodes(medium)
        x = np.random.default_rng(1).normal(size=len(mass))
        sides = [[Side("dirichlet" if d else "neumann") for d in a.dirichlet] for a in medium.axes]
        with meshed(medium.axes) as mesh:
            found = applied(mesh, Operator(mesh, medium), x).reshape(mesh.shape)
            for wall in walls_of(mesh, medium, sides):
                found[wall.reach] += wall.column * x.reshape(mesh.shape)[wall.fixed]
            free = applied(mesh, Operator(mesh, medium, free=True), x)
            root = root_mass(mesh, medium).ravel()
        assert_close(found.ravel()[~fixed], (matrix @ x)[~fixed], 1e-9, medium)
        assert_close(free, matrices(medium, free=True)[0] @ x, 1e-9, medium)
        assert abs(mass @ free) < 1e-10 * (mass @ abs(free))
        assert_close(root**2, mass / mass.min(), 1e-9)


def test_the_largest_rate_is_safe_and_not_far_off():
    excess = []
    for medium in media(30, seed=2):
        (matrix, mass), inner = matrices(medium), ~fixed_nodes(medium)
        symmetric = (matrix * np.sqrt(mass[:, None] / mass))[np.ix_(inner, inner)]
        with meshed(medium.axes) as mesh:
            assert medium.rate_on(mesh) == medium.largest_rate
        if inner.any():
            excess.append(medium.largest_rate / -np.linalg.eigvalsh(symmetric)[0])
    assert min(excess) >= 1 - 1e-10
    assert np.median(excess) < 2


@pytest.mark.mpi
def test_the_kernel_is_the_assembled_matrix():
    random = np.random.default_rng(3)
    long_rows = [
        random_medium(random, *mesh)
        for mesh in (([2048, 4], 1), ([700], 3), ([600, 2], 7), ([40, 5], 4), ([20, 3, 3], 2))
    ]
    axes = box("nnn", [24, 4, 4], 4)
    film = random_coefficient(axes, random, role="transfer")
    long_rows += [Medium(axes, transfer=((film, film),) * 3)]
    for n, medium in enumerate([*media(48, seed=4, degrees=(16, 16, 6)), *long_rows]):
        with meshed(medium.axes) as mesh:
            x, slope, other = random.normal(size=(3, mesh.nodes))
            more = {"scale": 2 / medium.largest_rate, "shift": 0.01, "weights": [0.02]}
            more["diagonal"] = scatter(mesh, slope * medium.largest_rate / 50).array
            more["fields"] = [scatter(mesh, other).array]
            found, expected = (
                applied(mesh, kind(mesh, medium, symmetric=n % 2 == 1), x, **more)
                for kind in (Operator, AssembledOperator)
            )
        assert_close(found, expected, 1e-12, medium)


@pytest.mark.mpi
def test_chains_on_stacks_of_several_media_have_the_bits_of_single_products(comm, monkeypatch):
    random = np.random.default_rng(5)
    for n in range(18):
        dimension = 1 + n % 3
        cells = random.integers(4, [40, 12, 7][dimension - 1], dimension).tolist()
        first = random_medium(random, cells, int(random.integers(1, 6)))
        still = Medium(tuple(replace(axis, diffusion=0) for axis in first.axes))
        parts = list(zip([first, still, Medium(first.axes), first], [2, 1, 3, 1], strict=True))
        tiling = random.choice([1, 2, 99], 3).tolist(), int(random.integers(1, 6))
        grid = tuple(random.permutation([comm.size, 1, 1][:dimension]).tolist())
        table = random.normal(size=(7, 6))
        table[0::2, :2], table[1::2, :2] = (0, 1), (1, 0)
        table[:, 2] /= first.largest_rate
        table[3, 2] = 0

        def chains(mesh, tiling, parts=parts, table=table):
            for place, (medium, count) in enumerate(parts):
                whole = np.random.default_rng(place).normal(size=(3, count, *mesh.global_shape))
                a, b, diagonal = whole[(..., *mesh.box)].copy()
                operator = Operator(mesh, medium, symmetric=place == 3, tiling=tiling)
                yield Chain(operator, [a, b], table[: 7 - place], diagonal)

        with meshed(first.axes, mpi().COMM_SELF) as mesh:
            expected = list(chains(mesh, ([99] * 3, 1)))
            for operator, (a, b), rows, diagonal in expected:
                for m in range(len(a)):
                    operator.chain([a[m], b[m]], rows, diagonal[m])
        with monkeypatch.context() as patch:
            patch.setattr(mesh_module, "rank_grid", lambda *_, grid=grid: grid)
            with meshed(first.axes) as mesh:
                run_chains(found := list(chains(mesh, tiling)))
                same = all(
                    np.array_equal(one.fields[1], other.fields[1][(..., *mesh.box)])
                    for one, other in zip(found, expected, strict=True)
                )
                assert all(comm.allgather(same)), (first, tiling, grid)


def test_without_diffusion_only_the_diagonal_acts():
    axes = tuple(replace(axis, diffusion=0) for axis in box("dp", [3, 2], 2))
    with meshed(axes) as mesh:
        x, diagonal = np.random.default_rng(6).normal(size=(2, mesh.nodes))
        found = applied(mesh, Operator(mesh), x, scale=2, shift=3, diagonal=diagonal)
    assert_close(found, (2 * diagonal + 3) * x, 1e-15)


def test_a_separable_medium_is_the_sum_of_its_lines():
    seen = 0
    for medium in media(90, seed=7, degrees=(5, 3, 2)):
        if medium.separable:
            total = np.zeros((1, 1))
            for stiffness, mass in map(medium.line, range(len(medium.axes))):
                line = -stiffness.toarray() / mass[:, None]
                total = np.kron(np.eye(len(line)), total) + np.kron(line, np.eye(len(total)))
            inner = np.ix_(*[~fixed_nodes(medium)] * 2)
            if inner[0].size:
                assert_close(total[inner], matrices(medium)[0][inner], 1e-9, medium)
            seen += len(medium.axes) > 1
    assert seen > 3


@pytest.mark.mpi
def test_a_bad_value_that_a_plan_would_miss_is_refused_on_every_rank(monkeypatch):
    monkeypatch.setattr(medium_module, "MOST_SAMPLES", 16)
    dent = Function(lambda x: np.where(abs(x - 0.7) < 0.006, -2.0, 1.0), frozenset("x"))
    medium = Medium(box("n", [100], 2), diffusion=(Coefficient(dent, "equation.diffusion"),))
    assert medium.largest_rate > 0
    with (
        meshed(medium.axes) as mesh,
        pytest.raises(InputError, match=r"diffusion: it is -2 at x = 0\.[67]"),
    ):
        Operator(mesh, medium)
