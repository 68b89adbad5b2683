"""Stiff cases beside SciPy's BDF, and a large steady state by multigrid."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp
from validation.stiff import slow_case

import parcut
from benchmarks.lines import LINES, Lines
from benchmarks.rows import Row
from benchmarks.worker import call
from parcut.parallel.memory import peak_bytes
from parcut.simulation.plan import make_plan
from parcut.space.grid.lobatto import Array

ERROR = 1e-4
"""The RMS over the last state's nodes, over a field's range in the run, in the worst field."""
TOLERANCES, TIGHT = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6), 1e-8
Solver = Callable[[float], tuple[float, Array]]
"""From a tolerance to the seconds and the last state, indexed [field, node]."""


def measure(folder: Path) -> Iterator[Row]:
    totals = np.zeros(2)
    for name in LINES:
        (ours, mine), (theirs, other) = call(against_bdf, name, ranks=1)
        totals += ours, theirs
        detail = f"{ours:.3g} s at a tolerance of {mine:g}; BDF {theirs:.3g} s at {other:g}"
        yield Row(f"{name}, stepping over BDF's", ours / theirs, "×", most=3, detail=detail)
    yield Row("all of them", totals[0] / totals[1], "×", most=1, detail=f"{totals[0]:.3g} s")
    small, large = (call(steady, cells) for cells in (12, 25))
    for what in "iterations", "bytes per node":
        detail = f"{large[what]:.0f} on {large['nodes']:,} nodes, {small[what]:.0f} on a tenth"
        yield Row(f"3D steady, {what}", large[what] / small[what], "×", most=1.5, detail=detail)
    detail = f"{large['bytes'] / 1e9:.2f} GB; parcut check says {large['planned'] / 1e9:.2f}"
    yield Row("its time on two ranks", large["seconds"], " s", detail=detail)


def by_parcut(case: parcut.Case, tolerance: float) -> tuple[float, Array]:
    last = []

    def keep(state: parcut.State) -> None:
        if state.final:
            last.extend(state.fields[name].flatten() for name in case.members)

    summary = parcut.run(
        parcut.with_overrides(case, {"time.tolerance": tolerance}), observers=[keep]
    )
    return summary["seconds"]["stepping"], np.array(last)


def by_bdf(lines: Lines, first: Array, end: float, scales: Array, tolerance: float) -> Any:
    """Its tolerance is on each field's range, as parcut's is."""
    start, atol = time.perf_counter(), np.repeat(tolerance * scales, first.shape[1])
    options = {"jac": lines.jacobian, "rtol": 1e-12, "atol": atol, "t_eval": [end]}
    with np.errstate(all="ignore"):
        found = solve_ivp(lines.rates, (0, end), first.ravel(), "BDF", **options)
    last = found.y[:, -1].reshape(first.shape) if found.success else first * np.nan
    return time.perf_counter() - start, last


def fastest(solvers: list[Solver], error: Callable[[Array], float], most: float) -> Any:
    """For each, the best of three turns at the loosest tolerance that is accurate enough."""
    chosen = [next((t for t in TOLERANCES if error(each(t)[1]) <= most), TIGHT) for each in solvers]
    turns = [[each(t)[0] for each, t in zip(solvers, chosen, strict=True)] for _ in range(3)]
    return list(zip(np.min(turns, axis=0), chosen, strict=True))


def against_bdf(name: str) -> Any:
    case = slow_case(name)
    summary, state = parcut.run(case), next(states := parcut.iterate(case))
    first = np.array([state.fields[member].flatten() for member in case.members])
    states.close()
    scales = np.array([f["max"] - f["min"] for f in summary.get("fields", {"": summary}).values()])
    bdf = partial(by_bdf, LINES[name](case), first, case.time.end, scales)
    right = bdf(TIGHT)[1]

    def error(last: Array) -> float:
        return float((np.sqrt(np.mean((last - right) ** 2, axis=1)) / scales).max())

    return fastest([partial(by_parcut, case), bdf], error, ERROR)


def steady(cells: int) -> dict[str, float]:
    """A metal bar through insulation, on cell borders. Memory is beyond that of an idle rank."""
    third = cells // 3
    case = parcut.make_case(
        mesh={"domain": [[0, 0.4, 0.6, 1]] * 3, "cells": [[third, cells - 2 * third, third]] * 3},
        boundary={"z": {"low": {"dirichlet": 293}, "high": {"flux": "25*(263 - u)"}}},
        equation={"diffusion": "where(0.4 < x < 0.6 and 0.4 < y < 0.6 and z > 0.4, 400, 0.04)"},
        initial={"u": 280},
        time={"steady": True},
    )
    parcut.run(parcut.load_case("thermal-bridge-2d"))
    idle, summary = peak_bytes(), parcut.run(case)
    peak, ranks = summary["peak_memory_bytes"], summary["ranks"]
    return {
        "nodes": summary["nodes"],
        "iterations": summary["linear_solver"]["iterations"],
        "bytes per node": (peak - ranks * idle) / summary["nodes"],
        "bytes": peak,
        "planned": ranks * make_plan(case, ranks).bytes_per_rank,
        "seconds": sum(summary["seconds"].values()),
    }
