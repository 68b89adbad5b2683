"""A run's picture files. Needs matplotlib, but no display and no MPI."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path

import numpy as np
from matplotlib import style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from parcut.analysis.field_figure import FieldFigure
from parcut.analysis.history_figure import history_figure
from parcut.analysis.run import Run
from parcut.analysis.scales import value_range
from parcut.analysis.views import view_of
from parcut.errors import RunError
from parcut.output import files
from parcut.output.folder import ANIMATION, FIELD_PICTURE, HISTORY_PICTURE, snapshot_paths
from parcut.output.snapshot_file import SnapshotFile

STILL_FRAMES = {1: 8, 2: 6, 3: 3}
"""The most in one picture, by dimension."""
ANIMATION_FRAMES = 120
STYLE = {
    "figure.dpi": 110,
    "figure.titleweight": "bold",
    "axes.titlesize": "medium",
    "axes.edgecolor": "0.4",
    "axes.formatter.limits": (-3, 5),
    "axes.formatter.useoffset": False,
    "figure.constrained_layout.h_pad": 0.06,
    "figure.constrained_layout.w_pad": 0.08,
    "grid.color": "0.9",
    "legend.edgecolor": "0.9",
}


def draw_history(run: Run) -> Path:
    bounds = [bound for bound in (run.summary or {}).get("bounds", ()) if bound is not None]
    with _drawing():
        figure = _titled(history_figure(run.history, bounds), run)
        return _save(run.folder / HISTORY_PICTURE, _rendered(figure), format="PNG")


def draw_fields(run: Run, animate: bool) -> list[Path]:
    """The still picture and the animation share one scale. With no snapshots there is neither."""
    if not (paths := snapshot_paths(run.folder)):
        return []
    stills = [view_of(frame) for frame in _spread(paths, STILL_FRAMES[run.case.dimension])]
    moving = _spread(paths, ANIMATION_FRAMES) if animate else []
    axes = SnapshotFile(paths[0]).axes
    # An animation's frames are read twice, which is cheaper than holding them all.
    views = chain(stills, map(view_of, moving))
    scale = value_range(values for view in views for values in view.values)
    with _drawing():
        picture = FieldFigure(axes, len(stills), scale)
        picture.show(stills)
        image = _indexed(_rendered(_titled(picture.figure, run)))
        written = [_save(run.folder / FIELD_PICTURE, image, format="PNG")]
        if animate:
            picture = FieldFigure(axes, 1, scale)
            _titled(picture.figure, run).set_dpi(90)
            first, *rest = _film(picture, moving)
            pause = int(np.clip(5000 // len(moving), 50, 500))
            options = {"save_all": True, "append_images": rest, "duration": pause, "loop": 0}
            written.append(_save(run.folder / ANIMATION, first, format="GIF", **options))
    return written


def _spread(paths: Sequence[Path], most: int) -> list[SnapshotFile]:
    """Evenly, from the first to the last."""
    chosen = np.linspace(0, len(paths) - 1, min(most, len(paths))).round().astype(int)
    return [SnapshotFile(paths[number]) for number in chosen]


def _film(picture: FieldFigure, frames: Sequence[SnapshotFile]) -> Iterator[Image.Image]:
    """The layout and the palette are the first frame's, so that nothing flickers."""
    palette = None
    for frame in frames:
        picture.show([view_of(frame)])
        image = _rendered(picture.figure)
        if palette is None:
            picture.figure.set_layout_engine("none")
            palette = _indexed(image)
        yield image.quantize(palette=palette, dither=Image.Dither.NONE)


@contextmanager
def _drawing() -> Iterator[None]:
    """Without the user's matplotlibrc, which may ask for LaTeX."""
    with style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def _titled(figure: Figure, run: Run) -> Figure:
    status = run.summary["status"] if run.summary else "unfinished"
    name = "".join(letter if letter.isprintable() else " " for letter in run.case.name[:60])
    figure.suptitle(name if status == "finished" else f"{name} ({status})", parse_math=False)
    return figure


def _rendered(figure: Figure) -> Image.Image:
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def _indexed(image: Image.Image) -> Image.Image:
    """A colour map has only 256 colours, so a palette loses little and saves most of the file."""
    return image.quantize(256, Image.Quantize.MEDIANCUT)


def _save(path: Path, image: Image.Image, format: str, **options: object) -> Path:
    partial = files.partial_name(path)
    try:
        image.save(partial, format, **options)
        partial.replace(path)
    except OSError as error:
        raise RunError(
            f"Cannot write {path}: {error.strerror or error}. Free some space, mend the folder's "
            "permissions, or plot a copy of the folder."
        ) from error
    finally:
        files.discard(partial)
    return path
