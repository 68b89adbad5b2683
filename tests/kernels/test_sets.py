"""The instruction sets that this processor has beside its widest."""

import os
import sys

import pytest
from support.launch import ROOT, execute

from parcut import kernels

SETS = ["neon"] if kernels.instruction_set == "neon" else ["avx512", "avx2", "baseline"]
TESTS = [
    "tests/kernels",
    "tests/space/test_operator.py::test_the_kernel_is_the_assembled_matrix",
    "tests/space/test_medium.py::test_the_kernel_is_the_assembled_matrix",
]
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
def test_a_narrower_set_passes_the_same_tests(narrower):
    arguments = ["-qp", "no:cacheprovider", *TESTS, "-k", "not test_sets"]
    script = f"import sys, pytest; sys.exit(pytest.main({arguments}))"
    assert " passed" in python_with(narrower, script)


@pytest.mark.skipif(kernels.instruction_set != "avx512", reason="needs a processor with AVX-512")
def test_both_fused_instruction_sets_give_the_same_bits():
    widest, narrower, unfused = (python_with(name, PRODUCTS) for name in SETS)
    assert widest == narrower != unfused
