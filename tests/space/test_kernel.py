"""The kernel's loops other than the product, against NumPy, and its other instruction sets."""

import os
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
    for place in range(11):
        u = np.zeros(11)
        u[place] = bad
        assert np.isnan(_kernel.clip(u, [np.ones(11), np.ones(1), np.ones(1)], -1, 1)[3])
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
    _kernel.mix(padded, (count, size, 0), waves, modes, first, True)
    np.testing.assert_allclose(modes, expected, atol=1e-13)
    _kernel.mix(padded, (count, size, 0), waves, modes, first, False)
    back = np.einsum("kml,kmj->lkj", modes[..., first : first + lines], matrices)
    np.testing.assert_allclose(waves, back, atol=1e-12)


@pytest.mark.parametrize("half", range(2, 17, 2))
@pytest.mark.parametrize("cells", [1, 2, 5, 6])
def test_mixing_pairs_each_half_wave_with_its_opposite(half, cells):
    random, count, size, lines = np.random.default_rng(half), cells // 2 + 1, 2 * half, 11
    matrices = random.normal(size=(count, size, size))
    padded = np.pad(matrices, [(0, 0), (0, 0), (0, -size % _kernel.LANES)])
    halves, modes = random.normal(size=(lines, cells, half)), np.zeros((count, size, lines))
    k = np.arange(count)
    waves = np.concatenate([halves[:, k], halves[:, -k]], axis=2)
    _kernel.mix(padded, (count, size, cells), halves, modes, 0, True)
    np.testing.assert_allclose(modes, np.einsum("lkm,kmj->kjl", waves, matrices), atol=1e-13)
    expected = np.zeros_like(halves)
    expected[:, k], expected[:, -k] = np.split(np.einsum("kml,kmj->lkj", modes, matrices), 2, 2)
    _kernel.mix(padded, (count, size, cells), halves, modes, 0, False)
    np.testing.assert_allclose(halves, expected, atol=1e-12)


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


SETS = ["avx512", "avx2", "baseline"]
PRODUCTS = """
import hashlib, numpy as np
from support.actions import act
from support.meshes import box
digest = hashlib.sha1()
for degree in range(1, 17):
    axes = box("pn", [11, 3], degree)
    u = np.random.default_rng(degree).normal(size=[axis.size for axis in axes[::-1]])
    digest.update(act("chebyshev", axes, 1e-5, u, [u * u]).tobytes())
print(digest.hexdigest())
"""


def python_with(name, script):
    check = f"from parcut.space import _kernel; assert _kernel.instruction_set == {name!r}"
    env = {"PARCUT_KERNEL": name, "PYTHONPATH": os.pathsep.join(sys.path)}
    return execute([sys.executable, "-c", f"{check}\n{script}"], env=env, cwd=ROOT).stdout


@pytest.mark.parametrize("narrower", SETS[SETS.index(_kernel.instruction_set) + 1 :])
def test_the_other_instruction_sets_pass_the_same_tests(narrower):
    files = [__file__, str(Path(__file__).with_name("test_operator.py"))]
    arguments = ["-qp", "no:cacheprovider", *files, "-k", "not instruction_sets"]
    script = f"import sys, pytest; sys.exit(pytest.main({arguments}))"
    assert " passed" in python_with(narrower, script)


@pytest.mark.skipif(_kernel.instruction_set != "avx512", reason="needs a processor with AVX-512")
def test_both_fused_instruction_sets_give_the_same_bits():
    widest, narrower, unfused = (python_with(name, PRODUCTS) for name in SETS)
    assert widest == narrower != unfused
