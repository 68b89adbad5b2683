"""The measures of a run, against shapes and waves whose sizes are known."""

import tracemalloc

import numpy as np
import pytest
from scipy import ndimage
from support.stored import on_nodes, polynomial, still_case, write_run

import parcut
from parcut import InputError, open_run
from parcut.analysis.measures import particles

BALL = {1: 2, 2: np.pi, 3: 4 * np.pi / 3}


def stored(folder, function, domain, cells, degree=4, periodic="", **tables):
    """A run with one snapshot. Degree 0 stands for the Fourier basis."""
    case = still_case(domain, cells, degree or 1, periodic, **tables)
    if not degree:
        case = parcut.with_overrides(case, {"mesh.basis": "fourier", "mesh.degree": None})
    write_run(folder, case, function)
    return open_run(folder)


def balls(centres, radii, width):
    """1 inside and -1 outside, in the periodic unit box."""

    def function(*at):
        def depth(centre, radius):
            gaps = [(x - c + 0.5) % 1 - 0.5 for x, c in zip(at, centre, strict=True)]
            return radius - np.sqrt(sum(gap**2 for gap in gaps))

        return np.tanh(np.max(list(map(depth, centres, radii)), axis=0) / width)

    return function


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize("mesh", ["even", "graded", "fourier"])
def test_balls_in_a_corner_across_a_side_and_inside(tmp_path, monkeypatch, dimension, mesh):
    """The smallest has a radius of four node spacings. Each crosses several slabs."""
    monkeypatch.setattr(particles, "SLAB_POINTS", [500, 3000, 30_000][dimension - 1])
    centres = np.array([[0.02, 0.97, 0.99], [0.37, 0.01, 0.45], [0.66, 0.52, 0.57]])[:, :dimension]
    radii = np.array([0.16, 0.12, 0.1])
    domain, cells, degree = {
        "even": ([0, 1], 10, 4),
        "graded": ([0, 0.3, 1], [5, 7], 4),
        "fourier": ([0, 1], 40, 0),
    }[mesh]
    cells = np.multiply(cells, 4 if dimension == 1 else 1).tolist()  # There they lie closer.
    box = [domain] * dimension, [cells] * dimension, degree, "xyz"[:dimension]
    found = stored(tmp_path, balls(centres, radii, 0.05), *box).particles(0)
    assert found["volume"] == pytest.approx(BALL[dimension] * radii**dimension, rel=5e-3)
    assert found["radius"] == pytest.approx(radii, rel=2e-3)
    assert found["centre"] == pytest.approx(centres, abs=0.01 / 40)


def test_walls_cut_particles_and_join_none(tmp_path):
    run = stored(tmp_path, balls([[0, 0]], [0.3], 0.1), [[0, 1]] * 2, 6, periodic="x")
    found = run.particles(0)
    assert found["volume"] == pytest.approx([np.pi * 0.09 / 2] * 2, rel=5e-4)
    inward = 4 * 0.3 / (3 * np.pi)
    assert np.sort(found["centre"][:, 1]) == pytest.approx([inward, 1 - inward], abs=2e-4)
    assert [run.particles(level)["volume"].tolist() for level in (2, -2)] == [
        [],
        [pytest.approx(1)],
    ]
    assert run.particles(2)["centre"].shape == (0, 2)
    assert run.particles(-2)["centre"][0] == pytest.approx([np.nan, 0.5], nan_ok=True)


@pytest.mark.parametrize("seed", range(3))
def test_a_random_field_has_the_regions_of_its_tiling_and_two_phases_fill_the_box(tmp_path, seed):
    """A region that stays clear of the tiling's rim is whole, and counts where its centre is."""
    random = np.random.default_rng(seed)
    waves, phases = random.integers(-4, 5, (12, 2)), random.uniform(0, 7, 12)

    def field(x, y):
        return sum(
            np.cos(2 * np.pi * (a * x + b * y) + p) for (a, b), p in zip(waves, phases, strict=True)
        )

    run = stored(tmp_path / "a", field, [[0, 1]] * 2, 48, 0, "xy")
    labels, count = ndimage.label(np.tile(run.on_grid(96), (3, 3)) > 3)
    centres = np.array(ndimage.center_of_mass(labels > 0, labels, range(1, count + 1)))
    assert len(run.particles(3)["volume"]) == (centres // 96 == 1).all(axis=1).sum() > 5
    other = stored(tmp_path / "b", lambda x, y: -field(x, y), [[0, 1]] * 2, 48, 0, "xy")
    total = run.particles(0.5)["volume"].sum() + other.particles(-0.5)["volume"].sum()
    assert total == pytest.approx(1, abs=1e-9)


def test_a_family_has_the_particles_and_crossings_of_all_its_members(tmp_path):
    members = [balls([[0.2], [0.8]], [0.1, 0.05], 0.1), balls([[0.45]], [0.2], 0.1)]
    run = stored(tmp_path, members, [[0, 1]], 30, fields={"eta": {"count": 2, "initial": 0}})
    assert run.particles(0)["radius"] == pytest.approx([0.2, 0.1, 0.05], abs=1e-5)
    assert run.particles(0, field="eta[2]")["centre"] == pytest.approx(0.45)
    assert run.crossings(0, 0, 0.7) == pytest.approx([0.1, 0.25, 0.3, 0.65], abs=1e-5)
    assert run.on_grid(7).shape == (2, 7)
    parts = [run.structure_factor(field=name)[1] for name in run.fields]
    assert run.structure_factor()[1] == pytest.approx(sum(parts))


@pytest.mark.parametrize(
    ("geometry", "dimension", "volume"),
    [
        ("cylindrical", 1, np.pi * 0.09),
        ("spherical", 1, 0.036 * np.pi),
        ("cylindrical", 2, 0.036 * np.pi),
    ],
)
def test_a_round_body_has_whole_particles_and_no_spectrum(geometry, dimension, volume):
    mesh = {"domain": [[0, 1]] * dimension, "cells": 6, "geometry": geometry}
    drop = "0.09 - x^2" + " - (y - 0.4)^2" * (dimension - 1)
    run = parcut.solve(parcut.make_case(mesh=mesh, initial={"u": drop}, time={"end": 1e-9}))
    found = run.particles(0, time=0)
    assert (found["volume"], found["radius"]) == pytest.approx((volume, 0.3), rel=3e-4)
    assert found["centre"][0] == pytest.approx([0, 0.4][:dimension], abs=1e-4)
    with pytest.raises(InputError, match="round body"):
        run.length()


@pytest.mark.parametrize("periodic", ["", "x", "xyz"])
@pytest.mark.parametrize(
    ("domain", "cells", "degree"),
    [
        ([[0, 2]], 16, 0),
        ([[0, 0.5, 2], [-1, 2]], [[4, 6], 8], 6),
        ([[0, 2], [0, 3], [0, 1]], 12, 0),
    ],
)
def test_a_wave_has_its_length_whatever_its_mean(tmp_path, domain, cells, degree, periodic):
    k = 2 * np.pi * np.array([3 / 2, 2, 1])[: len(domain)] / [1, 3, 1][: len(domain)]

    def wave(*at):
        shifted = zip(k, at, domain, "xyz", strict=False)
        turns = (w * (x - ends[0]) + (name in periodic) for w, x, ends, name in shifted)
        return 300 + 0.1 * np.prod([np.cos(turn) for turn in turns], axis=0)

    run = stored(tmp_path, wave, domain, cells, degree, periodic[: len(domain)])
    assert run.length() == pytest.approx(2 * np.pi / np.linalg.norm(k), rel=1e-6)
    shells, power = run.structure_factor()
    assert (np.diff(shells) > 0).all()
    assert run.length() == pytest.approx(2 * np.pi / np.average(shells, weights=power))


def test_the_structure_factor_is_the_shell_mean_of_the_transform(tmp_path):
    values = np.random.default_rng(0).random((9, 12))
    run = stored(tmp_path / "a", lambda x, y: values, [[0, 4], [0, 3]], [12, 9], 0, "xy")
    power = 12 * abs(np.fft.fft2(values, norm="forward")) ** 2
    shell = np.hypot(np.fft.fftfreq(12, 1 / 12), np.fft.fftfreq(9, 1 / 12)[:, None]).round()
    expected = [power[shell == n].mean() for n in np.unique(shell)[1:]]
    assert run.structure_factor()[1] == pytest.approx(expected)
    assert np.isnan(stored(tmp_path / "b", lambda x: 0 * x + 300.1, [[0, 1]], 7).length())


@pytest.mark.parametrize(("cells", "degree"), [(10, 4), (40, 0)])
def test_a_front_is_found_to_a_hundredth_of_the_node_spacing(tmp_path, cells, degree):
    centre = np.array([0.47, 0.52])
    disc = balls([centre], [0.3], 0.05)
    run = stored(tmp_path, lambda x, y: 300 + disc(x, y), [[0, 1]] * 2, cells, degree, "xy")
    for angle in np.random.default_rng(0).uniform(0, np.pi, 4):
        start, end = np.outer([-0.4, 0.45], [np.cos(angle), np.sin(angle)]) + centre
        assert run.crossings(300, start, end) == pytest.approx([0.1, 0.7], abs=0.01 / 40)
    assert run.crossings(302, start, end).size == 0


def test_a_plateau_at_the_level_is_not_above_it(tmp_path):
    run = stored(tmp_path, lambda x, y: 0.3 - np.maximum(x - 0.5, 0), [[0, 1]] * 2, 4)
    assert run.particles(0.3)["volume"].size == run.crossings(0.3, (0, 0), (1, 0.9)).size == 0


def test_an_even_grid_spans_the_box_but_for_a_periodic_end(runs, tmp_path):
    run = open_run(runs[3])
    z, y, x = np.ix_(np.linspace(1, 3, 2), np.linspace(0, 0.5, 3), np.linspace(-1, 2, 5))
    assert run.on_grid((2, 3, 5), time=0) == pytest.approx(polynomial(x, y, z))
    assert run.on_grid().shape == run.nodal_values().shape
    run = stored(tmp_path, lambda x: np.sin(2 * np.pi * x), [[0, 1]], 8, 0, "x")
    assert run.on_grid() == pytest.approx(on_nodes(lambda x: np.sin(2 * np.pi * x), run.case))
    assert run.on_grid(3) == pytest.approx(np.sin(2 * np.pi * np.arange(3) / 3))


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        ("on_grid", [(3,)], r"one each for \(y, x\)"),
        ("on_grid", [2.5], "whole number"),
        ("on_grid", [10**7], "memory.*smaller shape"),
        ("particles", [np.nan], "level: give one finite number"),
        ("particles", ["0"], "level: give one finite number"),
        ("crossings", [0, 0, (1, 0)], r"start: give a point as \(x, y\)"),
        ("crossings", [0, (0, 0), (3, 0)], "x = 3 is outside the box"),
        ("crossings", [0, (0, 0), (0, 0)], "same point"),
    ],
)
def test_bad_questions(runs, method, arguments, message):
    with pytest.raises(InputError, match=message):
        getattr(open_run(runs[2]), method)(*arguments)


def test_a_spectrum_that_cannot_fit_is_refused_before_it_is_begun(tmp_path):
    run = stored(tmp_path, None, [[0, 1e-7, 1]] * 2, [[1, 1]] * 2)
    tracemalloc.start()
    with pytest.raises(InputError, match=r"even grid of 40000001 x 40000001.*memory"):
        run.length()
    assert tracemalloc.get_traced_memory()[1] < 1e6
    tracemalloc.stop()
