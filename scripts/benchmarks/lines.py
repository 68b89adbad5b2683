"""The stiff cases as SciPy's BDF takes them: on parcut's nodes, with sparse Jacobians by hand."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

import parcut
from parcut.space.grid import lobatto
from parcut.space.grid.axis import axes_of
from parcut.space.grid.lobatto import Array


class Lines(NamedTuple):
    rates: Callable[[float, Array], Array]
    jacobian: Any
    """A matrix, or a function like ``rates`` that gives one."""


class Elements:
    """Matrices on the case's nodes. Coefficients are formulas, taken at each cell's own points."""

    def __init__(self, case: parcut.Case) -> None:
        values, slopes, weights, points = [], [], [], {}
        for axis in (axes := axes_of(case)[::-1]):
            (at, weight), cells, r = lobatto.rule(axis.degree), np.arange(axis.cells), axis.degree
            low, width = axis.borders(cells)[:, None], axis.widths(cells)[:, None]
            at, weight = (at - at[0]) / np.ptp(at), weight / weight.sum()
            nodes = (r * cells[:, None] + np.arange(r + 1)).ravel()
            values.append(sparse.eye(axis.size, format="csr")[nodes])
            powers = np.vander(at, increasing=True)
            slope = powers[:, :-1] * np.arange(1, r + 1) @ np.linalg.inv(powers)[1:]
            slopes.append(sparse.kron(sparse.diags(1 / width[:, 0]), slope) @ values[-1])
            weights.append((width * weight).ravel())
            points[axis.name] = (low + width * np.clip(at, 1e-9, 1 - 1e-9)).ravel()
        grids = np.meshgrid(*points.values(), indexing="ij")
        self._points = {name: grid.ravel() for name, grid in zip(points, grids, strict=True)}
        self.weights, self.values = reduce(np.kron, weights), reduce(sparse.kron, values).tocsr()
        self.slopes = [
            reduce(sparse.kron, [*values[:a], slopes[a], *values[a + 1 :]]).tocsr()
            for a in range(len(axes))
        ]
        self.along_x = values[-1].T @ weights[-1]

    def _weighted(self, coefficient: Any) -> Array:
        return self.weights * (coefficient(self._points) if callable(coefficient) else coefficient)

    def mass(self, coefficient: Any = 1.0) -> Array:
        return self.values.T @ self._weighted(coefficient)

    def operator(self, diffusion: Any, mass: Array) -> Any:
        weighted = sparse.diags(self._weighted(diffusion))
        return (sparse.diags(-1 / mass) @ sum(d.T @ weighted @ d for d in self.slopes)).tocsr()


def _heat(case: parcut.Case, walls: Sequence[tuple[Any, float, float]]) -> Lines:
    """Each wall has its nodes, h and the ambient temperature."""
    elements, field = Elements(case), case.fields[0]
    mass = elements.mass(field.capacity)
    loss, gain = np.zeros_like(mass), elements.mass(field.source or 0.0)
    for nodes, h, ambient in walls:
        area = elements.along_x if case.dimension > 1 else 1
        loss[nodes] += h * area
        gain[nodes] += h * area * ambient
    matrix = (elements.operator(field.diffusion[0], mass) - sparse.diags(loss / mass)).tocsr()
    return Lines(lambda t, u: matrix @ u + gain / mass, matrix.tocsc())


def _radiation(case: parcut.Case) -> Lines:
    plain, mass = _heat(case, []), Elements(case).mass(case.fields[0].capacity)

    def rates(t: float, u: Array) -> Array:
        found, sun = plain.jacobian @ u, 0.88 * 1361 * max(np.cos(2 * np.pi * t / 2.55024e6), 0)
        found[0] += (sun - 0.95 * 5.67e-8 * u[0] ** 4) / mass[0]
        found[-1] += 0.018 / mass[-1]
        return found

    def jacobian(t: float, u: Array) -> Any:
        slope = -4 * 0.95 * 5.67e-8 * u[0] ** 3 / mass[0]
        return plain.jacobian + sparse.csc_matrix(([slope], ([0], [0])), plain.jacobian.shape)

    return Lines(rates, jacobian)


def _binding(case: parcut.Case, on: float, sites: float, off: float) -> Lines:
    """A field that diffuses is bound to sites, and comes off again."""
    elements, field = Elements(case), case.fields[0]
    free = np.ones_like(mass := elements.mass())
    free[[0, -1]] = field.boundary[0][0].kind != "dirichlet"
    matrix = sparse.diags(free) @ elements.operator(field.diffusion[0], mass)

    def rates(t: float, u: Array) -> Array:
        a, b = u.reshape(2, -1)
        rate = on * a * (sites - b) - off * b
        return np.concatenate([matrix @ a - free * rate, rate])

    def jacobian(t: float, u: Array) -> Any:
        a, b = u.reshape(2, -1)
        by_a, by_b, diagonal = on * (sites - b), -on * a - off, sparse.diags
        top = [matrix - diagonal(free * by_a), diagonal(-free * by_b)]
        return sparse.bmat([top, [diagonal(by_a), diagonal(by_b)]], "csc")

    return Lines(rates, jacobian)


def _grains(case: parcut.Case) -> Lines:
    elements = Elements(case)
    mass = elements.mass(case.fields[0].capacity)
    matrix, speed = elements.operator(400.0, mass), elements.mass() / mass
    both, speeds = sparse.block_diag([matrix] * 2, "csr"), np.tile(speed, 2)

    def rates(t: float, u: Array) -> Array:
        return both @ u + speeds * u * (1 - u * u - 3 * np.roll(u, len(mass)) ** 2)

    def jacobian(t: float, u: Array) -> Any:
        other, n = np.roll(u, len(mass)), len(mass)
        across = (-6 * speeds * u * other)[:n]
        own = speeds * (1 - 3 * u * u - 3 * other * other)
        return (both + sparse.diags([across, own, across], [-n, 0, n])).tocsc()

    return Lines(rates, jacobian)


def _spinodal(case: parcut.Case) -> Lines:
    elements, rt, omega = Elements(case), 8.314 * 748.15 / 7.1e-6, 20100 / 7.1e-6
    laplacian = elements.operator(1.0, elements.mass())

    def rates(t: float, c: Array) -> Array:
        force = rt * np.log(c / (1 - c)) + omega * (1 - 2 * c) - 1e-10 * (laplacian @ c)
        return 1e-32 * (laplacian @ force)

    def jacobian(t: float, c: Array) -> Any:
        curvature = sparse.diags(rt / (c * (1 - c)) - 2 * omega)
        return (1e-32 * laplacian @ (curvature - 1e-10 * laplacian)).tocsc()

    return Lines(rates, jacobian)


def _bridge(case: parcut.Case) -> Lines:
    row = axes_of(case)[0].size
    return _heat(case, [(slice(row), 1 / 0.11, 20), (slice(-row, None), 1 / 0.06, 0)])


KT = 8.617e-2
LINES: dict[str, Callable[[parcut.Case], Lines]] = {
    "chip-stack": lambda case: _heat(case, [(-1, 1 / 3.6e-4, 318.15)]),
    "small-mesh": _grains,
    "thermal-bridge": _bridge,
    "radiation": _radiation,
    "fast-exchange": lambda case: _binding(case, 1e15, 0.1, 1e13 * np.exp(-0.1)),
    "binding": lambda case: _binding(case, 1000, 10, 100),
    "strong-trap": lambda case: _binding(
        case, 2.62e-17 * np.exp(-0.2 / KT), 6.338e25, 1e13 * np.exp(-2.5 / KT)
    ),
    "si-mobility": _spinodal,
}
