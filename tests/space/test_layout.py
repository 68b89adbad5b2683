import math

import numpy as np
import pytest
from support.meshes import box

from parcut.errors import InputError
from parcut.space.grid.layout import node_cuts, pieces, rank_grid
from parcut.space.grid.mesh import require_indexable


def test_a_cube_is_split_in_all_directions():
    assert min(rank_grid(box("nnn", [64] * 3, 4), 64)) > 1


def test_grids_fit_and_blocks_hold_whole_cells():
    random = np.random.default_rng(1)
    for _ in range(200):
        cells = random.integers(1, 12, random.integers(1, 4)).tolist()
        axes = box(random.choice(["n", "p"], len(cells)), cells, int(random.integers(1, 6)))
        ranks = math.prod(int(random.integers(1, count + 1)) for count in cells)
        grid = rank_grid(axes, ranks)
        assert math.prod(grid) == ranks
        for axis, parts in zip(axes, grid, strict=True):
            shares = np.diff(np.array(node_cuts(axis, parts)) // axis.degree)
            shares[-1] -= axis.degree == 1 and not axis.periodic
            assert shares.sum() == axis.cells
            assert 1 <= shares.min() >= shares.max() - 1


@pytest.mark.parametrize(("cells", "ranks", "most"), [([3], 4, 3), ([4, 4], 7, 6), ([2, 2], 99, 4)])
def test_too_many_ranks_are_refused_with_the_most_that_fit(cells, ranks, most):
    with pytest.raises(InputError, match=f"The most that fit is {most}:"):
        rank_grid(box("n" * len(cells), cells, 4), ranks)


def test_pieces_cover_an_array_once_and_are_contiguous():
    random = np.random.default_rng(2)
    for _ in range(100):
        array = np.zeros(random.integers(1, 9, random.integers(1, 4)))
        most = int(random.integers(1, 100))
        for part in pieces(array.shape, most):
            assert 0 < array[part].size <= most
            assert array[part].flags.c_contiguous
            array[part] += 1
        assert (array == 1).all()


def test_more_nodes_than_petsc_can_number_are_refused():
    require_indexable(2**31 - 1)
    with pytest.raises(InputError, match="64-bit-indices"):
        require_indexable(2**63)
