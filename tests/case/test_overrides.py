"""Settings, overrides and durations."""

import pytest

from parcut.case import load_case, parse_duration, parse_setting, with_overrides


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("80", 80),
        (".5", 0.5),
        ("True", True),
        ("[[0, '2*pi']]", [[0, "2*pi"]]),
        ("{dirichlet = 1}", {"dirichlet": 1}),
        ('"a#b"', "a#b"),
        *((text, text) for text in ("mfn", "x==1", "0,1", "1/6", "01:30:00", "1#.npy", "1\nb=2")),
    ],
)
def test_setting(text, value):
    assert repr(parse_setting(f"a.b = {text}")) == repr(("a.b", value))


@pytest.mark.parametrize("text", ["a.b", "=1", "a.b=", "a.b=[0, 2*pi]", "a.b=" + "[" * 999])
def test_refused_setting(refusal, text):
    assert refusal(parse_setting, text).startswith("--set")


def test_what_depends_on_a_parameter_follows_it():
    original = load_case("coarsening-2d")
    case = with_overrides(original, {"parameters.tiles": 1})
    assert (case.mesh.cells, case.mesh.domain[0]) == ((36, 36), (0, 64))
    assert list(case.tables["parameters"]) == ["tiles", "q"]
    assert case == load_case("coarsening-2d", {"parameters.tiles": 1})
    assert with_overrides(original, {}) == original


@pytest.mark.parametrize(("name", "meant"), [("tile", "parameters.tiles"), ("dt", "time.dt")])
def test_a_misspelt_parameter_is_not_ignored(refusal, name, meant):
    assert meant in refusal(load_case, "coarsening-2d", {f"parameters.{name}": 1})


def test_the_last_way_to_step_wins(case_with):
    time = case_with({"time.tolerance": 1e-6, "time.dt": 0.1}).time
    assert (time.steps, time.dt, time.tolerance) == (None, 0.1, None)


def test_potential_and_reaction_replace_each_other():
    equation = load_case("circle-2d", {"equation.potential": "ginzburg-landau"}).equation
    assert equation.coefficients == {"epsilon": 0.01}
    equation = load_case("circle-2d", {"equation.reaction": "-u", "initial.u": 0}).equation
    assert (equation.potential, equation.coefficients) == (None, {})
    equation = load_case("pfhub-8a", {"equation.potential": "ginzburg-landau"}).equation
    assert (equation.reaction, equation.energy_density) == (None, None)


def test_none_for_one_of_them_leaves_the_other():
    assert load_case("quench-3d", {"equation.reaction": "none"}) == load_case("quench-3d")
    assert load_case("pfhub-8a", {"equation.potential": "none"}) == load_case("pfhub-8a")


def test_one_side_changes_alone(case_with):
    both = case_with({"boundary.x.dirichlet": 1})
    low, high = with_overrides(both, {"boundary.x.low": {"flux": 2}}).boundary[0]
    assert (low.kind, low.data({}), high) == ("flux", 2, both.boundary[0][1])
    tables = load_case("pfhub-7a", {"boundary.y.high.dirichlet": "t"}).tables
    assert tables["boundary"]["y"] == {"low": {"dirichlet": 1}, "high": {"dirichlet": "t"}}


def test_none_restores_the_default():
    assert load_case("circle-2d", {"time.order": None}).time.order == 3


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("90s", 90),
        ("30m", 1800),
        ("1.5 Hours", 5400),
        ("1d", 86400),
        ("1h30m", 5400),
        ("45", 2700),
        ("10:30", 630),
        ("48:00:01", 172801),
        ("1-02", 93600),
        ("1-02:03", 93780),
        ("1-02:03:04", 93784),
    ],
)
def test_duration(text, seconds):
    assert parse_duration(text, "--walltime") == seconds


@pytest.mark.parametrize(
    "text", ["", "0", "-5m", "1h30", "1,5h", "1:2:3:4", "nan", "1e999s", "5ms"]
)
def test_refused_duration(refusal, text):
    assert refusal(parse_duration, text, "--walltime").startswith("--walltime: ")
