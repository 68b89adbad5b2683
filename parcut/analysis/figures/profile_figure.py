"""Snapshots in 1D as a figure, with a row for each field."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from parcut.analysis.families import member_colours
from parcut.analysis.scales import Subject, axis_label, legend_label, padded
from parcut.analysis.views import View, profile_nodes, time_labels, windows

LEGEND_ENTRIES = 10


class ProfileFigure:
    """Room for ``count`` frames of each subject. ``show`` fills it, as often as is wished.

    A plain field has a curve for each time. A family has one for each member at the last time,
    and a dotted one at the first.
    """

    def __init__(self, subjects: Sequence[Subject], count: int) -> None:
        spans = [span for (span,) in windows(subjects[0].axes)]
        size = 5 + 3 * len(spans), 2 + 2.5 * len(subjects)
        self.figure = Figure(figsize=size, layout="constrained")
        self._panels = self.figure.subplots(
            len(subjects), len(spans), squeeze=False, sharex="col", sharey="row"
        )
        self._subjects = subjects
        for subject, row in zip(subjects, self._panels, strict=True):
            for panel, span in zip(row, spans, strict=True):
                _add_curves(panel, subject, count)
                panel.set(xlim=span, ylim=padded(*subject.scale))
                panel.grid()
            row[0].set_ylabel(subject.field.name)
        for panel, where in zip(self._panels[-1], ("", ", at the finest cells"), strict=False):
            panel.set_xlabel(axis_label(subjects[0].axes[0]) + where)

    def show(self, views: Sequence[Sequence[View]]) -> None:
        """``views`` has the frames of each subject."""
        for subject, frames, row in zip(self._subjects, views, self._panels, strict=True):
            labels, members = time_labels(frames), subject.field.members
            title = labels[0] if len(frames) == 1 else ""
            if len(members) > 1:
                frames = [frames[-1], frames[0]][: len(frames)]
                title = title or f"{labels[-1]} (dotted: {labels[0]})"
                labels = list(members)
            for panel in row:
                curves = (curve for frame in frames for curve in frame.values)
                for line, curve in zip(panel.lines, curves, strict=True):
                    line.set_ydata(curve)
                for line, label in zip(panel.lines, labels, strict=False):
                    line.set_label(label)
                panel.set_title(title)
            if 1 < len(labels) <= LEGEND_ENTRIES:
                lines, texts = row[-1].lines[: len(labels)], list(map(legend_label, labels))
                row[-1].legend(lines, texts, loc="upper left", bbox_to_anchor=(1, 1))


def _add_curves(panel: Any, subject: Subject, count: int) -> None:
    (axis,), members = subject.axes, len(subject.field.members)
    x = axis.nodes(profile_nodes(axis))
    if members == 1:
        for colour in colormaps["viridis"](np.linspace(0.1, 0.85, count))[::-1]:
            panel.plot(x, np.zeros_like(x), color=colour, marker="." if len(x) <= 65 else "")
        return
    for style, width in [("-", 1.5), (":", 0.9)][:count]:
        for colour in member_colours(members):
            panel.plot(x, np.zeros_like(x), style, color=colour, linewidth=width)
