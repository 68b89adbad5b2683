"""history.csv as a figure."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from parcut.analysis.scales import padded, value_range
from parcut.space.lobatto import Array

BINS = 1500
PANELS = {
    "energy": ("energy",),
    "mass": ("mass",),
    "range of u": ("max", "min"),
    "time step": ("dt",),
    "cut-off": ("cutoff",),
    "seconds spent stepping": ("seconds",),
}


def history_figure(history: Mapping[str, Array], bounds: list[float]) -> Figure:
    figure = Figure(figsize=(11, 6), layout="constrained")
    grid = figure.subplots(2, 3, sharex=True)
    panels = dict(zip(PANELS, grid.flat, strict=True))
    # The first row has had no step.
    columns = {**history, "dt": np.where(history["dt"] > 0, history["dt"], np.nan)}
    for title, panel in panels.items():
        curves = {name: _thinned(history["time"], columns[name]) for name in PANELS[title]}
        for (name, curve), colour in zip(curves.items(), ("C0", "C1"), strict=False):
            panel.plot(*curve, colour, label=name, marker="." if len(curve[0]) <= 50 else "")
        panel.set_title(title)
        panel.grid()
        _scale(panel, title, np.concatenate([values for _, values in curves.values()]))
    _mark_bounds(panels["range of u"], bounds)
    for panel in grid[-1]:
        panel.set_xlabel("t")
    return figure


def _thinned(time: Array, values: Array) -> tuple[Array, Array]:
    """The first and last row, and the extremes of each bin, so that no spike is lost."""
    if len(values) <= 2 * BINS:
        return time, values
    size = -(-len(values) // BINS)
    bins = np.pad(values, (0, -len(values) % size), "edge").reshape(-1, size)
    starts, missing = size * np.arange(len(bins)), np.isnan(bins)
    lowest = starts + np.where(missing, np.inf, bins).argmin(axis=1)
    highest = starts + np.where(missing, -np.inf, bins).argmax(axis=1)
    rows = np.unique(np.concatenate([[0, len(values) - 1], lowest, highest]))
    return time[rows], values[rows]


def _scale(panel: Any, title: str, values: Array) -> None:
    values = values[np.isfinite(values)]
    positive = values[values > 0]
    if not values.size:
        _remark(panel, "not recorded")
    elif title == "cut-off" and not positive.size:
        _remark(panel, "never acted")
    elif title in ("cut-off", "time step") and positive.max() > 30 * positive.min():
        panel.set_yscale("log", nonpositive="mask")
        # A value between two zeros has no line to lie on.
        panel.lines[0].set(marker=".", markersize=3)
    else:
        panel.set_ylim(padded(*value_range([values])))


def _remark(panel: Any, text: str) -> None:
    panel.lines[0].set_visible(False)
    panel.set_yticks([])
    panel.grid(False)
    panel.text(0.5, 0.5, text, transform=panel.transAxes, ha="center", va="center", color="0.4")


def _mark_bounds(panel: Any, bounds: list[float]) -> None:
    """Those near enough to show without flattening the curves."""
    low, high = panel.get_ylim()
    near = [bound for bound in bounds if 2 * low - high <= bound <= 2 * high - low]
    for number, bound in enumerate(near):
        label = "_" * number + "bounds"
        panel.axhline(bound, color="0.3", linestyle="--", linewidth=0.8, label=label)
    if near:
        panel.set_ylim(padded(*value_range(np.array(line.get_ydata()) for line in panel.lines)))
    panel.legend(loc="center right")
