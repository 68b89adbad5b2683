"""The spectral engine's loops against NumPy."""

import numpy as np
import pytest

from parcut import kernels
from parcut.engines.phi import phi


@pytest.mark.parametrize("size", [2, 4, 6, 8, 10, 16, 18, 26, 32])
@pytest.mark.parametrize("lines", [1, 19])
def test_mixing_multiplies_each_wave_and_touches_no_other_line(size, lines):
    random, count, first = np.random.default_rng(size), 3, 2
    matrices = random.normal(size=(count, size, size))
    padded = np.pad(matrices, [(0, 0), (0, 0), (0, -size % kernels.LANES)])
    waves, modes = random.normal(size=(lines, count, size)), np.zeros((count, size, lines + 5))
    expected = np.zeros_like(modes)
    expected[..., first : first + lines] = np.einsum("lkm,kmj->kjl", waves, matrices)
    kernels.mix(padded, (count, size, 0), waves, modes, first, True)
    np.testing.assert_allclose(modes, expected, atol=1e-13)
    kernels.mix(padded, (count, size, 0), waves, modes, first, False)
    back = np.einsum("kml,kmj->lkj", modes[..., first : first + lines], matrices)
    np.testing.assert_allclose(waves, back, atol=1e-12)


@pytest.mark.parametrize("half", [2, 4, 6, 10, 16])
@pytest.mark.parametrize("cells", [1, 2, 5, 6])
def test_mixing_pairs_each_half_wave_with_its_opposite(half, cells):
    random, count, size, lines = np.random.default_rng(half), cells // 2 + 1, 2 * half, 11
    matrices = random.normal(size=(count, size, size))
    padded = np.pad(matrices, [(0, 0), (0, 0), (0, -size % kernels.LANES)])
    halves, modes = random.normal(size=(lines, cells, half)), np.zeros((count, size, lines))
    k = np.arange(count)
    waves = np.concatenate([halves[:, k], halves[:, -k]], axis=2)
    kernels.mix(padded, (count, size, cells), halves, modes, 0, True)
    np.testing.assert_allclose(modes, np.einsum("lkm,kmj->kjl", waves, matrices), atol=1e-13)
    expected = np.zeros_like(halves)
    expected[:, k], expected[:, -k] = np.split(np.einsum("kml,kmj->lkj", modes, matrices), 2, 2)
    kernels.mix(padded, (count, size, cells), halves, modes, 0, False)
    np.testing.assert_allclose(halves, expected, atol=1e-12)


@pytest.mark.parametrize("highest", [0, 1, 2, 5, 9])
@pytest.mark.parametrize("mobility", [0, 0.3])
def test_the_action_on_modes_from_zero_to_very_stiff(highest, mobility):
    random, tau, kappa = np.random.default_rng(highest), 0.7, 0.1 * (highest % 2)
    rows = -np.array([0, 1e-9, 0.5, 30, 1e3, 1e30, 0.2, 0.1])
    columns = -np.concatenate([[0], np.logspace(-12, 5, 35), np.arange(0.1, 4, 0.1)])
    eigenvalues = np.add.outer(rows, columns).ravel()
    p = -mobility * eigenvalues if mobility else 1
    fields, weights = random.normal(size=(4, 4, eigenvalues.size)), random.normal(size=(highest, 3))
    out = np.zeros_like(fields[0])
    kernels.act(out, list(fields), weights, (1, 3), (rows, columns), tau, kappa, mobility)
    terms = np.concatenate([fields[:1], p * np.tensordot(weights, fields[1:], 1)])
    expected = (phi(tau * p * (eigenvalues - kappa), highest)[:, None] * terms).sum(0)
    expected -= fields[0] * bool(mobility)
    expected[[0, 3]] = 0
    np.testing.assert_allclose(out, expected, rtol=0, atol=2e-14)
    assert not (mobility and out[:, 0].any())


@pytest.mark.parametrize("shape", [(1, 1), (700, 2), (9, 37), (5, 1100)])
def test_neighbours_with_one_eigenvalue_keep_their_own_values(shape):
    random = np.random.default_rng(shape[0])
    rows, columns = (-np.cumsum(random.random(n) < 0.5) * 9 / n for n in shape)
    fields, z = random.normal(size=(2, 2, *shape)), np.add.outer(rows, columns)
    expected = (phi(z, 1)[:, None] * fields).sum(0)
    kernels.act(fields[0], list(fields), np.ones(1), (0, 2), (rows, columns), 1, 0, 0)
    np.testing.assert_allclose(fields[0], expected, rtol=0, atol=1e-14)


def test_the_exponential_keeps_its_digits_far_from_zero():
    z = -np.random.default_rng(1).uniform(0, 690, 5000)
    out = np.ones(5000)
    kernels.act(out, [out], np.zeros(0), (0, 1), (np.zeros(1), z), 1, 0, 0)
    np.testing.assert_allclose(out, np.exp(z), rtol=7e-16)
