"""The pointwise passes against NumPy."""

import numpy as np
import pytest

import parcut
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


def test_a_run_ends_on_a_value_that_is_not_finite():
    """Fast math would lose this, whether the formula or the cut-off is the one to see it."""
    for reaction in ("0/(u - u)", "sqrt(u - 2)"):
        case = parcut.make_case(
            mesh={"domain": [0, 1], "cells": 3},
            equation={"reaction": f"where(t > 0.5, {reaction}, 0)", "bounds": [0, 1]},
            initial={"u": "x"},
            time={"end": 1, "steps": 8},
        )
        with pytest.raises(parcut.RunError, match="finite"):
            parcut.run(case)


def test_loading_the_kernels_does_not_flush_tiny_numbers_to_zero():
    assert (np.array([1e-300]) * 1e-20).view(np.int64)[0] > 0
