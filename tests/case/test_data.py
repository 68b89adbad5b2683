"""``[data.NAME]`` as functions, and the copies that a run keeps."""

import pickle

import numpy as np
import pytest
from PIL import Image
from scipy.interpolate import PchipInterpolator, RegularGridInterpolator

from parcut.case import case_text, changed_keys, load_case, stored_case, with_overrides
from parcut.case.writing import saved_case
from parcut.expressions.intervals import enclose

RANDOM = np.random.default_rng(0)
KNOTS, VALUES = np.cumsum(RANDOM.uniform(0.1, 1, 30)), RANDOM.normal(size=30)
PAIRS = [[300, 15], [900, 27]]


def check_slopes_and_bounds(formula, ends):
    """Against differences, and against samples within random intervals of u."""
    u = np.random.default_rng(1).uniform(*ends, 300)
    for each in (formula, formula.derivative("u")):
        differences = (each({"u": u + 1e-7}) - each({"u": u - 1e-7})) / 2e-7
        assert each.derivative("u")({"u": u}) == pytest.approx(differences, rel=1e-4, abs=1e-5)
        width = np.geomspace(1e-3, 30, len(u))
        low, high = enclose(each.program.nodes, {"u": (u, u + width)})[-1]
        inside = each({"u": u + width * np.linspace(0, 1, 200)[:, None]})
        assert np.all((low - 1e-12 <= inside) & (inside <= high + 1e-12))


@pytest.mark.parametrize("outside", ["hold", "periodic"])
@pytest.mark.parametrize("interpolation", ["linear", "step", "cubic"])
def test_a_table_has_values_slopes_and_bounds(case_with, interpolation, outside):
    data = {"values": np.c_[KNOTS, VALUES], "interpolation": interpolation, "outside": outside}
    k = case_with({"data.k": data, "equation.reaction": "k(u)"}).equation.reaction
    u, period = np.linspace(KNOTS[0], KNOTS[-1], 500)[1:-1], np.ptp(KNOTS)
    exact = {
        "linear": np.interp(u, KNOTS, VALUES),
        "step": VALUES[(u[:, None] >= KNOTS).sum(axis=1) - 1],
        "cubic": PchipInterpolator(KNOTS, VALUES)(u),
    }[interpolation]
    assert k({"u": u}) == pytest.approx(exact, abs=1e-12)
    assert k({"u": u + 3 * period}) == pytest.approx(VALUES[-1] if outside == "hold" else exact)
    check_slopes_and_bounds(k, (-20, 40))


def test_an_array_lies_evenly_over_its_domain(case_with, tmp_path):
    np.save(tmp_path / "a.npy", array := RANDOM.normal(size=(7, 5)))
    changes = {"data.a.file": tmp_path / "a.npy", "initial.u": "a(x, y)"}
    x, y = RANDOM.random((2, 50)) * [[1], [2]]
    exact = RegularGridInterpolator((np.linspace(0, 2, 7), np.linspace(0, 1, 5)), array)
    assert case_with(changes).initial.u({"x": x, "y": y}) == pytest.approx(exact((y, x)))
    case = case_with(changes | {"data.a.outside": "hold", "equation.reaction": "a(u, u^2)"})
    check_slopes_and_bounds(case.equation.reaction, (-0.5, 1.5))


@pytest.mark.parametrize(
    ("name", "mode"), [("a.png", "L"), ("a.png", "RGB"), ("a.png", "P"), ("a.tif", "I;16")]
)
def test_a_picture_is_seen_as_it_is_drawn(case_with, tmp_path, name, mode):
    drawn = np.array([[0, 50, 100], [150, 200, 250]], np.uint16 if mode == "I;16" else np.uint8)
    Image.fromarray(drawn).convert(mode).save(tmp_path / name)
    u = case_with({"data.a.file": tmp_path / name, "initial.u": "a(x, y)"}).initial.u
    assert (u({"x": np.array([0, 0.34, 1]), "y": np.array([[2], [0.99]])}) == drawn).all()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"equation.source": "k(300 + 700*t)"}, "source: data.k goes from 300 to 900, but is "),
        ({"boundary.x.low.dirichlet": "k(300*x)"}, "boundary.x.low: data.k goes from"),
        ({"equation.diffusion": "k(20)"}, 'needed at 20; extend the data, or set its outside = "h'),
        ({"equation.source": "k(x, y)"}, "k takes 1 argument"),
        ({"equation.source": "k"}, "write k(a)"),
        ({"mesh.cells": "k(300)"}, "write the number itself"),
        ({"data.k.values": [[0, 1], [1, 2, 5]]}, "decimal comma"),
        ({"data.k.values": [[0, 1], [0, 2]]}, "data.k: row 2 repeats"),
        ({"data.k.columns": [1, 2]}, "data.k.columns: pairs in place have no use for it"),
        ({"data.k.file": "absent.csv"}, "data.k (absent.csv): there is no such file"),
        ({"data.k.outsid": "hold"}, "did you mean outside?"),
        ({"data.sin.values": PAIRS}, "built-in function"),
    ],
)
def test_refusals(case_with, refusal, changes, words):
    assert words in refusal(case_with, {"data.k.values": PAIRS} | changes)


def test_a_table_need_only_cover_where_it_is_used(case_with):
    uses = {"boundary.x.high.dirichlet": "k(300*x)", "initial.u": "k(300 - t)"}
    uses["equation.source"] = "where(t < 0.5, k(300 + 1200*t), 0)"
    assert case_with({"data.k.values": PAIRS} | uses).warnings == ()


def test_doubtful_tables_get_a_warning(case_with):
    hours = {"values": [[hour, hour % 5] for hour in range(24)], "outside": "periodic"}
    short, unused = case_with({"data.day": hours}).warnings
    assert "For a period of 24, add a row at 24" in short
    assert "data.day is not used" in unused


def test_a_saved_case_outlives_its_files(case_with, tmp_path, refusal):
    original = tmp_path / "k (1).csv"
    original.write_text("300,15\n900,27\n")
    data = {"k": {"file": original}, "long": {"values": np.c_[:200, RANDOM.random(200)]}}
    uses = {"equation.diffusion": "k(600)", "equation.source": "k(300 + t)*long(t)"}
    case = case_with({"data": data} | uses)
    assert pickle.loads(pickle.dumps(case)) == case
    (tmp_path / "plain.toml").write_text(case_text(case))
    assert load_case(tmp_path / "plain.toml").tables == case.tables
    text, copies = saved_case(case)
    original.unlink()
    stored = stored_case(text)
    assert (changed_keys(stored, case), stored.equation.diffusion) == ([], (21, 21))
    assert with_overrides(case, {"time.end": 2}).equation.source == case.equation.source
    for path, content in (copies | {"case.toml": text.encode()}).items():
        (tmp_path / "run" / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "run" / path).write_bytes(content)
    assert saved_case(load_case(tmp_path / "run/case.toml"))[1] == copies
    assert changed_keys(stored, load_case(tmp_path / "run/case.toml")) == []
    assert "no such file" in refusal(load_case, tmp_path / "plain.toml")
    assert changed_keys(stored, load_case(tmp_path / "plain.toml", resuming=tmp_path / "run")) == []
    original.write_text("300,15\n900,28\n")
    assert changed_keys(stored, load_case(tmp_path / "plain.toml")) == ["data.k"]
