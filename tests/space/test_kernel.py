"""The kernel's loops other than the product, against NumPy, and its other instruction sets."""

import os
import sys
from pathlib import Path

import numpy as np
import pytest
from support.launch import ROOT, execute

from parcut import kernels


def test_the_clip_measures_what_numpy_does():
    random = np.random.default_rng(5)
    for nx in (1, 3, 4, 7, 2051):
        raw, weights = random.normal(size=(2, 3, nx)), [random.random(n) for n in (nx, 3, 2)]
        u, expected = raw.copy(), raw.clip(-0.5, 0.7)
        low, high, cutoff, mass = kernels.clip(u, weights, -0.5, 0.7)
        assert (u == expected).all()
        assert (low, high, cutoff) == (u.min(), u.max(), abs(raw - expected).max())
        assert mass == pytest.approx(expected @ weights[0] @ weights[1] @ weights[2], abs=1e-12)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_the_clip_does_not_hide_a_value_that_is_not_finite(bad):
    for place in range(11):
        u = np.zeros(11)
        u[place] = bad
        assert np.isnan(kernels.clip(u, [np.ones(11), np.ones(1), np.ones(1)], -1, 1)[3])
        assert np.flatnonzero(np.isnan(u)).tolist() == [place]


@pytest.mark.parametrize("size", [1, 7, 255, 256, 1031])
def test_weighted_sums(size):
    random = np.random.default_rng(size)
    fields, weights, out = random.normal(size=(3, size)), random.normal(size=3), np.zeros(size)
    kernels.weigh(out, list(fields), weights)
    np.testing.assert_allclose(out, weights @ fields, atol=1e-14)
    assert kernels.largest(list(fields), weights) == abs(out).max()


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
    check = f"from parcut import kernels; assert kernels.instruction_set == {name!r}"
    env = {"PARCUT_KERNEL": name, "PYTHONPATH": os.pathsep.join(sys.path)}
    return execute([sys.executable, "-c", f"{check}\n{script}"], env=env, cwd=ROOT).stdout


@pytest.mark.parametrize("narrower", SETS[SETS.index(kernels.instruction_set) + 1 :])
def test_the_other_instruction_sets_pass_the_same_tests(narrower):
    files = [__file__, str(Path(__file__).with_name("test_operator.py"))]
    files.append(str(ROOT / "tests/engines/test_mode_kernel.py"))
    files.append(f"{ROOT}/tests/space/test_medium.py::test_the_kernel_is_the_assembled_matrix")
    arguments = ["-qp", "no:cacheprovider", *files, "-k", "not instruction_sets"]
    script = f"import sys, pytest; sys.exit(pytest.main({arguments}))"
    assert " passed" in python_with(narrower, script)


@pytest.mark.skipif(kernels.instruction_set != "avx512", reason="needs a processor with AVX-512")
def test_both_fused_instruction_sets_give_the_same_bits():
    widest, narrower, unfused = (python_with(name, PRODUCTS) for name in SETS)
    assert widest == narrower != unfused
