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

from parcut.analysis.history_figure import history_figure
from parcut.analysis.plane_figure import PlaneFigure
from parcut.analysis.profile_figure import ProfileFigure
from parcut.analysis.run import Run
from parcut.analysis.scales import Subject, value_range
from parcut.analysis.selection import Selection, all_fields
from parcut.analysis.views import planes_of, view_of
from parcut.errors import RunError
from parcut.output import files
from parcut.output.folder import HISTORY_PICTURE, picture_names, snapshot_paths
from parcut.output.snapshot_file import SnapshotFile
from parcut.space.grid.axis import axes_of

Picture = PlaneFigure | ProfileFigure
STILL_FRAMES = {0: (8, 8), 1: (6, 4), 2: (3, 2), 3: (3, 2)}
"""The most in a picture of one field and of several, by the planes in a frame."""
SHARING = 4
"""The most fields in one picture."""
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
    with _drawing():
        figure = _titled(history_figure(run.history, run.case, run.summary or {}), run)
        return _save(run.folder / HISTORY_PICTURE, _rendered(figure), format="PNG")


def draw_fields(run: Run, animate: bool, only: Selection | None = None) -> list[Path]:
    """The first few fields share a picture, and each further one has its own."""
    if not snapshot_paths(run.folder):
        return []
    fields = all_fields(run.case)
    together, alone = ([], [only]) if only else (fields[:SHARING], fields[SHARING:])
    written = _draw(run, together, "", animate) if together else []
    return written + [path for one in alone for path in _draw(run, [one], one.name, animate)]


def fields_figure(subjects: Sequence[Subject], count: int) -> Picture:
    return (PlaneFigure if len(subjects[0].axes) > 1 else ProfileFigure)(subjects, count)


def _draw(run: Run, fields: Sequence[Selection], name: str, animate: bool) -> list[Path]:
    """The still picture and the animation share their scales."""
    paths = snapshot_paths(run.folder)
    planes = len(planes_of(axes_of(run.case)))
    stills = _spread(paths, STILL_FRAMES[planes][len(fields) > 1])
    moving = _spread(paths, ANIMATION_FRAMES) if animate else []
    views = [[view_of(frame, field) for frame in stills] for field in fields]
    subjects = []
    for field, own in zip(fields, views, strict=True):
        # An animation's frames are read twice, which is cheaper than holding them all. A map of
        # a family has no scale.
        more = [] if planes and len(field.members) > 1 else moving
        seen = chain(own, (view_of(frame, field) for frame in more))
        scale = value_range(values for view in seen for values in view.values)
        subjects.append(Subject(field, stills[0].axes_for(field.members[0]), scale))
    still_path, film_path = (run.folder / file for file in picture_names(name))
    with _drawing():
        picture = fields_figure(subjects, len(stills))
        picture.show(views)
        image = _rendered(_titled(picture.figure, run))
        # One colour map has only 256 colours, so a palette loses little and saves most of the file.
        plain = len(fields) == len(fields[0].members) == 1
        written = [_save(still_path, _indexed(image) if plain else image, format="PNG")]
        if animate:
            picture = fields_figure(subjects, 1)
            _titled(picture.figure, run).set_dpi(90)
            first, *rest = _film(picture, fields, moving, _indexed(image))
            pause = int(np.clip(5000 // len(moving), 50, 500))
            options = {"save_all": True, "append_images": rest, "duration": pause, "loop": 0}
            written.append(_save(film_path, first, format="GIF", **options))
    return written


def _spread(paths: Sequence[Path], most: int) -> list[SnapshotFile]:
    """Evenly, from the first to the last."""
    chosen = np.linspace(0, len(paths) - 1, min(most, len(paths))).round().astype(int)
    return [SnapshotFile(paths[number]) for number in chosen]


def _film(
    picture: Picture,
    fields: Sequence[Selection],
    frames: Sequence[SnapshotFile],
    palette: Image.Image,
) -> Iterator[Image.Image]:
    """All frames have one layout and one palette, so that nothing flickers."""
    for frame in frames:
        picture.show([[view_of(frame, field)] for field in fields])
        image = _rendered(picture.figure)
        picture.figure.set_layout_engine("none")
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
