"""Snapshots as a figure: profiles in 1D, fields in 2D, slices in 3D."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from parcut.analysis.scales import padded
from parcut.analysis.views import Plane, View, planes_of, profile_nodes
from parcut.space.axis import Axis

SHAPES = (0.3, 2.0)
"""The least and the greatest height of a panel over its width. A box beyond them is stretched."""


class FieldFigure:
    """Room for ``count`` frames on one scale. ``show`` fills it, as often as is wished."""

    def __init__(self, axes: Sequence[Axis], count: int, scale: tuple[float, float]) -> None:
        self.figure = Figure(layout="compressed" if len(axes) > 1 else "constrained")
        self._planes = planes_of(axes)
        self._artists: list[Any] = (
            self._images(count, scale) if self._planes else self._lines(axes[0], count, scale)
        )

    def show(self, frames: Sequence[View]) -> None:
        for frame, artist, label in zip(frames, self._artists, _labels(frames), strict=True):
            if self._planes:
                for plane, values, image in zip(self._planes, frame.values, artist, strict=True):
                    image.set_data(plane.pixels(values))
                    image.axes.set_title(label + _place(plane))
            else:
                artist.set_ydata(frame.values[0])
                artist.set_label(label)
                if len(frames) == 1:
                    artist.axes.set_title(label)
        if not self._planes and len(frames) > 1:
            self.figure.axes[0].legend(loc="upper left", bbox_to_anchor=(1, 1))

    def _lines(self, axis: Axis, count: int, scale: tuple[float, float]) -> list[Any]:
        self.figure.set_size_inches(8, 4.5)
        panel = self.figure.subplots()
        panel.set(xlabel="x", ylabel="u", xlim=(axis.low, axis.high), ylim=padded(*scale))
        panel.grid()
        colours = colormaps["viridis"](np.linspace(0.1, 0.85, count))[::-1]
        x = axis.nodes(profile_nodes(axis))
        marker = "." if len(x) <= 65 else ""
        return [
            panel.plot(x, np.zeros_like(x), color=colour, marker=marker)[0] for colour in colours
        ]

    def _images(self, count: int, scale: tuple[float, float]) -> list[Any]:
        planes = self._planes
        widths = [1 / _shape(plane) for plane in planes]
        if len(planes) == 1:
            widths *= min(count, 2 if widths[0] > 1.6 or count == 4 else 3)
        rows, columns = -(-count * len(planes) // len(widths)), len(widths)
        height = (4.6 if rows * columns == 1 else 2.8) / float(np.mean(widths)) ** 0.5
        gap = 0.75 if len(planes) > 1 else 0.3
        self.figure.set_size_inches(
            height * sum(widths) + gap * columns + 1.3, rows * (height + gap + 0.1) + 0.75
        )
        grid = self.figure.subplots(rows, columns, squeeze=False, width_ratios=widths).ravel()
        panels = list(grid[: count * len(planes)])
        for spare in grid[len(panels) :]:
            spare.remove()
        images = []
        for number, panel in enumerate(panels):
            plane = planes[number % len(planes)]
            box = plane.across.low, plane.across.high, plane.up.low, plane.up.high
            images.append(panel.imshow([[0]], extent=box, origin="lower", **_colours(*scale)))
            panel.set(aspect="auto", box_aspect=_shape(plane))
            panel.set(xlabel=plane.across.name, ylabel=plane.up.name)
            if len(planes) == 1 and number % columns:
                panel.set(ylabel="", yticklabels=[])
            if len(planes) == 1 and number + columns < count:
                panel.set(xlabel="", xticklabels=[])
        bar = self.figure.colorbar(images[0], ax=panels, aspect=12 + 9 * rows, pad=0.02)
        bar.ax.set_title("u")
        return [images[at : at + len(planes)] for at in range(0, len(images), len(planes))]


def _shape(plane: Plane) -> float:
    ratio = (plane.up.high - plane.up.low) / (plane.across.high - plane.across.low)
    return float(np.clip(ratio, *SHAPES))


def _colours(low: float, high: float) -> dict[str, Any]:
    """Two phases get two hues, with white at zero."""
    size = float(f"{max(-low, high):.3g}")
    if min(-low, high) > 0.3 * size:
        return {"cmap": "RdBu_r", "vmin": -size, "vmax": size}
    return {"cmap": "viridis", "vmin": low, "vmax": high}


def _place(plane: Plane) -> str:
    if plane.cut is None:
        return ""
    axis, node = plane.cut
    return f",  {axis.name} = {axis.nodes(np.array([node]))[0]:.4g}"


def _labels(frames: Sequence[View]) -> list[str]:
    """With as many digits as tell the times apart."""
    for digits in range(5, 18):
        labels = [f"t = {frame.time:.{digits}g}" for frame in frames]
        if len(set(labels)) == len(labels):
            break
    return labels
