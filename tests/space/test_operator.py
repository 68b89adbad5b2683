import numpy as np
import pytest
from support import dense
from support.meshes import KINDS, box, collect, meshed, scatter

from parcut.parallel.libraries import mpi
from parcut.space.grid import mesh as mesh_module
from parcut.space.operators.assembled import assemble
from parcut.space.operators.operator import Operator


def product(mesh, matrix, x):
    out = mesh.field()
    mesh.own(matrix).mult(scatter(mesh, x).vec, out.vec)
    return collect(mesh, out.array)


def applied(mesh, operator, x):
    out = mesh.field()
    operator.apply(scatter(mesh, x).array, out.array)
    return collect(mesh, out.array)


def random_boxes(count, seed):
    """Any degree and boundary kind, with 4 to 7 cells on one axis and down to 1 on the others."""
    random = np.random.default_rng(seed)
    for n in range(count):
        dimension = 1 + n % 3
        cells = random.permutation([random.integers(4, 8), *random.integers(1, 4, dimension - 1)])
        yield box(random.choice(list(KINDS), dimension), cells.tolist(), 1 + n % 16)


@pytest.mark.mpi
@pytest.mark.parametrize("kinds", ["n", "p", "l", "pd", "hn", "npl"])
@pytest.mark.parametrize("symmetric", [False, True])
def test_the_assembled_matrix_is_the_dense_one(kinds, symmetric):
    axes = box(kinds, [5, 3, 2][: len(kinds)], 3)
    root = np.sqrt(dense.masses(axes).ravel()) ** symmetric
    x = np.random.default_rng(0).normal(size=len(root))
    with meshed(axes) as mesh:
        found = product(mesh, assemble(mesh, symmetric=symmetric), x)
    expected = root * (dense.operator(axes) @ (x / root))
    np.testing.assert_allclose(found, expected, atol=1e-13 * abs(expected).max())


@pytest.mark.mpi
def test_the_kernel_is_the_assembled_matrix():
    long_rows = [box("p", [1500], 3), box("ln", [2100, 4], 1), box("np", [600, 2], 7)]
    for n, axes in enumerate([*random_boxes(48, seed=0), *long_rows, *long_rows]):
        symmetric = bool((n + n // 16) % 2)
        with meshed(axes) as mesh:
            x = np.random.default_rng(0).normal(size=mesh.nodes)
            found = applied(mesh, Operator(mesh, symmetric=symmetric), x)
            expected = product(mesh, assemble(mesh, symmetric=symmetric), x)
        assert abs(found - expected).max() <= 1e-13 * abs(expected).max(), axes


@pytest.mark.mpi
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("degree", [1, 3])
def test_ranks_with_a_single_cell_on_any_axis(comm, kind, degree):
    for a in range(3):
        axes = box(kind * 3, np.roll([comm.size, 1, 1], a).tolist(), degree)
        root = np.sqrt(dense.masses(axes).ravel())
        x = np.random.default_rng(a).normal(size=len(root))
        with meshed(axes) as mesh:
            found = applied(mesh, Operator(mesh, symmetric=True), x)
        np.testing.assert_allclose(found, root * (dense.operator(axes) @ (x / root)), atol=1e-10)


@pytest.mark.mpi
def test_a_tiled_chain_on_any_split_has_the_bits_of_single_products(comm, monkeypatch):
    random = np.random.default_rng(3)
    for n in range(45):
        dimension = 1 + n % 3
        cells = random.integers(4, [60, 16, 9][dimension - 1], dimension).tolist()
        axes = box(random.choice(list(KINDS), dimension), cells, int(random.integers(1, 6)))
        tiling = random.choice([1, 2, 3, 99], 3).tolist(), int(random.integers(1, 8))
        grid = random.permutation([comm.size, 1, 1][:dimension]).tolist()
        if comm.size == 4 and dimension > 1 and n % 2:
            grid = random.permutation([2, 2, 1][:dimension]).tolist()
        table = random.normal(size=(9, 7))
        table[0::2, :2], table[1::2, :2] = (0, 1), (1, 0)
        table[:, 2] /= sum(axis.largest_rate for axis in axes)

        def run(mesh, tiling, table=table):
            start = np.random.default_rng(4).normal(size=(3, mesh.nodes))
            fields = [scatter(mesh, values).array for values in start]
            Operator(mesh, tiling=tiling).chain(fields, table)
            return collect(mesh, fields[1]).tobytes()

        with meshed(axes, mpi().COMM_SELF) as mesh:
            expected = run(mesh, ([99] * 3, 1))
        with monkeypatch.context() as patch:
            patch.setattr(mesh_module, "rank_grid", lambda *_, grid=grid: tuple(grid))
            with meshed(axes) as mesh:
                assert run(mesh, tiling) == expected, (axes, tiling, grid)


def test_the_kernel_refuses_arrays_of_the_wrong_size_or_type():
    with meshed(box("nn", [2, 2], 2)) as mesh:
        operator, good = Operator(mesh), np.zeros(mesh.shape)
        for bad in (np.zeros(24), np.zeros(mesh.shape, "f4"), np.zeros((5, 10))[:, ::2]):
            with pytest.raises(ValueError, match=r"float64|contiguous"):
                operator.apply(good, bad)
