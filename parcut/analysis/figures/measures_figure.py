"""What ``parcut measure`` found, for one run or for several, as a figure."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from parcut.analysis.families import member_colours
from parcut.analysis.figures.history_figure import add_run_legend
from parcut.analysis.measures.growth import Growth

TITLES = {"count": "number of particles", "mean_radius": "mean radius", "length": "length"}
DISTRIBUTIONS = 4
"""The most times at which one run's sizes are shown."""


def measures_figure(growths: Mapping[str, Growth]) -> Figure:
    figure = Figure(figsize=(9, 7), layout="constrained")
    *panels, sizes = figure.subplots(2, 2).flat
    for panel, (quantity, title) in zip(panels, TITLES.items(), strict=True):
        _draw_growth(panel, growths, quantity, title)
    first, *others = growths.values()
    if others:
        for growth, colour in zip(growths.values(), member_colours(len(growths)), strict=True):
            _draw_sizes(sizes, growth.radii[-1], colour)
        add_run_legend(figure, list(growths))
    else:
        _draw_sizes_in_time(sizes, first)
    when = ", at the last time" * bool(others)
    sizes.set(title=f"sizes{when}", xlabel="radius / mean radius", ylabel="probability density")
    return figure


def _draw_growth(panel: Any, growths: Mapping[str, Growth], quantity: str, title: str) -> None:
    fits = []
    for growth, colour in zip(growths.values(), member_colours(len(growths)), strict=True):
        age, values = growth.times - growth.origin, growth.values[quantity]
        if (shown := (age > 0) & (values > 0)).any():
            panel.loglog(age[shown], values[shown], "o", color=colour, markersize=3.5)
        if fit := growth.fit(quantity):
            ends = np.array([fit.first, fit.last]) - growth.origin
            panel.plot(ends, fit.factor * ends**fit.exponent, color=colour, linewidth=1)
            fits.append(fit)
    if fits:
        exponents = [fit.exponent for fit in fits]
        spread = f" ± {np.std(exponents, ddof=1):.3f}" if len(fits) > 1 else ""
        first, last = min(fit.first for fit in fits), max(fit.last for fit in fits)
        title += f"\nexponent {np.mean(exponents):.3f}{spread}, t = {first:.4g} to {last:.4g}"
    origins = {growth.origin for growth in growths.values()}
    panel.set(title=title, xlabel="t" if origins == {0} else "time since the start")
    panel.grid()


def _draw_sizes_in_time(panel: Any, growth: Growth) -> None:
    """Within the range of the fits, where the curves coincide if the growth is self-similar."""
    filled = np.array([len(radii) > 0 for radii in growth.radii])
    fitted = filled & (growth.fitted > 0)
    (usable,) = np.nonzero(fitted if fitted.any() else filled)
    count = min(DISTRIBUTIONS, len(usable))
    chosen = usable[np.linspace(len(usable) - 1, 0, count).round().astype(int)][::-1]
    for n, colour in zip(chosen, colormaps["viridis"](np.linspace(0.85, 0.1, count)), strict=True):
        _draw_sizes(panel, growth.radii[n], colour, f"t = {growth.times[n]:.4g}")
    if count:
        panel.legend(fontsize="small")


def _draw_sizes(panel: Any, radii: Any, colour: Any, label: str | None = None) -> None:
    if len(radii):
        scaled = radii / radii.mean()
        bins = int(np.clip(len(radii) ** 0.5, 5, 30))
        density, edges = np.histogram(scaled, bins, (0, max(2.0, scaled.max())), density=True)
        panel.stairs(density, edges, color=colour, label=label, linewidth=1.5)
