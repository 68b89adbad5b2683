"""What the figures hold, before they become pixels."""

import numpy as np
import pytest
from support.stored import node_positions, polynomial, polynomial_case, still_case, write_run

import parcut
from parcut.analysis.families import member_colours
from parcut.analysis.figures.history_figure import history_figure
from parcut.analysis.figures.pictures import fields_figure
from parcut.analysis.scales import Subject, value_range
from parcut.analysis.selection import select
from parcut.analysis.views import view_of
from parcut.output.folder import frame_paths
from parcut.output.history import columns_of
from parcut.output.snapshot_file import SnapshotFile


def drawn(folder, name=None):
    frames = [SnapshotFile(path) for path in frame_paths(folder)]
    field = select(frames[0].case, name, "field")
    views = [view_of(frame, field) for frame in frames]
    scale = value_range(values for view in views for values in view.values)
    picture = fields_figure([Subject(field, frames[0].axes, scale)], len(views))
    picture.show([views])
    return picture.figure


def centres(low, high, count):
    return low + (high - low) * (np.arange(count) + 0.5) / count


def test_profiles_pass_through_the_nodes(runs):
    (x,) = node_positions(polynomial_case(1))
    for line, time in zip(drawn(runs[1]).axes[0].lines, (0, 0.25, 0.5), strict=True):
        assert line.get_label() == f"t = {time}"
        assert line.get_xydata() == pytest.approx(np.stack([x, polynomial(x, t=time)], 1))


@pytest.mark.parametrize(("dimension", "count"), [(2, 3), (3, 9)])
def test_each_pixel_is_the_field_at_the_place_and_time_that_the_labels_give(runs, dimension, count):
    images = [image for panel in drawn(runs[dimension]).axes for image in panel.images]
    assert len(images) == count
    ((low, high),) = {image.get_clim() for image in images}
    for image in images:
        panel, pixels, box = image.axes, image.get_array(), image.get_extent()
        parts = (part.split(" = ") for part in panel.get_title().split(",  "))
        place = {name: float(value) for name, value in parts}
        across, up = (name for name in "xyz"[:dimension] if name not in place)
        assert (panel.get_xlabel() or "x", panel.get_ylabel() or "y") == (across, up)
        place[across] = centres(*box[:2], pixels.shape[1])
        place[up] = centres(*box[2:], pixels.shape[0])[:, None]
        assert image.origin == "lower"
        assert abs(pixels - polynomial(**place)).max() < 2e-3  # Titles have four digits.
        assert low <= pixels.min() < pixels.max() <= high


def test_a_fine_mesh_is_thinned_at_its_true_positions(tmp_path):
    case = still_case([[0, 1], [0, 1]], [170, 2], 16)
    write_run(tmp_path / "plane", case, polynomial)
    pixels = drawn(tmp_path / "plane").axes[0].images[0].get_array()
    at = centres(0, 1, len(pixels))
    assert abs(pixels - polynomial(at, at[:, None])).max() < 1e-12
    case = still_case([0, 2 * np.pi], 3001, 5, periodic="x")
    write_run(tmp_path / "line", case, np.cos)
    x, u = drawn(tmp_path / "line").axes[0].lines[0].get_data()
    assert len(x) <= 4001
    assert (x[0], x[-1]) == (0, 2 * np.pi)
    assert u == pytest.approx(np.cos(x), abs=1e-12)


def pixel(image, x, y):
    left, right, bottom, top = image.get_extent()
    rows, columns = image.get_array().shape[:2]
    place = int(rows * (y - bottom) / (top - bottom)), int(columns * (x - left) / (right - left))
    return np.array(image.get_array()[place], float)


@pytest.mark.parametrize("side", [2, 16])
def test_each_grain_has_its_members_colour_and_dark_borders(tmp_path, side):
    """Member n fills square n of a board, whose squares are 1 wide."""
    squares = [(n % side + 0.5, n // side + 0.5) for n in range(side**2)]
    family = {"eta": {"count": len(squares), "initial": 0}}
    members = [
        lambda x, y, a=a, b=b: np.clip(1.5 - 2 * np.maximum(abs(x - a), abs(y - b)), 0, 1)
        for a, b in squares
    ]
    write_run(tmp_path, still_case([[0, side]] * 2, 4 * side, 1, fields=family), members)
    (image,) = drawn(tmp_path).axes[0].images
    inside = np.array([pixel(image, *centre) for centre in squares])
    assert abs(inside - 255 * member_colours(side**2)).max() <= 1
    assert len(np.unique(inside, axis=0)) == side**2
    assert pixel(image, 1, 0.5).max() < 0.35 * inside.max(axis=1).min()


def test_a_plane_vector_has_a_hue_for_each_direction_and_a_dark_core(tmp_path):
    family = {"psi": {"count": 2, "initial": 0, "bounds": {"ball": 2}}}
    case = still_case([[-1, 1]] * 2, 1, 1, fields=family)
    write_run(tmp_path, case, [lambda x, y: x, lambda x, y: y])
    panel, bar = drawn(tmp_path).axes
    (image,), (key,) = (
        panel.images,
        [each for each in bar.collections if each.get_array() is not None],
    )
    for x, y, degrees in (0.999, 0.999, 45), (-0.999, 0.999, 135), (0.999, -0.999, -45):
        assert pixel(image, x, y) == pytest.approx(255 * np.array(key.to_rgba(degrees)[:3]), abs=3)
    assert pixel(image, 0, 0).max() < 30


def test_a_family_in_1d_has_a_curve_for_each_member(coupled):
    lines = drawn(coupled[1], "eta").axes[0].lines
    assert [line.get_label() for line in lines[:3]] == ["eta_1", "eta_2", "eta_3"]
    for line, (time, i) in zip(lines, [(t, i) for t in (0.5, 0) for i in (1, 2, 3)], strict=True):
        assert line.get_ydata() == pytest.approx(-i * polynomial(line.get_xdata(), t=time))


def test_a_thin_skin_gets_a_close_up_or_in_3d_a_cut(tmp_path):
    domain, cells = [[0, 1], [0, 0.999, 1], [0, 0.2, 0.4, 1]], [2, [2, 3], [1, 4, 1]]
    write_run(tmp_path / "2", still_case(domain[:2], cells[:2], 2), polynomial)
    whole, close = (panel.images[0] for panel in drawn(tmp_path / "2").axes[:2])
    for image, bottom in (whole, 0), (close, 0.998):
        assert image.get_extent() == pytest.approx((0, 1, bottom, 1))
        expected = polynomial(centres(0, 1, 600), centres(bottom, 1, 600)[:, None])
        assert abs(image.get_array() - expected).max() < 1e-11
    write_run(tmp_path / "3", still_case(domain, cells, 2), polynomial)
    cuts = [panel.get_title().split(",  ")[1] for panel in drawn(tmp_path / "3").axes[:3]]
    assert cuts == ["z = 0.3", "y = 1", "x = 0.5"]


def test_the_history_has_panels_for_each_field_and_integral(coupled):
    run = parcut.open_run(coupled[1])
    figure = history_figure(run.history, run.case, run.summary)
    curves = {p.get_title(): [line.get_ydata() for line in p.lines] for p in figure.axes}
    masses = 1.5 + 3000 * np.linspace(0, 0.5, 5)
    assert curves["mass of c"][0] == pytest.approx(masses)
    assert curves["mass of eta"] == pytest.approx(np.outer([-1, -2, -3], masses))
    assert curves["total"][0] == pytest.approx(-5 * masses)
    assert [curve[-1] for curve in curves["range of eta"]] == pytest.approx([-499, -3 * 502])


@pytest.mark.parametrize("begin", [0, -7])
@pytest.mark.parametrize(
    ("elapsed", "energy", "scale"),
    [
        (np.geomspace(1e-2, 1e4, 99), lambda t: (10 + t) ** (-1 / 3), "log"),
        (np.arange(1, 1e4), lambda t: (10 + t) ** (-1 / 3), "log"),
        (np.geomspace(1e-2, 1e4, 99), np.negative, "linear"),
        (np.arange(100, 1e4, 100), lambda t: (10 + t) ** (-1 / 3), "linear"),
    ],
)
def test_time_is_logarithmic_where_the_change_spans_decades(begin, elapsed, energy, scale):
    case = still_case([0, 1], 1, 1, time={"begin": begin, "end": 1e4})
    elapsed = np.append(0, elapsed)
    history = dict.fromkeys(columns_of(case), np.ones_like(elapsed))
    history |= {"time": begin + elapsed, "energy": energy(elapsed)}
    panel = history_figure(history, case, {}).axes[0]
    assert panel.get_xscale() == scale
    first, *_, last = panel.lines[0].get_xdata()
    if scale == "log":
        assert 0 < first < elapsed[3]
    else:
        assert first == begin
    assert last == pytest.approx(elapsed[-1] + begin * (scale == "linear"))


def test_a_million_rows_are_thinned_without_losing_a_spike():
    case = polynomial_case(1)
    history = {name: np.ones(1_000_003) for name in columns_of(case)}
    history["time"] = np.arange(1_000_003.0)
    history["mass"][[123_457, 1_000_001]] = 7, -5
    history["energy"][:] = np.nan
    panels = {panel.get_title(): panel for panel in history_figure(history, case, {}).axes}
    points = panels["mass"].lines[0].get_xydata().tolist()
    assert len(points) < 4000
    assert [123_457, 7] in points
    assert points[-2:] == [[1_000_001, -5], [1_000_002, 1]]
    assert [text.get_text() for text in panels["energy"].texts] == ["not recorded"]
