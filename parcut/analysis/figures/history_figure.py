"""The history of one run, or those of several, as a figure."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from parcut.analysis.families import member_colours
from parcut.analysis.run import Run
from parcut.analysis.scales import legend_label, padded, printable, value_range
from parcut.analysis.selection import all_fields, select
from parcut.case import Case
from parcut.output.history import columns_of, range_columns
from parcut.space.grid.lobatto import Array

BINS = 1500
DECADES = 6
"""The most on a logarithmic time axis."""
OWN_PANELS = 4
"""Up to so many fields, integrals, probes or flows have panels of their own. More share them."""
LEGEND_ENTRIES = 9
RUN_ENTRIES = 24
"""The most runs that a legend names."""
LABEL_LETTERS = 110

History = Mapping[str, Array]


class Panel(NamedTuple):
    title: str
    curves: History
    bounds: Sequence[float] = ()


def history_figure(history: History, case: Case, summary: Mapping[str, Any]) -> Figure:
    contents = list(_panels(history, case, summary))
    figure, panels, lowest = _layout(len(contents))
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
    for panel in lowest:
        panel.set_xlabel(label)
    return figure


def comparison_figure(runs: Mapping[str, Run], field: str | None) -> Figure:
    """A panel for each quantity that any run has, with a curve for each run."""
    curves = [dict(_compared(run, field)) for run in runs.values()]
    titles = list(dict.fromkeys(title for own in curves for title in own))
    figure, panels, lowest = _layout(len(titles))
    logarithmic = all(
        run.case.time.begin == 0 and spans_decades(run.history, run.case) for run in runs.values()
    )
    for title, panel in zip(titles, panels, strict=True):
        shown = []
        for run, own, colour in zip(runs.values(), curves, member_colours(len(runs)), strict=True):
            if title in own:
                time, values = _thinned(run.history["time"], own[title], logarithmic)
                panel.plot(time, values, color=colour, marker="." * (len(time) <= 50), linewidth=1)
                shown.append(values)
        panel.set_title(title, parse_math=False)
        panel.grid()
        _scale(panel, title, np.concatenate(shown))
    if logarithmic:
        end = max(run.history["time"][-1] for run in runs.values())
        start = min(run.history["time"][1] for run in runs.values())
        panels[0].set(xscale="log", xlim=(max(start, end / 10**DECADES), 1.3 * end))
    for panel in lowest:
        panel.set_xlabel("t")
    add_run_legend(figure, [label + _state(run) for label, run in runs.items()])
    return figure


def add_run_legend(figure: Figure, labels: Sequence[str]) -> None:
    """Below the panels. The runs have the colours of ``member_colours``."""
    lines = [Line2D([], [], color=colour) for colour in member_colours(len(labels))]
    texts = [legend_label(printable(label[-LABEL_LETTERS:])) for label in labels[:RUN_ENTRIES]]
    more = f"the first {len(texts)} of {len(labels)} runs" if len(texts) < len(labels) else None
    width, height = figure.get_size_inches()
    # In inches, a small letter is about 0.07 wide and a line 0.19 high.
    columns = int(np.clip(width // (0.07 * max(map(len, texts)) + 0.6), 1, len(texts)))
    room = 0.19 * (-(-len(texts) // columns) + bool(more)) + 0.2
    figure.set_size_inches(width, height + room)
    share = room / (height + room)
    figure.set_layout_engine("constrained", rect=(0, share, 1, 1 - share))
    legend = figure.legend(
        lines[: len(texts)], texts, loc="lower center", ncols=columns, fontsize="small", title=more
    )
    for text in legend.get_texts():
        text.set_parse_math(False)


def _state(run: Run) -> str:
    return "" if run.summary and run.summary["status"] == "finished" else f" ({status_of(run)})"


def status_of(run: Run) -> str:
    return run.summary["status"] if run.summary else "unfinished"


def _layout(count: int) -> tuple[Figure, list[Any], list[Any]]:
    """A figure with so many panels, and those of them that have none below."""
    columns = 4 if count in (7, 8) or count > 9 else 3
    rows = -(-count // columns)
    figure = Figure(figsize=(3.67 * columns, 2.7 * rows + 0.6), layout="constrained")
    panels = list(figure.subplots(rows, columns, sharex=True).flat)
    for spare in panels[count:]:
        spare.remove()
    for panel in (lowest := panels[max(count - columns, 0) : count]):
        panel.tick_params(labelbottom=True)
    return figure, panels[:count], lowest


def _compared(run: Run, name: str | None) -> Iterator[tuple[str, Array]]:
    """A family has the extremes and the summed mass of its members."""
    history, case = run.history, run.case
    if np.isfinite(history["energy"]).any():
        yield "energy", history["energy"]
    fields = all_fields(case)[:OWN_PANELS] if name is None else [select(case, name, "--field")]
    for field in fields:
        columns = zip(*(range_columns(case, member) for member in field.members), strict=True)
        totals: dict[str, Any] = {"min": np.min, "max": np.max, "mass": np.sum}
        for (measure, total), own in zip(totals.items(), columns, strict=True):
            yield f"{measure} of {field.name}", total([history[each] for each in own], axis=0)
    for kind, curves in _observables(history, case).items():
        yield from ((_title(kind, name), values) for name, values in curves.items())
    yield "time step", _step_lengths(history)


def _observables(history: History, case: Case) -> dict[str, History]:
    """By kind. One that a resume dropped from the case is still in the history."""
    kinds = {kind: list(names) for kind, names in case.output.observables.items()}
    known = set(columns_of(case))
    kinds["integrals"] += [name for name in history if name not in known]
    return {
        kind: {name: history[name] for name in names if name in history}
        for kind, names in kinds.items()
    }


def _title(kind: str, name: str) -> str:
    return name if kind == "integrals" else f"{kind.removesuffix('s')} {name}"


def _step_lengths(history: History) -> Array:
    """The first row has had no step."""
    return np.where(history["dt"] > 0, history["dt"], np.nan)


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
    for kind, observed in _observables(history, case).items():
        if len(observed) > OWN_PANELS:
            yield Panel(kind, observed)
        else:
            yield from (Panel(_title(kind, name), {name: observed[name]}) for name in observed)
    yield Panel("time step", {"dt": _step_lengths(history)})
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
    panel.set_title(content.title, parse_math=False)
    panel.grid()
    _scale(panel, content.title, np.concatenate([values for _, values in curves.values()]))
    _mark_bounds(panel, content.bounds)
    if 1 < len(curves) <= LEGEND_ENTRIES:
        shown = panel.lines[: len(curves) + 1]
        labels = [legend_label(line.get_label()) for line in shown]
        legend = panel.legend(shown, labels, fontsize="small", ncols=1 + (len(shown) > 4))
        for text in legend.get_texts():
            text.set_parse_math(False)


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
    for line in panel.lines:
        line.set_visible(False)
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
