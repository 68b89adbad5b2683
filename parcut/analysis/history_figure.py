"""history.csv as a figure."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from parcut.analysis.families import member_colours
from parcut.analysis.scales import legend_label, padded, value_range
from parcut.case import Case
from parcut.output.history import columns_of, range_columns
from parcut.space.grid.lobatto import Array

BINS = 1500
DECADES = 6
"""The most on a logarithmic time axis."""
OWN_PANELS = 4
"""Up to so many fields, or integrals, have panels of their own. More share them."""
LEGEND_ENTRIES = 9

History = Mapping[str, Array]


class Panel(NamedTuple):
    title: str
    curves: History
    bounds: Sequence[float] = ()


def history_figure(history: History, case: Case, summary: Mapping[str, Any]) -> Figure:
    contents = list(_panels(history, case, summary))
    columns = 4 if len(contents) in (7, 8) or len(contents) > 9 else 3
    rows = -(-len(contents) // columns)
    figure = Figure(figsize=(3.67 * columns, 2.7 * rows + 0.6), layout="constrained")
    panels = list(figure.subplots(rows, columns, sharex=True).flat)
    for spare in panels[len(contents) :]:
        spare.remove()
    time, label, first = history["time"], "t", 0
    if logarithmic := spans_decades(history, case):
        time = time - case.time.begin
        label = f"time since t = {case.time.begin:g}" if case.time.begin else label
        first = int(np.searchsorted(time, time[-1] / 10**DECADES))
    for panel, content in zip(panels, contents, strict=False):
        shown = {name: values[first:] for name, values in content.curves.items()}
        _draw(panel, content._replace(curves=shown), time[first:], logarithmic)
    if logarithmic:
        panels[0].set_xscale("log")
        panels[0].set_xlim(time[first], 1.3 * time[-1])
    for panel in panels[len(contents) - columns : len(contents)]:
        panel.set_xlabel(label)
        panel.tick_params(labelbottom=True)
    return figure


def spans_decades(history: History, case: Case) -> bool:
    """Whether the rows cover three decades, and a linear axis would squeeze most of the change.

    The first test alone would hold for any run of a thousand steps, and any adaptive one.
    """
    elapsed = history["time"] - case.time.begin
    if len(elapsed) < 8 or not elapsed[-1] >= 1000 * elapsed[1] > 0:
        return False
    has_energy = np.isfinite(history["energy"]).all()
    names = ["energy"] if has_energy else range_columns(case, case.members[0])[:2]
    change = sum(abs(np.diff(history[name])) for name in names)
    early = elapsed[1:] <= 0.05 * elapsed[-1]
    return bool(np.compress(early, change).sum() > 0.5 * np.sum(change))


def _panels(history: History, case: Case, summary: Mapping[str, Any]) -> Iterator[Panel]:
    yield Panel("energy", {"energy": history["energy"]})
    groups = {spec.name: spec.members for spec in case.fields}
    if len(groups) > OWN_PANELS:
        groups = {"all fields": case.members}
    for name, members in groups.items():
        lows, highs, masses = zip(*(range_columns(case, each) for each in members), strict=True)
        curves = {each: history[mass] for each, mass in zip(members, masses, strict=True)}
        yield Panel(f"mass of {name}" if case.has_fields else "mass", curves)
        curves = {
            "max": np.max([history[column] for column in highs], axis=0),
            "min": np.min([history[column] for column in lows], axis=0),
        }
        yield Panel(f"range of {name}", curves, _bounds(summary, members))
    # A resume may have dropped an integral from the case, and the history still has it.
    fixed = set(columns_of(case)) - set(case.output.integrals)
    integrals = {name: values for name, values in history.items() if name not in fixed}
    if len(integrals) > OWN_PANELS:
        yield Panel("integrals", integrals)
    else:
        yield from (Panel(name, {name: values}) for name, values in integrals.items())
    # The first row has had no step.
    yield Panel("time step", {"dt": np.where(history["dt"] > 0, history["dt"], np.nan)})
    yield Panel("cut-off", {"cutoff": history["cutoff"]})
    yield Panel("seconds spent stepping", {"seconds": history["seconds"]})


def _bounds(summary: Mapping[str, Any], members: Sequence[str]) -> list[float]:
    entries = (summary.get("fields", {}).get(name, summary) for name in members)
    pairs = [entry["bounds"] for entry in entries if isinstance(entry.get("bounds"), list)]
    return sorted({bound for pair in pairs for bound in pair if bound is not None})


def _draw(panel: Any, content: Panel, time: Array, logarithmic: bool) -> None:
    curves = {name: _thinned(time, values, logarithmic) for name, values in content.curves.items()}
    for (name, curve), colour in zip(curves.items(), member_colours(len(curves)), strict=True):
        marker, width = "." if len(curve[0]) <= 50 else "", 1.5 if len(curves) < 10 else 0.7
        panel.plot(*curve, color=colour, label=name, marker=marker, linewidth=width)
    panel.set_title(content.title)
    panel.grid()
    _scale(panel, content.title, np.concatenate([values for _, values in curves.values()]))
    _mark_bounds(panel, content.bounds)
    if 1 < len(curves) <= LEGEND_ENTRIES:
        shown = panel.lines[: len(curves) + 1]
        labels = [legend_label(line.get_label()) for line in shown]
        panel.legend(shown, labels, loc="best", fontsize="small", ncols=1 + (len(shown) > 4))


def _thinned(time: Array, values: Array, logarithmic: bool) -> tuple[Array, Array]:
    """The first and last row, and the extremes of each bin, so that no spike is lost."""
    count = len(values)
    if count <= 2 * BINS:
        return time, values
    spaced = np.geomspace if logarithmic else np.linspace
    starts = np.unique(spaced(1, count, BINS, endpoint=False).astype(int)) - 1
    sizes, kept = np.diff([*starts, count]), [np.array([0, count - 1])]
    for extreme in np.fmin, np.fmax:
        (hits,) = np.nonzero(values == np.repeat(extreme.reduceat(values, starts), sizes))
        first = np.searchsorted(hits, starts)
        kept.append(hits[first[first < len(hits)]])
    rows = np.unique(np.concatenate(kept))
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


def _mark_bounds(panel: Any, bounds: Sequence[float]) -> None:
    """Those near enough to show without flattening the curves."""
    low, high = panel.get_ylim()
    near = [bound for bound in bounds if 2 * low - high <= bound <= 2 * high - low]
    for bound in near:
        panel.axhline(bound, color="0.3", linestyle="--", linewidth=0.8, label="bounds")
    if near:
        panel.set_ylim(padded(*value_range(np.array(line.get_ydata()) for line in panel.lines)))
