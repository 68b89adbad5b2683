"""The pictures of docs/gallery.md, each drawn from the run that its command makes."""

import argparse
import re
import shlex
import sys
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

import parcut
from parcut.analysis.scales import colour_scale, value_range
from parcut.analysis.selection import all_fields
from parcut.analysis.views import planes_of, profile_nodes, view_of
from parcut.cli.main import main as parcut_main
from parcut.output.folder import snapshot_paths
from parcut.output.snapshot_file import SnapshotFile

PAGE = Path(__file__).resolve().parents[2] / "docs/gallery.md"
PICTURES = PAGE.parent / "images/gallery"
MAY_WARN = {"circle-2d", "pfhub-3a"}
SHARES = (0.01, 0.3, 1)
"""The snapshots that are shown, as parts of the series. The very first is often only noise."""


def commands() -> dict[str, list[str]]:
    """The words after ``parcut`` in the page's tables, by case."""
    found = re.findall(r"^\|.*`parcut (run [^`]+)`", PAGE.read_text(encoding="utf-8"), re.M)
    return {words[1]: words for words in map(shlex.split, found)}


def thumbnail(run: parcut.Run) -> Image.Image:
    """One field at three times: side by side, in the first of its planes, or as curves."""
    paths, specs = snapshot_paths(run.folder), run.case.fields
    phases = [n for n, spec in enumerate(specs) if spec.dynamics and spec.capacity != 0]
    field = all_fields(run.case)[phases[-1] if phases else -1]
    chosen = sorted({int(np.ceil(share * (len(paths) - 1))) for share in SHARES})
    frames = [SnapshotFile(paths[number]) for number in chosen]
    values = [view_of(frame, field).values[0] for frame in frames]
    axes, figure = frames[0].axes_for(field.members[0]), Figure(figsize=(3.9, 1.45), dpi=100)
    if planes := planes_of(axes):
        colours = colour_scale(*value_range(values))
        (panels,) = figure.subplots(1, len(frames), squeeze=False)
        for panel, frame, own in zip(panels, frames, values, strict=True):
            pixels = own if own.ndim == 3 else planes[0].pixels(own)
            panel.imshow(pixels, origin="lower", aspect="auto", **colours)
            title = "steady" if run.case.time.steady else f"t = {frame.time:.6g}"
            panel.set_title(title, fontsize=8, pad=3)
    else:
        panel = figure.subplots()
        for frame, own in zip(frames, values, strict=True):
            panel.plot(axes[0].nodes(profile_nodes(axes[0])), own, label=f"t = {frame.time:.4g}")
        figure.legend(loc="upper center", ncols=3, fontsize=8, frameon=False, borderaxespad=0)
    for panel in figure.axes:
        panel.set_axis_off()
    figure.subplots_adjust(0, 0, 1, 0.87, wspace=0.03)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB").quantize(128)


def main() -> int:
    """The exit status is 1 if a run warns, or that of the first run that does not finish."""
    parser, listed = argparse.ArgumentParser("scripts/redraw-gallery"), commands()
    parser.add_argument("cases", nargs="*", metavar="CASE", help="by default, all")
    parser.add_argument("--runs", type=Path, default=Path("gallery-run"), metavar="DIR")
    arguments, faulty = parser.parse_args(), []
    if unknown := set(arguments.cases) - set(listed):
        parser.error(f"the gallery has no {unknown.pop()}; choose from {', '.join(listed)}")
    PICTURES.mkdir(exist_ok=True)
    for name in arguments.cases or listed:
        folder = arguments.runs / name
        if status := parcut_main([*listed[name], "-o", str(folder), "--resume", "--quiet"]):
            return status
        run = parcut.open_run(folder)
        thumbnail(run).save(PICTURES / f"{name}.png", optimize=True)
        assert run.summary is not None
        print(f"{name}: {run.summary['steps']} steps, {run.summary['indicators']}", flush=True)
        if run.summary["warnings"] and name not in MAY_WARN:
            faulty.append(name)
    if faulty:
        print(f"These warned: {', '.join(faulty)}")
    return int(bool(faulty))


if __name__ == "__main__":
    sys.exit(main())
