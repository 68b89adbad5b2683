"""Snapshots in 2D and 3D as a figure, with a block of panels and a colour bar for each field."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from parcut.analysis.families import family_key
from parcut.analysis.scales import Subject, axis_label, colour_scale
from parcut.analysis.views import Plane, View, planes_of, time_labels

SHAPES = (0.3, 2.0)
"""The least and the greatest height of a panel over its width. A box beyond them is stretched."""


class PlaneFigure:
    """Room for ``count`` frames of each subject. ``show`` fills it, as often as is wished."""

    def __init__(self, subjects: Sequence[Subject], count: int) -> None:
        self.figure = Figure(layout="compressed")
        self._planes = [planes_of(subject.axes) for subject in subjects]
        grid = self._grid(len(subjects), count)
        each, self._images = count * len(self._planes[0]), []
        panels = list(grid.flat)
        for spare in panels[each * len(subjects) :]:
            spare.remove()
        for number, (subject, planes) in enumerate(zip(subjects, self._planes, strict=True)):
            own = panels[number * each :][:each]
            self._images.append(
                [
                    _image(panel, plane, subject)
                    for panel, plane in zip(own, planes * count, strict=True)
                ]
            )
            self._add_bar(subject, own, rows=-(-each // grid.shape[1]))
        if len(self._planes[0]) == 1:
            _label_outside_only(panels[: each * len(subjects)], grid.shape[1])

    def show(self, views: Sequence[Sequence[View]]) -> None:
        """``views`` has the frames of each subject."""
        for frames, planes, images in zip(views, self._planes, self._images, strict=True):
            waiting = iter(images)
            for frame, label in zip(frames, time_labels(frames), strict=True):
                for plane, values in zip(planes, frame.values, strict=True):
                    image = next(waiting)
                    image.set_data(values if values.ndim == 3 else plane.pixels(values))
                    image.axes.set_title(label + _place(plane))

    def _grid(self, subjects: int, count: int) -> Any:
        planes = self._planes[0]
        widths = [1 / _shape(plane) for plane in planes]
        if len(planes) == 1 and subjects > 1 and count > 1:
            widths *= count
        elif len(planes) == 1:
            panels = subjects * count
            widths *= min(panels, 2 if widths[0] > 1.6 or panels == 4 else 3)
        rows, columns = -(-subjects * count * len(planes) // len(widths)), len(widths)
        height = (4.6 if rows * columns == 1 else 2.8) / float(np.mean(widths)) ** 0.5
        gap = 0.75 if len(planes) > 1 else 0.3
        bars = columns if count * len(planes) == 1 else 1
        self.figure.set_size_inches(
            height * sum(widths) + gap * columns + 0.9 * bars + 0.4,
            rows * (height + gap + 0.1) + 0.75,
        )
        return self.figure.subplots(rows, columns, squeeze=False, width_ratios=widths)

    def _add_bar(self, subject: Subject, panels: list[Any], rows: int) -> None:
        field = subject.field
        key, options = (
            family_key(field.spec) if len(field.members) > 1 else (panels[0].images[0], {})
        )
        bar = self.figure.colorbar(key, ax=panels, aspect=12 + 9 * rows, pad=0.02, **options)
        bar.ax.set_title(field.name)


def _image(panel: Any, plane: Plane, subject: Subject) -> Any:
    extent = (*plane.box[0], *plane.box[1])
    image = panel.imshow([[0]], extent=extent, origin="lower", **colour_scale(*subject.scale))
    panel.set(aspect="auto", box_aspect=_shape(plane))
    panel.set(xlabel=axis_label(plane.across), ylabel=plane.up.name)
    return image


def _label_outside_only(panels: list[Any], columns: int) -> None:
    for number, panel in enumerate(panels):
        if number % columns:
            panel.set(ylabel="", yticklabels=[])
        if number + columns < len(panels):
            panel.set(xlabel="", xticklabels=[])


def _shape(plane: Plane) -> float:
    width, height = (high - low for low, high in plane.box)
    return float(np.clip(height / width, *SHAPES))


def _place(plane: Plane) -> str:
    if plane.cut is None:
        return ""
    axis, node = plane.cut
    return f",  {axis.name} = {axis.nodes(np.array([node]))[0]:.4g}"
