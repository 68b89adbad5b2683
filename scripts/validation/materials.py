"""Layers, convection, radiation and graded meshes, against exact solutions."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

import parcut
from parcut.model.model import Model
from parcut.space.grid.lobatto import Array
from validation import material_cases as cases
from validation.manufactured import QUADRATIC, WAVE
from validation.report import Report
from validation.runs import l2_error, orders, solve

ENGINES = ("mfn", "chebyshev", "spectral")


def time_errors(dimension: int, steps: Sequence[int], **time: Any) -> list[float]:
    """Elements of degree 2 hold the solution exactly."""
    made = (cases.manufactured(QUADRATIC, [[1, 1]] * dimension, 2, steps=n, **time) for n in steps)
    return [l2_error(solve(case)) for case in made]


def space_errors(dimension: int, degree: int, cells: Sequence[int]) -> list[float]:
    """``cells`` are those of each stretch."""
    time = {"end": 0.02, "steps": 8, "order": 5}
    made = (cases.manufactured(WAVE, [[n, n]] * dimension, degree, **time) for n in cells)
    return [l2_error(solve(case)) for case in made]


def largest_error(case: parcut.Case, exact: cases.Solution) -> float:
    result = solve(case)
    return float(abs(result.u - exact(result.states[-1].coordinates[0])).max())


def heat_missed(engine: str, operator: str = "matrix-free") -> float:
    """The change in mass less the heat that came in, over that heat."""
    case, heat = cases.heated_block(engine, operator)
    masses = [state.mass for state in parcut.iterate(case)]
    return abs((masses[-1] - masses[0]) / heat - 1)


def radiating_slab(strength: float, start: float, ambient: float, **time: Any) -> parcut.Case:
    return parcut.make_case(
        mesh={"domain": [[0, 1]], "cells": 4, "degree": 3},
        boundary={"x": {"high": {"flux": f"{strength}*({ambient}^4 - u^4)"}}},
        initial={"u": start},
        time={"end": 1} | time,
        solver={"engine": "spectral"},
    )


def implicit_slab(strength: float, start: float, ambient: float) -> Array:
    """The same nodes at the end, by SciPy's Radau method."""
    case = radiating_slab(strength, start, ambient, steps=1)
    stiffness, mass = Model(case).parts[0].medium.line(0)

    def rate(time: float, u: Array) -> Array:
        heat = -(stiffness @ u)
        heat[-1] += strength * (ambient**4 - u[-1] ** 4)
        return np.asarray(heat / mass)

    first = np.full(len(mass), float(start))
    return np.asarray(solve_ivp(rate, (0, 1), first, "Radau", rtol=1e-8, atol=1e-10).y[:, -1])


def convergence(report: Report) -> None:
    """Orders in 3D with layers, smooth coefficients, stretches, convection and radiation."""

    def row(label: str, sizes: Sequence[int], errors: list[float], order: int) -> list[Any]:
        seen = orders(sizes, errors)[-1]
        report.require(seen > order - 0.2, f"materials, {label} has order {order}: {seen:.2f}")
        return [label, *errors, f"{seen:.2f}"]

    def in_time(steps: Sequence[int]) -> Iterator[list[Any]]:
        for k in range(1, 6):
            yield row(f"adams, k = {k}", steps, time_errors(3, steps, order=k), k)

    steps, cells = (40, 80, 160, 320), (1, 2, 4)
    report.table(["steps", *steps, "order"], in_time(steps))
    in_space = (row(f"r = {r}", cells, space_errors(3, r, cells), r + 1) for r in range(1, 6))
    report.table(["cells per stretch", *cells, "order"], in_space)


def exact(report: Report) -> None:
    """Largest errors at the nodes, the balance of heat, and a source that is 1 nm wide."""

    def row(label: str, target: float, errors: Sequence[float | None]) -> list[Any]:
        worst = max(error for error in errors if error is not None)
        report.require(worst <= target, f"{label} is within {target:g}: {worst:.2g}")
        return [label, *("refuses" if error is None else error for error in errors)]

    def rows() -> Iterator[list[Any]]:
        yield row("steady wall", 1e-9, [largest_error(*cases.composite_wall(e)) for e in ENGINES])
        yield row("contact", 1e-8, [largest_error(*cases.contact(e)) for e in ENGINES])
        for biot in (0.01, 1, 1e4):
            errors = [largest_error(*cases.cooling_slab(biot, e)) for e in ENGINES]
            yield row(f"slab, Biot {biot:g}", 1e-8, errors)
        yield row("balance of heat", 1e-10, [*map(heat_missed, ENGINES[:2]), None])

    report.table(["problem", *ENGINES], rows())
    case = cases.narrow_source()
    summary = solve(case).summary
    report.near("the narrow source's mass", summary["mass"], 1e20, 1e-3)
    report.require(not summary["warnings"], "the narrow source warns of nothing")
    found = [case.mesh.cells[0], summary["engine"], f"{summary['mass']:.6g}"]
    report.table(["cells", "engine", "mass", "warnings"], [[*found, len(summary["warnings"])]])


def radiation(report: Report) -> None:
    """A slab with the flux s·(T⁴ - u⁴) is within 1% of an implicit solver's, or warns."""
    ways: list[dict[str, Any]] = [{"steps": 4}, {"steps": 30}, {"steps": 300}, {}]

    def rows() -> Iterator[list[Any]]:
        for slab in [(0.1, 1, 0.3), (1, 1, 0.3), (10, 1, 0.3), (1, 0.1, 1), (10, 0.1, 1)]:
            reference, cells = implicit_slab(*slab), []
            for time in ways:
                result = solve(radiating_slab(*slab, **time))
                error, warned = abs(result.u - reference).max(), result.summary["warnings"]
                holds = error < 1e-2 or warned if time else error < 1e-3 and not warned
                report.require(bool(holds), f"radiation {slab}, {time}: error {error:.2g}")
                cells.append(f"{error:.0e}" + ", warns" * bool(warned))
            yield [", ".join(map(str, slab)), *cells]

    report.table(["s, first u, T", "4 steps", "30 steps", "300 steps", "adaptive"], rows())
