"""The kernel's loops other than the product, against NumPy, and its other instruction sets."""

import sys
from pathlib import Path

import numpy as np
import pytest
from support.launch import ROOT, execute

from parcut.engines.phi import phi
from parcut.space import _kernel


def test_the_clip_measures_what_numpy_does():
    random = np.random.default_rng(5)
    for nx in (1, 3, 4, 7, 2051):
        raw, weights = random.normal(size=(2, 3, nx)), [random.random(n) for n in (nx, 3, 2)]
        u, expected = raw.copy(), raw.clip(-0.5, 0.7)
        low, high, cutoff, mass = _kernel.clip(u, weights, -0.5, 0.7)
        assert (u == expected).all()
        assert (low, high, cutoff) == (u.min(), u.max(), abs(raw - expected).max())
        assert mass == pytest.approx(expected @ weights[0] @ weights[1] @ weights[2], abs=1e-12)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_the_clip_does_not_hide_a_value_that_is_not_finite(bad):
    for place in range(7):
        u = np.zeros(7)
        u[place] = bad
        assert np.isnan(_kernel.clip(u, [np.ones(7), np.ones(1), np.ones(1)], -1, 1)[3])
        assert np.flatnonzero(np.isnan(u)).tolist() == [place]


@pytest.mark.parametrize("size", [1, 7, 255, 256, 1031])
def test_weighted_sums(size):
    random = np.random.default_rng(size)
    fields, weights, out = random.normal(size=(3, size)), random.normal(size=3), np.zeros(size)
    _kernel.weigh(out, list(fields), weights)
    np.testing.assert_allclose(out, weights @ fields, atol=1e-14)
    assert _kernel.largest(list(fields), weights) == abs(out).max()


@pytest.mark.parametrize("size", range(2, 34, 2))
@pytest.mark.parametrize("lines", [1, 4, 8, 19])
def test_mixing_multiplies_each_wave_and_touches_no_other_line(size, lines):
    random, count, first = np.random.default_rng(size), 3, 2
    matrices = random.normal(size=(count, size, size))
    padded = np.pad(matrices, [(0, 0), (0, 0), (0, -size % _kernel.LANES)])
    waves, modes = random.normal(size=(lines, count, size)), np.zeros((count, size, lines + 5))
    expected = np.zeros_like(modes)
    expected[..., first : first + lines] = np.einsum("lkm,kmj->kjl", waves, matrices)
    _kernel.mix(padded, (count, size), waves, modes, first, True)
    np.testing.assert_allclose(modes, expected, atol=1e-13)
    _kernel.mix(padded, (count, size), waves, modes, first, False)
    back = np.einsum("kml,kmj->lkj", modes[..., first : first + lines], matrices)
    np.testing.assert_allclose(waves, back, atol=1e-12)


@pytest.mark.parametrize("highest", range(10))
def test_the_action_on_modes_from_zero_to_very_stiff(highest):
    random = np.random.default_rng(highest)
    rows = -np.array([0, 1e-9, 0.5, 30])
    columns = -np.concatenate([[0], np.logspace(-12, 5, 35), np.arange(0.1, 4, 0.1)])
    z = np.add.outer(rows, columns).ravel()
    fields, weights = random.normal(size=(4, z.size)), random.normal(size=(highest, 3))
    out = np.zeros(z.size)
    _kernel.act(
        out, list(fields), weights, highest, *(np.array([a, np.exp(a)]) for a in (rows, columns))
    )
    expected = (phi(z, highest) * np.vstack([fields[0], weights @ fields[1:]])).sum(0)
    np.testing.assert_allclose(out, expected, rtol=0, atol=1e-14)


def test_the_baseline_instruction_set_passes_the_same_tests():
    files = [__file__, str(Path(__file__).with_name("test_operator.py"))]
    script = (
        "import sys, pytest; from parcut.space import _kernel; "
        "assert _kernel.instruction_set == 'baseline'; "
        f"sys.exit(pytest.main(['-qp', 'no:cacheprovider', *{files}, '-k', 'not baseline']))"
    )
    result = execute([sys.executable, "-c", script], env={"PARCUT_KERNEL": "baseline"}, cwd=ROOT)
    assert " passed" in result.stdout
