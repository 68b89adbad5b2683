"""The code of the benchmark and of the studies still runs. Nothing here judges a time."""

import pkgutil
from importlib import import_module

import benchmarks
import numpy as np
import pytest
from benchmarks import (
    fft,
    gradient_rivals,
    gradients,
    handover,
    media,
    released,
    scaling,
    speed,
    stiff,
)

import parcut


def test_every_module_loads():
    names = [each.name for each in pkgutil.iter_modules(benchmarks.__path__)]
    modules = [import_module(f"benchmarks.{name}") for name in names if name != "__main__"]
    assert sum(hasattr(module, "measure") for module in modules) > 15
    assert "stiff" in import_module("validation.benchmarks").STUDIES


def test_small_measurements_give_times():
    job = "ginzburg-landau-1d", {"time.steps": 5}, None
    assert released.whole_runs(released.ROOT, [job])[0]["steps"] == 5
    assert min(map(min, gradients.term_and_product(2, 3))) > 0
    assert media.products(1, 50_000, 4, rounds=1)["layers"]["alone"] > 0
    assert "SciPy" in fft.timed("gray-scott-2d", fft.FIXED | {"mesh.cells": 16}, rounds=1)
    assert all(parcut.make_case(**tables).fields for tables in handover.CASES.values())


def test_the_plain_recipe_gives_the_step(tmp_path, monkeypatch):
    monkeypatch.setattr(speed, "TILES", 1)
    np.save(tmp_path / "1.npy", 0.3 * np.sin(np.arange(144) * np.pi / 72) * np.ones((144, 1)))
    assert min(speed.against_plain(tmp_path)["plain"]) > 0


def test_the_projection_has_one_all_to_all_on_slabs_and_two_on_pencils():
    step = {"exchanges": 0, "transforms": 1}
    assert scaling.traffic(step, (1, 1, 8), [8, 8, 1]) == (7, 8 * 56)
    assert scaling.traffic(step, (1, 2, 4), [8, 4, 2]) == (4, 8 * (32 + 48))
    assert scaling.layout("spectral", [1000] * 3, 1000)[0][0] == 1


def test_the_rivals_solve_the_same_equations():
    (_, ours), (_, theirs) = stiff.against_bdf("chip-stack")
    assert min(ours, theirs) > stiff.TIGHT
    rivals = (each(2, 6, 1e-4) for each in (gradient_rivals.conduction, gradient_rivals.bdf))
    ours, theirs = (np.array(report(solve())) for solve, report in rivals)
    assert ours == pytest.approx(theirs, abs=5e-4)
