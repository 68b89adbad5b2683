"""The paper's figures."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

import parcut
from validation import published
from validation.drawing import panels
from validation.paper_tables import LOGARITHMIC, SMOOTH, converged
from validation.report import Report
from validation.runs import Result, example, solve

UNCUT = {"equation.bounds": "none"}


def until_failure(name: str, settings: dict[str, Any]) -> tuple[parcut.State, str]:
    """The last state that a run reaches, and the error that ends it, if one does."""
    seen: dict[str, parcut.State] = {}
    try:
        solve(parcut.load_case(name, settings), lambda s: seen.update(s=replace(s, u=s.u.copy())))
    except parcut.RunError as error:
        return seen["s"], str(error)
    return seen["s"], ""


def error_profile(report: Report) -> None:
    """Example 4.1, the error at T = 1 and the cut-off in each step, for r = k = 4."""
    figure, (left, right) = panels(2)
    x, totals = np.linspace(-1, 1, 1601), []
    for cells in (20, 40, 80):
        result = example(SMOOTH, {"mesh.cells": cells, "time.steps": 100})
        error = abs(result.at([x]) - converged(SMOOTH).at([x]))
        left.semilogy(x, np.maximum(error, 1e-13), linewidth=0.7, label=f"M = {cells}")
        _draw_cutoff(right, result, f"M = {cells}")
        cutoff = result.series("cutoff")
        totals.append((cells, float(error.max()), float(cutoff.max()), float(cutoff.sum())))
    left.set(xlabel="x", ylabel="|error| at T = 1")
    left.legend(loc="upper left")
    right.get_legend().remove()
    report.table(["M", "largest error", "largest cut-off", "sum of cut-offs"], totals)
    cutoffs = [cutoff for *_, cutoff in totals]
    report.require(cutoffs[0] > cutoffs[1] > cutoffs[2] > 0, "finer meshes are cut off less in all")
    report.figure("paper-error-profile", figure)


def flory_huggins(report: Report) -> None:
    """Example 4.2 with h = τ = 1/100 and r = k = 2, without and with the cut-off."""
    settings = {"mesh.cells": 200, "mesh.degree": 2, "time.steps": 100, "time.order": 2}
    last, message = until_failure(LOGARITHMIC, settings | UNCUT)
    result, exact = example(LOGARITHMIC, settings), converged(LOGARITHMIC)
    print(f"Without the cut-off: {message}\n")
    report.require("not finite" in message, "Flory-Huggins fails without the cut-off")
    x = result.states[-1].coordinates[0]
    error = float(abs(result.u - exact.at([x])).max())
    print(f"With it, the largest error is {error:.2e}.\n")
    report.require(error < 1e-2, f"with the cut-off the error, {error:.2g}, is below 1e-2")
    figure, (left, middle, right) = panels(3, size=(3.5, 3))
    left.plot(x, last.u, linewidth=0.8)
    left.axhline(1, color="red", linewidth=0.8, label="ln(1 - u) ends here")
    title = f"no cut-off: last state, t = {last.time:.2g}"
    left.set(xlabel="x", ylabel="u", xlim=(-1, -0.4), ylim=(0.996, 1.0012), title=title)
    left.legend(loc="lower left")
    middle.plot(x, exact.at([x]), "k", label="converged")
    middle.plot(x[::5], result.u[::5], ".", label="cut-off")
    middle.set(xlabel="x", ylabel="u", title="cut-off: T = 1")
    middle.legend(loc="center left", fontsize=8)
    _draw_cutoff(right, result, "h = τ = 1/100")
    report.figure("paper-flory-huggins", figure)


def circle(report: Report) -> None:
    """Example 4.3, the shrinking circle. Curvature flow takes area/π from 1.2 to 1.18."""
    fast = {"solver.engine": "chebyshev", "output.history_every": 500}
    stabilised = {"time.scheme": "etdrk2", "time.stabilization": published.KAPPA / 0.01**2}
    runs = {
        "cut-off, k = 2, τ = ε²/5": example("circle-2d", fast),
        "cut-off, k = 4, τ = ε²/20": example(
            "circle-2d", fast, {"time.order": 4, "time.steps": 2000}
        ),
        "ETD-RK2, τ = ε²/5": example("circle-2d", fast, stabilised),
    }
    first = next(parcut.iterate(parcut.load_case("circle-2d", fast))).u.copy()
    ours, _, theirs = (_area(result.u) for result in runs.values())
    report.near("the area at the start", _area(first), 1.2004, 1e-4)
    report.near("the area with the cut-off", ours, 1.185, 1e-3)
    report.near("the area by ETD-RK2", theirs, 1.2004, 1e-4)
    rows = [(name, f"{_area(r.u):.4f}") for name, r in runs.items()]
    report.table(["", "area/π"], rows)
    _, message = until_failure("circle-2d", fast | UNCUT)
    print(f"Without the cut-off: {message}\n")
    report.require("not finite" in message, "the circle fails without the cut-off")
    figure, axes = panels(3, size=(3.3, 3.1))
    for panel, (name, result) in zip(axes, runs.items(), strict=True):
        shown = {"vmin": -2, "vmax": 2, "cmap": "RdBu_r", "interpolation": "nearest"}
        window, extent = slice(290, 330), [math.pi * node / 250 for node in (289.5, 329.5)] * 2
        change = (result.u - first)[window, window]
        image = panel.imshow(change, origin="lower", extent=extent, **shown)
        panel.set_title(name)
    figure.colorbar(image, ax=axes, label="u(T) - u(0)", shrink=0.8)
    report.figure("paper-circle", figure)


def _area(u: np.ndarray) -> float:
    """Of the positive phase in the box (0, 2π)², over π."""
    return 4 * math.pi * float(np.mean(u > 0))


def _draw_cutoff(panel: Any, result: Result, label: str) -> None:
    cutoff = result.series("cutoff")
    panel.semilogy(np.where(cutoff > 1e-13, cutoff, np.nan), ".", markersize=3, label=label)
    panel.set(xlabel="step", ylabel="cut-off")
    panel.legend()
