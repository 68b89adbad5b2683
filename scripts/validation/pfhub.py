"""Two of NIST's PFHub benchmarks."""

from collections.abc import Sequence

from validation.report import Report
from validation.runs import Result, example, l2_distance, l2_error, orders

FAST = {"solver.engine": "auto", "output.history_every": 1000}
FRACTIONS = {1.01: (8.52837e-3, 9.4336e-3, 1.5383e-2), 0.99: (8.21417e-3, 7.000e-3, 0.0)}
"""The solid fraction at t = 0, 50 and 100, for a seed of so many critical radii."""


def manufactured(report: Report) -> None:
    """PFHub 7a, and its convergence in space and in time."""
    bundled = example("pfhub-7a", FAST)
    error = bundled.summary["l2_error"]
    coarse = example("pfhub-7a", FAST, {"mesh.degree": 4, "time.steps": 160})
    rows = [("as bundled", bundled), ("degree 4, 160 steps", coarse)]
    report.table(
        ["", "at the nodes", "between them"],
        [(name, result.summary["l2_error"], l2_error(result)) for name, result in rows],
    )
    report.require(error <= 4e-6, f"the error of 7a, {error:.3g}, is at most 4e-6")
    report.near("7a at degree 4", coarse.summary["l2_error"], 9.0e-5, 0.05)
    cells = (64, 96, 128, 192)
    report.table(
        ["cells along x", *cells, "order"],
        (_row(report, f"r = {r}", cells, _in_space(r, cells), r + 1) for r in (1, 2, 3, 4)),
    )
    steps, mesh = (80, 160, 320), {"mesh.degree": 4, "solver.tolerance": 1e-13}
    exact = example("pfhub-7a", FAST, mesh, {"time.steps": 640, "time.order": 6})

    def in_time(order: int) -> list[float]:
        settings = ({"time.steps": n, "time.order": order} for n in steps)
        return [l2_distance(example("pfhub-7a", FAST, mesh, each), exact) for each in settings]

    report.table(
        ["steps", *steps, "order"],
        (_row(report, f"k = {k}", steps, in_time(k), k) for k in (1, 2, 3, 4)),
    )


def _in_space(degree: int, cells: Sequence[int]) -> list[float]:
    meshes = ({"mesh.cells": [n, n // 2], "mesh.degree": degree} for n in cells)
    return [l2_error(example("pfhub-7a", FAST, mesh, {"time.steps": 160})) for mesh in meshes]


def _row(report: Report, label: str, sizes: Sequence[int], errors: list[float], order: int) -> list:
    seen = orders(sizes, errors)[-1]
    report.require(seen > order - 0.3, f"7a with {label} has order {order}: {seen:.2f}")
    return [label, *errors, f"{seen:.2f}"]


def seed(radii: float, end: float) -> Result:
    radius = f"{radii} / (3*sqrt(2)*driving_force)"
    return example("pfhub-8a", FAST, {"parameters.radius": radius, "time.end": end})


def nucleation(report: Report) -> None:
    """PFHub 8a, the solid fraction of a seed just above and just below the critical radius."""
    rows = []
    for radii, targets in FRACTIONS.items():
        result = seed(radii, 100)
        found = [s.mass / 2500 for s in result.states if s.time in (0, 50, 100)]
        for time, value, target in zip((0, 50, 100), found, targets, strict=True):
            what = f"8a with {radii} critical radii at t = {time}"
            if target:
                report.near(what, value, target, 1e-3)
            else:
                report.require(abs(value) < 1e-3 * targets[0], f"{what}: {value:.3g} is nothing")
        rows += [(str(radii), "parcut", *(f"{v:.5e}" for v in found))]
        rows += [("", "reference", *(f"{v:.5e}" for v in targets))]
    report.table(["radii", "", "t = 0", 50, 100], rows)
