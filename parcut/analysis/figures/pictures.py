"""A run's picture files. Needs matplotlib, but no display and no MPI."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path

import numpy as np
from matplotlib import style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from parcut.analysis.figures.history_figure import comparison_figure, history_figure, status_of
from parcut.analysis.figures.measures_figure import measures_figure
from parcut.analysis.figures.plane_figure import PlaneFigure
from parcut.analysis.figures.profile_figure import ProfileFigure
from parcut.analysis.measures.growth import stored_growth
from parcut.analysis.run import Run
from parcut.analysis.scales import Subject, printable, value_range
from parcut.analysis.selection import Selection, all_fields
from parcut.analysis.series import snapshots_of
from parcut.analysis.views import planes_of, view_of
from parcut.case.specs.formula import AXES
from parcut.errors import RunError
from parcut.output import files
from parcut.output.folder import HISTORY_PICTURE, picture_names
from parcut.output.snapshot_file import Snapshot

Picture = PlaneFigure | ProfileFigure
STILL_FRAMES = {0: (8, 8), 1: (6, 4), 2: (3, 2), 3: (3, 2)}
"""The most in a picture of one field and of several, by the planes in a frame."""
SHARING = 4
"""The most fields in one picture."""
ANIMATION_FRAMES = 120
TITLE_LETTERS = 60
MEASURES_PICTURE = "measures.png"
STYLE = {
    "figure.dpi": 110,
    "figure.titleweight": "bold",
    "axes.titlesize": "medium",
    "axes.edgecolor": "0.4",
    "axes.formatter.limits": (-3, 5),
    "axes.formatter.min_exponent": 4,
    "axes.formatter.useoffset": False,
    "figure.constrained_layout.h_pad": 0.06,
    "figure.constrained_layout.w_pad": 0.08,
    "grid.color": "0.9",
    "legend.edgecolor": "0.9",
}


def draw_history(run: Run) -> Path:
    with _drawing():
        figure = _titled(history_figure(run.history, run.case, run.summary or {}), _title(run))
        return _save(_folder(run) / HISTORY_PICTURE, _rendered(figure), format="PNG")


def draw_measures(run: Run) -> list[Path]:
    """Nothing, unless the run has been measured."""
    if (growth := stored_growth(run)) is None:
        return []
    with _drawing():
        title = f"{_title(run)}: {growth.field} above {growth.level:.4g}"
        figure = _titled(measures_figure({"": growth}), title)
        return [_save(_folder(run) / MEASURES_PICTURE, _rendered(figure), format="PNG")]


def draw_comparison(runs: Mapping[str, Run], path: Path, field: str | None) -> list[Path]:
    """The histories, and beside that picture another for those runs that have been measured."""
    growths = {label: growth for label, run in runs.items() if (growth := stored_growth(run))}
    title = ", ".join(dict.fromkeys(run.case.name for run in runs.values()))[:TITLE_LETTERS]
    with _drawing():
        figures = {path: comparison_figure(runs, field)}
        if growths:
            figures[path.with_name(f"{path.stem}-{MEASURES_PICTURE}")] = measures_figure(growths)
        return [
            _save(file, _rendered(_titled(figure, title)), format="PNG")
            for file, figure in figures.items()
        ]


def draw_fields(run: Run, animate: bool, only: Selection | None = None) -> list[Path]:
    """Of the snapshots and of each slice. The first few fields share a picture, and each further
    one has its own."""
    written = []
    for name, series in {"": run, **run.slices}.items():
        if not (snapshots := snapshots_of(series)):
            continue
        fields, title = all_fields(run.case, series.fields), _title(run) + _place(run, name)
        groups = {"": fields[:SHARING]} | {field.name: [field] for field in fields[SHARING:]}
        if only:
            held = set(only.members) <= set(series.fields)
            groups = {only.name: [only]} if held else {}
        for ending, group in groups.items():
            still, film = (_folder(run) / file for file in _file_names(name, ending))
            written += _draw(snapshots, group, title, still, film if animate else None)
    return written


def fields_figure(subjects: Sequence[Subject], count: int) -> Picture:
    return (PlaneFigure if len(subjects[0].axes) > 1 else ProfileFigure)(subjects, count)


def _file_names(slice_name: str, field: str) -> tuple[str, str]:
    if not slice_name:
        return picture_names(field)
    stem = f"slice-{slice_name}" + f"-{field}" * bool(field)
    return f"{stem}.png", f"{stem}.gif"


def _draw(
    snapshots: Sequence[Snapshot],
    fields: Sequence[Selection],
    title: str,
    still_path: Path,
    film_path: Path | None,
) -> list[Path]:
    """The still picture and the animation share their scales."""
    planes = len(planes_of(snapshots[-1].axes))
    stills = _spread(snapshots, STILL_FRAMES[planes][len(fields) > 1], fields)
    moving = _spread(snapshots, ANIMATION_FRAMES, fields) if film_path else []
    views = [[view_of(frame, field) for frame in stills] for field in fields]
    subjects = []
    for field, own in zip(fields, views, strict=True):
        # An animation's frames are read twice, which is cheaper than holding them all. A map of
        # a family has no scale.
        more = [] if planes and len(field.members) > 1 else moving
        seen = chain(own, (view_of(frame, field) for frame in more))
        scale = value_range(values for view in seen for values in view.values)
        subjects.append(Subject(field, stills[0].axes_for(field.members[0]), scale))
    with _drawing():
        picture = fields_figure(subjects, len(stills))
        picture.show(views)
        image = _rendered(_titled(picture.figure, title))
        # One colour map has only 256 colours, so a palette loses little and saves most of the file.
        plain = len(fields) == len(fields[0].members) == 1
        written = [_save(still_path, _indexed(image) if plain else image, format="PNG")]
        if film_path:
            picture = fields_figure(subjects, 1)
            _titled(picture.figure, title).set_dpi(90)
            first, *rest = _film(picture, fields, moving, _indexed(image))
            pause = int(np.clip(5000 // len(moving), 50, 500))
            options = {"save_all": True, "append_images": rest, "duration": pause, "loop": 0}
            written.append(_save(film_path, first, format="GIF", **options))
    return written


def _spread(
    snapshots: Sequence[Snapshot], most: int, fields: Sequence[Selection]
) -> list[Snapshot]:
    """Evenly, from the first to the last. One from before a resume may lack the fields."""
    numbers = np.linspace(len(snapshots) - 1, 0, min(most, len(snapshots))).round().astype(int)
    members = {member for field in fields for member in field.members}
    chosen = (snapshots[number] for number in numbers[::-1])
    return [snapshot for snapshot in chosen if members <= set(snapshot.members)]


def _film(
    picture: Picture,
    fields: Sequence[Selection],
    frames: Sequence[Snapshot],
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


def _folder(run: Run) -> Path:
    assert run.folder is not None
    return run.folder


def _title(run: Run) -> str:
    name, status = run.case.name[:TITLE_LETTERS], status_of(run)
    return name if status == "finished" else f"{name} ({status})"


def _place(run: Run, slice_name: str) -> str:
    if not slice_name:
        return ""
    cut = snapshots_of(run.slices[slice_name])[-1].case.output.slices[slice_name].at
    return f": {slice_name}, at " + ", ".join(f"{AXES[a]} = {at:g}" for a, at in cut.items())


def _titled(figure: Figure, title: str) -> Figure:
    figure.suptitle(printable(title), parse_math=False)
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
