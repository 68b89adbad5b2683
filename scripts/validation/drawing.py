"""Blank figures, with no display."""

from typing import Any


def panels(columns: int, rows: int = 1, size: tuple[float, float] = (4.2, 3.2)) -> tuple[Any, Any]:
    """A figure and the flat list of its axes."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)
