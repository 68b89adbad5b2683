"""The compiled transforms against SciPy's."""

import numpy as np
import pytest
from scipy import fft, fftpack

from parcut import kernels


def stack(shape, lines_adjacent):
    """Inside a frame of nan, which no transform may read or write."""
    members, lines, size = shape
    if lines_adjacent:
        return np.full((members, size + 1, lines + 3), np.nan).transpose(0, 2, 1)[:, :lines, :size]
    return np.full((members, lines + 1, size + 3), np.nan)[:, :lines, :size]


@pytest.mark.parametrize("periodic", [True, False])
def test_every_radix_in_either_layout(periodic):
    random, done = np.random.default_rng(0), []
    for cells in [*range(1, 100), 121, 128, 200, 640, 2310, 4096]:
        forward, backward = (kernels.plan(cells, periodic, way) for way in (True, False))
        if forward is None:
            continue
        shape = 2, int(random.integers(1, 36)), cells + (not periodic)
        values, again = (stack(shape, random.random() < 0.3) for _ in range(2))
        modes = stack(shape, periodic or random.random() < 0.5)
        values[...] = random.normal(size=shape)
        assert kernels.transform(forward, values, modes)
        assert kernels.transform(backward, modes, again)
        expected = fftpack.rfft(values) if periodic else fft.dct(values, 1)
        assert abs(modes - expected).max() < 5e-15 * cells**0.5
        assert abs(again - values).max() < 5e-15
        assert all(np.isfinite(array.base).sum() == array.size for array in (modes, again))
        done.append(cells)
    assert set(range(1, 27)) - set(done) == {13, 17, 19, 23, 26}


def test_what_it_cannot_walk_is_left_alone():
    plan, values, modes = kernels.plan(8, True, True), np.ones((1, 9, 8)), stack((1, 9, 8), True)
    assert not kernels.transform(plan, values, np.empty((1, 9, 8)))
    assert not kernels.transform(plan, np.ones((1, 9, 16))[..., ::2], modes)
    assert not kernels.transform(plan, values[:, 1:], modes)
    assert not kernels.transform(plan, values.astype("f"), modes)
    assert np.isnan(modes).all()
