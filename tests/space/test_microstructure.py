"""noise, voronoi and grains, against their definitions."""

import itertools

import numpy as np
import pytest
from scipy import stats
from scipy.spatial import KDTree

from parcut.expressions.microstructure import Grains, Noise, RandomBox, Voronoi
from parcut.expressions.tokens import ExpressionError

PERIODIC = [(True,), (False,), (True, False), (False, False), (False, True, True)]


def box_of(periodic, unit=1.0):
    domain = [(-unit, unit), (2 * unit, 3.5 * unit), (0, 0.5 * unit)]
    return RandomBox(tuple(domain[: len(periodic)]), periodic, 7)


def grid_of(box, count):
    return np.ix_(*(np.linspace(*ends, count) for ends in box.domain))


def test_noise_is_normal_with_the_stated_correlation():
    box = RandomBox(((0, 200), (0, 200)), (True, False), 1)
    line = np.arange(0, 200, 0.5)
    first, second = Noise(box, 1)(line, line[:, None], member=np.array([1, 2])[:, None, None])
    assert (first.mean(), first.var()) == pytest.approx((0, 1), abs=0.03)
    assert stats.kstest(first[::6, ::6].ravel(), "norm").pvalue > 0.01
    for lag, axis in itertools.product((1, 2, 4), (0, 1)):
        found = (first * np.roll(first, lag, axis)).mean()
        assert found == pytest.approx(np.exp(-((lag / 2) ** 2)), abs=0.03)
    for other in (second, Noise(box, 1, stream=1)(line, line[:, None])):
        assert abs((first * other).mean()) < 0.03


@pytest.mark.parametrize("length", [0.4, 1e3])
def test_noise_keeps_its_variance_on_a_short_ring(length):
    values = Noise(box_of((True,)), length)(0.3, member=np.arange(1, 401))
    assert values.var() == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("periodic", PERIODIC)
def test_values_depend_on_the_place_alone_and_not_on_its_unit(periodic):
    def functions(box, unit):
        grains = Grains(box, 12, 12)
        return Noise(box, 0.3 * unit), Voronoi(box, 12), lambda *at: grains(*at, member=2) / unit

    box, random = box_of(periodic), np.random.default_rng(0)
    grid, index = grid_of(box, 30), random.integers(30, size=(len(periodic), 40))
    points = [1e-9 * line.ravel()[at] for line, at in zip(grid, index, strict=True)]
    for one, other in zip(functions(box, 1), functions(box_of(periodic, 1e-9), 1e-9), strict=True):
        values = one(*grid)
        np.testing.assert_allclose(other(*points), values[tuple(index)], atol=1e-9)
        for a in np.flatnonzero(periodic):
            np.testing.assert_allclose(values.take(0, a), values.take(-1, a), atol=1e-9)


@pytest.mark.parametrize("periodic", PERIODIC)
@pytest.mark.parametrize("n", [2, 14])
def test_grains_are_distances_to_voronoi_cells_and_neighbours_differ(periodic, n):
    box, count = box_of(periodic), [3, 6, 12][len(periodic) - 1]
    size = [2000, 90, 22][len(periodic) - 1]
    grid, spacing = grid_of(box, size), np.linalg.norm(box.sides) / (size - 1)
    points = np.stack(np.broadcast_arrays(*grid), -1).reshape(-1, len(periodic)) - box.lows
    gaps = abs(points[:, None] - Voronoi(box, n).sites)
    gaps = np.where(periodic, np.minimum(gaps, box.sides - gaps), gaps)
    cells = Voronoi(box, n)(*grid)
    np.testing.assert_array_equal(cells.ravel(), (gaps**2).sum(-1).argmin(1) + 1)

    numbers = np.arange(1, count + 1).reshape(-1, *[1] * len(periodic))
    values = Grains(box, n, count)(*grid, member=numbers).reshape(count, -1)
    owners = values.argmax(axis=0)
    assert len(set(zip(cells.ravel(), owners, strict=True))) == len(np.unique(cells))
    if len(periodic) < 3:
        steps = (np.diff(each.reshape(cells.shape)) != 0 for each in (cells, owners))
        assert np.not_equal(*steps).sum() <= 1  # A step may pass a corner.
    periods, chosen = box.sides * np.where(periodic, 1 + 1e-12, 4), slice(None, None, 7)
    for member in np.unique(owners):
        inside = owners == member
        to_own, to_others = (
            KDTree(points[side], boxsize=periods).query(points[chosen])[0]
            for side in (inside, ~inside)
        )
        # The grid's points are a sample of each cell, so they are never nearer than the cell.
        excess = to_own + to_others - abs(values[member, chosen])
        assert excess.min() > -1e-9
        assert np.median(excess) < spacing


def test_too_few_members_are_refused_with_a_count_that_works():
    box = box_of((True, True))
    with pytest.raises(ExpressionError, match=r"raise its count to \d") as refusal:
        Grains(box, 40, 3)
    Grains(box, 40, int(str(refusal.value).split()[-3]))
