"""Two fields that drive each other, against solutions that owe nothing to parcut."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import fft, integrate, linalg

import parcut
from parcut.parallel.libraries import mpi
from parcut.space.grid.lobatto import Array
from validation.report import Report
from validation.runs import orders

ENGINES = ("mfn", "chebyshev", "spectral")
STEPS = (40, 80)
DIFFUSION = {"a": 0.3, "b": 0.05}
COUPLING = np.array([[-0.5, 2.0], [-1.5, 0.25]])
WAVES = 48
"""Of the independent solver, along each axis."""


class Pair(NamedTuple):
    """Fields a and b on the square [0, π]², up to t = 1."""

    tables: Mapping[str, Mapping[str, Any]]
    solution: Callable[[Array, Array], Array]
    """Both at the end, [field, y, x], on the grid of these x and y."""


def _linear_solution(x: Array, y: Array) -> Array:
    """The wave keeps its shape, so its two amplitudes obey a linear system."""
    amplitudes = linalg.expm(COUPLING - 2 * np.diag([*DIFFUSION.values()])) @ [1, 0.5]
    return np.asarray(amplitudes[:, None, None] * np.outer(np.cos(y), np.cos(x)))


@cache
def _nonlinear_waves() -> Array:
    """By Fourier collocation and SciPy's DOP853, on the square mirrored in its walls.

    a is odd in x and even in y, and b the other way round, which the reactions preserve.
    """
    y, x = np.ix_(*[2 * np.pi * np.arange(WAVES) / WAVES] * 2)
    squares = fft.fftfreq(WAVES, 1 / WAVES) ** 2
    rates = -np.multiply.outer([*DIFFUSION.values()], squares[:, None] + squares)

    def change(t: float, flat: Array) -> Array:
        a, b = both = flat.reshape(rates.shape)
        reactions = a * (1 - a**2 - 2 * b**2), b * (2 * a**2 - b**2 - 0.5)
        return np.ravel(fft.ifft2(rates * fft.fft2(both)).real + reactions)

    first = np.ravel([np.sin(x) * (0.6 + 0.2 * np.cos(y)), np.sin(y) * (0.5 - 0.2 * np.cos(x))])
    last = integrate.solve_ivp(change, (0, 1), first, "DOP853", [1], rtol=1e-13, atol=1e-14).y
    return np.asarray(fft.fft2(last.reshape(rates.shape), norm="forward"))


def _nonlinear_solution(x: Array, y: Array) -> Array:
    along_x, along_y = (np.exp(1j * np.outer(at, fft.fftfreq(WAVES, 1 / WAVES))) for at in (x, y))
    return np.asarray((along_y @ _nonlinear_waves() @ along_x.T).real)


PAIRS = {
    "linear": Pair(
        {
            "a": {"initial": "cos(x)*cos(y)", "reaction": "{}*a + {}*b".format(*COUPLING[0])},
            "b": {"initial": "cos(x)*cos(y)/2", "reaction": "{}*a + {}*b".format(*COUPLING[1])},
        },
        _linear_solution,
    ),
    "nonlinear": Pair(
        {
            "a": {
                "initial": "sin(x)*(0.6 + 0.2*cos(y))",
                "reaction": "a*(1 - a^2 - 2*b^2)",
                "boundary": {"x": {"dirichlet": 0}},
            },
            "b": {
                "initial": "sin(y)*(0.5 - 0.2*cos(x))",
                "reaction": "b*(2*a^2 - b^2 - 0.5)",
                "boundary": {"y": {"dirichlet": 0}},
            },
        },
        _nonlinear_solution,
    ),
}


def error(pair: Pair, engine: str, **time: Any) -> float:
    """The largest at the nodes of both fields. Collective on the world."""
    case = parcut.make_case(
        mesh={"domain": [[0, np.pi]] * 2, "cells": 4, "degree": 10},
        fields={name: {"diffusion": DIFFUSION[name], **own} for name, own in pair.tables.items()},
        time={"end": 1} | time,
        solver={"engine": engine, "tolerance": 1e-13},
    )
    found = 0.0
    for state in parcut.iterate(case):
        if state.final:
            both = np.array([state.fields[name] for name in pair.tables])
            found = float(abs(both - pair.solution(*state.coordinates)).max())
    return float(mpi().COMM_WORLD.allreduce(found, mpi().MAX))


def convergence(pair: Pair, engine: str, k: int, steps: Sequence[int]) -> tuple[float, float]:
    """The error with the most steps, and the order observed there."""
    errors = [error(pair, engine, steps=count, order=k) for count in steps]
    return errors[-1], orders(steps, errors)[-1]


def study(report: Report) -> None:
    """The largest error of two coupled fields after 80 steps, and the order from 40 to 80."""

    def entry(name: str, engine: str, k: int) -> str:
        found, order = convergence(PAIRS[name], engine, k, STEPS)
        report.require(abs(order - k) < 0.15, f"{name}, {engine}: order {order:.2f} is {k}")
        return f"{found:.1e} ({order:.2f})"

    ks = range(1, 5)
    rows = ([n, e, *(entry(n, e, k) for k in ks)] for n in PAIRS for e in ENGINES)
    report.table(["pair", "engine", *(f"k = {k}" for k in ks)], rows)
