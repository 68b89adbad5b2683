"""The Fourier basis of one axis and of a box, against functions that it holds exactly."""

import math
from dataclasses import astuple
from functools import reduce

import numpy as np
import pytest
from support.meshes import box, meshed

from parcut.space.grid.axis import WaveAxis
from parcut.space.operators.medium import Medium
from parcut.space.sampling import waves
from parcut.space.transforms import fourier, wave_energy
from parcut.space.transforms.waves import Waves


def wave_box(kinds, cells):
    return tuple(WaveAxis(*astuple(axis)) for axis in box(kinds, cells, 1))


def member(axis, seed):
    """A random function in the axis's basis, with all its waves: f(x, n) is the n-th derivative."""
    random, (low, high) = np.random.default_rng(seed), axis.dirichlet
    if axis.periodic:
        numbers = np.arange(0, axis.cells + 1, 2)
        phases = np.where(numbers == axis.cells, 0, random.uniform(0, 6, len(numbers)))
    else:
        numbers = np.arange(axis.size - low - high) + (low + high) / 2
        phases = np.full(len(numbers), -low * math.pi / 2)
    k, amplitudes = numbers * math.pi / (axis.high - axis.low), random.normal(size=len(numbers))
    line = np.polynomial.Polynomial(random.normal(size=2) * [1, low and high])

    def f(x, n=0):
        angles = np.multiply.outer(x - axis.low, k) + phases + n * math.pi / 2
        return np.cos(angles) @ (amplitudes * k**n) + line.deriv(n)(x)

    return f


def on_grid(functions, points):
    return reduce(np.multiply.outer, [f(at) for f, at in zip(functions, points, strict=True)][::-1])


@pytest.mark.parametrize("library", ["ducc0", "scipy"])
@pytest.mark.parametrize("kind", "pndlh")
@pytest.mark.parametrize("cells", [1, 2, 7, 12])
def test_the_modes_and_the_walls_give_the_second_derivative(monkeypatch, library, kind, cells):
    pytest.importorskip(library)
    if library == "scipy":
        monkeypatch.setattr(fourier, "ducc", lambda: None)
    assert fourier.library().lower().startswith(library)
    (axis,) = wave_box(kind, [cells])
    f, x = member(axis, cells), axis.nodes(np.arange(axis.size))
    waves, modes, found = Waves(cells, axis.periodic, axis.dirichlet), *np.empty((2, axis.size))
    waves.transform(f(x), modes)
    waves.transform(-((waves.angles / axis.width) ** 2) * modes, found, forward=False)
    for high in np.flatnonzero(axis.dirichlet):
        nodes, column = axis.dirichlet_column(bool(high))
        found[nodes] += column * f(x)[-high]
    np.testing.assert_allclose(found, f(x, 2), atol=1e-10)
    assert axis.largest_rate >= (waves.angles.max() / axis.width) ** 2 * (1 - 1e-15)


@pytest.mark.parametrize("held", [20, 1 << 21])
@pytest.mark.parametrize("kinds", [*"pndlh", "pd", "hp", "nlp", "dhn"])
@pytest.mark.parametrize("first", [1, 5, 8])
def test_interpolation_is_exact_for_all_that_the_basis_holds(monkeypatch, held, kinds, first):
    monkeypatch.setattr(waves, "HELD", held)
    axes, random = wave_box(kinds, [first, 6, 3][: len(kinds)]), np.random.default_rng(first)
    functions = [member(axis, a) for a, axis in enumerate(axes)]
    nodes = [axis.nodes(np.arange(axis.size)) for axis in axes]
    values = on_grid(functions, nodes)
    points = [np.append(random.uniform(a.low, a.high, 5), [a.low, a.high]) for a in axes]
    found, used = waves.sample(values, axes, points)
    np.testing.assert_allclose(found, on_grid(functions, points), atol=1e-11)
    assert used == (values.min(), values.max())
    expected = math.prod(f(at) for f, at in zip(functions, points, strict=True))
    np.testing.assert_allclose(waves.sample_scattered(values, axes, points), expected, atol=1e-11)
    on_nodes, _ = waves.sample(values, axes, [at[::-2] for at in nodes])
    assert (on_nodes == values[(slice(None, None, -2),) * len(axes)]).all()


@pytest.mark.mpi
@pytest.mark.parametrize("kinds", [*"pndlh", "pd", "hn", "nlp"])
def test_the_gradient_energy_is_the_integral_of_the_slopes(monkeypatch, comm, kinds):
    monkeypatch.setattr(wave_energy, "AT_ONCE", 30)
    axes = wave_box(kinds, [9, 8, 4][: len(kinds)])
    functions = [member(axis, a) for a, axis in enumerate(axes)]
    with meshed(axes) as mesh:
        block = on_grid(functions, mesh.coordinates)
        found = comm.allreduce(wave_energy.WaveEnergy(mesh, Medium(axes, 2.0))(block))
    squares, slopes = [], []
    for axis, f in zip(axes, functions, strict=True):
        index = np.arange(axis.size)
        x, weights = axis.nodes(index), axis.weights(index)
        squares.append(weights @ f(x) ** 2)
        if axis.periodic or not any(axis.dirichlet):
            # The shortest wave has no slope at the nodes, yet L damps it.
            slopes.append(-weights @ (f(x) * f(x, 2)))
        else:
            slopes.append(weights @ f(x, 1) ** 2)
    shares = (a.diffusion * s / q for a, s, q in zip(axes, slopes, squares, strict=True))
    assert found == pytest.approx(2 * math.prod(squares) * sum(shares), rel=1e-12)
