"""The meaning of expressions, against Python's own arithmetic."""

import math
import random
import tracemalloc

import numpy as np
import pytest

from parcut.case import limits
from parcut.expressions.limits import EXPRESSION_NESTING

pytestmark = pytest.mark.filterwarnings("error")

nan = math.nan


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -9),
        ("-x**2", -9),
        ("2^3^2", 512),
        ("2^x^2", 512),
        ("2^-x*4", 0.5),
        ("x - 1 - 1", 1),
        ("12/x/2", 2),
        ("1/2", 0.5),
        ("+x*-2", -6),
        (".5 + 5. + 1E1 + 1_000", 1015.5),
        ("1 < x <= 3", 1),
        ("5 > x > 4", 0),
        ("(x < 4) + (x < 5)", 2),
        ("-(x < 4)", -1),
        ("x == 3 and x != 4", 1),
        ("not x > 4 and x > 4", 0),
        ("x > 1 or x > 4 AND x > 5", 1),
        ("min(x, 2, 5) + max(1,x,2)", 5),
        ("where(x - 3, 1, 2)", 2),
        ("where(1 < 2, x, 2)", 3),
        ("mod(-x, 2) + atan2(0, -x)", 1 + math.pi),
        ("SIN(Pi/2)", 1),
        ("−x² × 2 · π", -18 * math.pi),
        ("10⁻³ – x³ ÷ 9", 1e-3 - 3),
        ("(x ≤ 3) + (x ≥ 3) + (x ≠ 3)", 2),
        ("“x\u00a0+\u200b 1”", 4),
        ("ｘ＋１", 4),
        ("x +\n\t1", 4),
    ],
)
def test_value(formula, text, expected):
    value = formula(text)({"x": 3})
    assert type(value) is float
    assert value == pytest.approx(expected, rel=1e-15)


REFERENCES = {
    name: getattr(math, name)
    for names in ("sqrt exp log log10 erf erfc floor ceil", "sin cos tan asin acos atan")
    for name in [*names.split(), "sinh", "cosh", "tanh", "asinh", "atanh"]
} | {
    "ln": math.log,
    "abs": abs,
    "arctan": math.atan,
    "sign": lambda x: 1,
    "sec": lambda x: 1 / math.cos(x),
    "csc": lambda x: 1 / math.sin(x),
    "cot": lambda x: 1 / math.tan(x),
    "sech": lambda x: 1 / math.cosh(x),
    "csch": lambda x: 1 / math.sinh(x),
    "coth": lambda x: 1 / math.tanh(x),
    "acosh": math.acosh,
}


@pytest.mark.parametrize("name", REFERENCES)
def test_function_on_arrays_and_constants(formula, name):
    points = [1.3, 2.5] if name == "acosh" else [0.3, 0.8]
    expected = [REFERENCES[name](x) for x in points]
    assert formula(f"{name}(x)")({"x": np.array(points)}) == pytest.approx(expected, rel=1e-14)
    assert formula(f"{name}({points[0]})")({}) == pytest.approx(expected[0], rel=1e-14)


@pytest.mark.parametrize("exponent", [*range(-17, 18), 0.5, 1.5])
def test_power(formula, exponent):
    points = [0.7, 1.9] + [-1.3] * isinstance(exponent, int)
    values = formula(f"x^{exponent}")({"x": np.array(points)})
    assert values == pytest.approx([x**exponent for x in points], rel=1e-14)


def random_expression(rng, depth):
    """Text that means the same here and, given ``where``, in Python."""
    if depth == 0:
        return rng.choice(["x", "y", "t", "x", "y", "2", "0.5"])
    a, b, c = (random_expression(rng, rng.randrange(depth)) for _ in range(3))
    return rng.choice(
        [
            f"{a} + {b}",
            f"{a} - {b}",
            f"{a} * {b}",
            f"({a}) * ({a}) - ({a})",
            f"{a} / (1 + ({b})**2)",
            f"-{a}",
            f"sin({a})**3",
            f"max({a}, {b})",
            f"({a} < {b} + 0.123 <= {c} + 0.777)",
            f"where({a} > 0.321 or not {b} > 0.321, {c}, {a})",
        ]
    )


def test_random_expressions_agree_with_python_and_spare_their_inputs(formula):
    rng = random.Random(1)
    xs, ys = [-0.71, 0.23, 1.37], [0.41, -1.19]
    x, y = np.meshgrid(xs, ys, sparse=True)
    x.flags.writeable = y.flags.writeable = False
    names = {"sin": math.sin, "where": lambda c, a, b: a if c else b, "t": 0.6}
    for _ in range(300):
        text = random_expression(rng, 4)
        code = compile(text, "reference", "eval")
        expected = [[eval(code, names | {"x": a, "y": b}) for a in xs] for b in ys]
        values = np.broadcast_to(formula(text)({"x": x, "y": y, "t": 0.6}), (2, 3))
        np.testing.assert_allclose(values, np.array(expected, float), atol=1e-11, err_msg=text)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("where(x > 0, log(x), 7)", [7, 7, 0]),
        ("where(x < 2, 1, 1/0)", [1, 1, 1]),
        ("x > 0 and log(x) < 1", [0, 0, 1]),
        ("x <= 0 or log(x) > 1", [1, 1, 0]),
        ("1/x", [-1, math.inf, 1]),
        ("sqrt(x) < 1", [nan, 1, 0]),
        ("not sqrt(x)", [nan, 1, 0]),
        ("sqrt(x) and 1", [nan, 0, 1]),
        ("sqrt(x) or 0", [nan, 0, 1]),
        ("where(sqrt(x) > 0, 1, 2)", [nan, 2, 1]),
        ("min(sqrt(x), 0.5)", [nan, 0, 0.5]),
        ("max(0.5, sqrt(x))", [nan, 0.5, 1]),
        ("x^1.5", [nan, 0, 1]),
    ],
)
def test_undefined_values_spread_unless_guarded(formula, text, expected):
    points = [-1.0, 0.0, 1.0]
    np.testing.assert_array_equal(formula(text)({"x": np.array(points)}), expected)
    np.testing.assert_array_equal([formula(text)({"x": x}) for x in points], expected)


def test_result_spans_only_the_axes_it_depends_on(formula):
    wave = formula("sin(k*x) + t", k=2, unused="y")
    assert wave.variables == {"x", "t"}
    assert wave({"x": np.ones((1, 5)), "y": np.ones((4, 1)), "t": 0}).shape == (1, 5)


def test_shared_parts_are_computed_once(formula):
    kinds = [node.kind for node in formula("sin(2*3*x) + p*p", p="sin(6*x)").program.nodes]
    assert sorted(kinds) == ["*", "*", "+", "constant", "sin", "variable"]


def test_temporaries_are_released(formula):
    series = formula(" + ".join(f"(sin({k}*x) > 0)" for k in range(1, 50)))
    x = np.linspace(0, 1, 20_000)
    tracemalloc.start()
    series({"x": x})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5 * x.nbytes


def test_a_later_call_leaves_an_earlier_result(formula):
    double = formula("2*x + 0")
    first = double({"x": np.ones(2)})
    double({"x": np.zeros(2)})
    assert first.tolist() == [2, 2]


@pytest.mark.parametrize("one", [1, 1.0, "1"])
def test_a_constant_is_a_float(formula, one):
    assert repr(formula(one)({})) == "1.0"


@pytest.mark.parametrize("name", ["beta", "gamma", "lambda", "E", "e", "in", "if", "X", "PI", "ε"])
def test_ordinary_parameter_names(formula, name):
    assert formula(f"{name}*x", **{name: 2})({"x": 3}) == 6


@pytest.mark.parametrize(
    ("text", "parameters", "expected"),
    [
        ("random() - 2*random()", {}, 1 - 20),
        ("noise + noise", {"noise": "random()"}, 2),
        ("random() - noise", {"unused": "random()", "noise": "random()"}, 1 - 10),
        ("b - a", {"a": "random()", "b": "random()"}, 1 - 10),
        ("where(on, random(), 0) + random()", {"on": 0}, 10),
    ],
)
def test_places_of_random(formula, text, parameters, expected):
    noise = formula(text, **parameters)
    assert noise.variables == {"random"}
    assert noise({"random": {0: np.array([1.0]), 1: np.array([10.0])}}).tolist() == [expected]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "empty"),
        ("2x", "2*x"),
        ("2π", "2*pi"),
        ("2(x + 1)", "operator is missing"),
        ("x(1 - x)", "x*(...)"),
        ("1 000", "unbroken"),
        ("0,5*x", "decimal comma"),
        ("sin(0,5)", "decimal comma"),
        ("max(0,5, x)", "decimal comma"),
        ("0·5", "raised dot"),
        ("x, y", "unexpected comma"),
        ("z", "2D"),
        ("u", "equation.reaction"),
        ("alpha", "equation.potential"),
        ("initial_min", "equation.bounds"),
        ("sine(x)", "did you mean sin?"),
        ("frobnicate(x)", "sqrt"),
        ("X", "did you mean x?"),
        ("e^x", "exp(1)"),
        ("sin x", "sin(...)"),
        ("where(x, 1)", "condition, a, b"),
        ("random(1)", "random()"),
        ("(x", "not closed"),
        ("x)", "closes nothing"),
        ("x +", "missing at the end"),
        ("x = 1", "=="),
        ("1 if x else 2", "where("),
        ("np.sin(x)", "bare"),
        ("x.__class__", "unexpected character"),
        ("__import__(x)", "unknown function"),
        ("x\0", "U+0000"),
        ("9^9^9^9", "overflows"),
        ("1/0", "divides by zero"),
        ("1e999*x", "overflows"),
        ("sqrt(-1)", "undefined"),
        ("inf", "too large"),
        pytest.param("(" * 5000 + "x" + ")" * 5000, "nesting", id="brackets"),
        pytest.param("-" * 5000 + "x", "nesting", id="signs"),
        pytest.param("x^" * 5000 + "x", "nesting", id="tower"),
        pytest.param("x+" * 10_000 + "x", "20,000", id="length"),
        pytest.param("random()+" * 101 + "x", "at most 100", id="draws"),
    ],
)
def test_refused(formula, refusal, text, words):
    message = refusal(formula, text)
    assert message.startswith("initial.u: ")
    assert words in message


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"pi": 3}, "parameters.pi: pi is a built-in"),
        ({"sin": 3}, "built-in"),
        ({"alpha": 3}, "built-in"),
        ({"a-b": 3}, "cannot be a name"),
        ({"a": "b", "b": 1}, "parameters.a: b is used before"),
        ({"a": "a"}, "used before"),
        ({"a": "z"}, "parameters.a: z cannot"),
        ({"a": "dz(u)"}, "parameters.a: dz(u) cannot"),
        ({"a": "alpha"}, "parameters.a: alpha cannot"),
        ({"a": True}, "not true"),
        ({"a": [1]}, "not [1]"),
        ({"a": nan}, "undefined"),
        ({"a": 10**5000}, "overflows"),
        ({f"p{i}": 1 for i in range(1001)}, "limit is 1,000"),
        ({f"p{i}": "+".join(["1"] * 9000) for i in range(3)}, "40,000"),
        ({f"p{i}": f"{i}.5" + "+x" * 6000 for i in range(2)}, "10,000"),
        ({"p0": 2} | {f"p{i + 1}": f"p{i}*p{i}" for i in range(99)}, "parameters.p10"),
    ],
)
def test_refused_parameters(formula, refusal, parameters, words):
    assert words in refusal(formula, "1", **parameters)


def test_what_lies_within_the_limits_works(formula):
    depth = EXPRESSION_NESTING
    assert formula("abs(" * depth + "x" + ")" * depth)({"x": -2}) == 2
    assert formula("+".join(["x"] * 5000))({"x": 1}) == 5000
    doubling = {"p0": "x"} | {f"p{i + 1}": f"p{i} + p{i}" for i in range(limits.PARAMETERS - 1)}
    assert formula("p999", **doubling)({"x": 1}) == 2.0**999
