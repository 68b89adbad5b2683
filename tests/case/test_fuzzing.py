"""Seeded noise goes in; a sound case or a one-line InputError comes out."""

import datetime
import math
import random
import tomllib

import numpy as np
import pytest
import tomli_w

from parcut.case import case_text, changed_keys, parse_setting, stored_case
from parcut.case.keys import KEYS
from parcut.case.lenient_toml import parse_toml
from parcut.case.specs.equation import FIELD_KEYS
from parcut.errors import InputError
from parcut.examples import example_text

pytestmark = pytest.mark.filterwarnings("error")

WORDS = [
    *"xytuz0129+-*/^()(),.<>=!'\"\\#[]{}:; \n\t\0πε²⁻−×“”’\u00a0\ud800",
    *("sin(", "where(", "min(", "random()", " and ", " or ", "not ", "inf", "1e308", "1e-320"),
    *("**", "True", ".5", "5.", '"""', "'''", "__class__", "lambda", "exec(", "<python: f>"),
]
VALUES = [
    *(0, 1, -1, 3, 0.5, 1e-320, 1e308, 10**400, math.inf, math.nan, True, None, 1j, b"x", len),
    *("", "x", "alpha", "none", "never", "auto", "periodic", "gauss", "etdrk2", "ginzburg-landau"),
    *("30m", "~nobody/u", "random()", datetime.date(2000, 1, 1), datetime.time(1), {1, 2}),
    *(np.array(2.0), np.array([0, 1]), np.longdouble(2), np.array([["a"]]), lambda x: x),
]


def noise(rng, longest=8):
    return "".join(rng.choices(WORDS, k=rng.randint(1, longest)))


def outcomes(attempts):
    """The results of the calls that are not refused. Both kinds must occur."""
    results, refused = [], 0
    for function, argument in attempts:
        try:
            results.append(function(argument))
        except InputError as error:
            assert str(error).isprintable(), argument
            refused += 1
    assert min(len(results), refused) > 10
    return results


def test_expressions(formula):
    rng = random.Random(2)
    values = {"x": np.array([-1.0, 0.0, 2.0]), "y": 0.0, "t": 1.0, "random": [0.5] * 8}
    for made in outcomes((formula, noise(rng, 5)) for _ in range(4000)):
        assert np.asarray(made(values)).dtype == float


def test_damaged_files(load):
    rng = random.Random(3)

    def damaged():
        data = bytearray(example_text(rng.choice(["pfhub-7a", "circle-2d"])).encode())
        for _ in range(rng.randint(1, 2)):
            start = rng.randrange(len(data))
            patch = noise(rng, 2).encode(errors="surrogatepass")
            data[start : start + rng.randrange(4)] = rng.choice([patch, patch, rng.randbytes(1)])
        return bytes(data)

    for case in outcomes((load, damaged()) for _ in range(600)):
        assert stored_case(case_text(case)) == case


def test_values_of_any_type_under_any_key(case_with):
    rng = random.Random(4)
    keys = [f"{table}.{key}" for table in KEYS for key in KEYS[table]]
    keys += [*KEYS, "parameters.a", "boundary.x.low", "boundary.y.high.flux", "", "."]

    def value(depth=2):
        kind = rng.randrange(6) if depth else 5
        if kind == 0:
            return [value(depth - 1) for _ in range(rng.randrange(4))]
        if kind == 1:
            return {rng.choice(["low", "high", "flux", "dirichlet", "end", 1]): value(depth - 1)}
        return rng.choice(VALUES)

    changes = ({key: value() for key in rng.sample(keys, rng.randint(1, 2))} for _ in range(4000))
    for case in outcomes((case_with, change) for change in changes):
        assert stored_case(case_text(case)).tables == case.tables


def test_values_of_any_type_under_the_keys_of_fields(coupled):
    rng = random.Random(7)
    keys = [f"fields.{name}.{key}" for name in ("c", "eta") for key in FIELD_KEYS]
    keys += ["fields", "fields.c", "fields.b", "fields.eta.bounds.ball", "fields.c.boundary.x"]
    keys += ["fields.eta.boundary.y.low.flux", "output.integrals", "output.integrals.a"]
    keys += ["mesh.basis", "mesh.domain", "mesh.cells", "parameters.n", "equation.energy_density"]
    plausible = [2, 0.5, "i", "c", "eta", "sum(eta)", "-eta*x", "log(c)", "simplex", "fourier"]
    plausible += ["cahn-hilliard", "allen-cahn", "neumann", [0, 1, 3], lambda i: i]

    def value(depth=2):
        kind = rng.randrange(8) if depth else 7
        if kind == 0:
            return [value(depth - 1) for _ in range(rng.randrange(4))]
        if kind == 1:
            return {rng.choice(["ball", "x", "flux", "initial", "count", 1]): value(depth - 1)}
        return rng.choice(rng.choice([VALUES, plausible]))

    changes = ({key: value() for key in rng.sample(keys, rng.randint(1, 2))} for _ in range(1200))
    for case in outcomes((coupled, change) for change in changes):
        stored = stored_case(case_text(case))
        assert (stored.tables, changed_keys(stored, case)) == (case.tables, [])


def test_formulas_of_a_family_mean_what_loops_over_its_members_mean(coupled):
    rng = random.Random(8)
    eta, c, x = np.linspace(0.1, 0.9, 6).reshape(3, 2), np.array([0.3, 0.6]), np.array([1.0, 2.0])
    leaves = {"eta": lambda n: eta[n], "i": lambda n: n + 1.0, "eta[2]": lambda n: eta[1]}
    leaves |= {"c": lambda n: c, "x": lambda n: x, "2": lambda n: 2.0}
    operations = {"+": np.add, "-": np.subtract, "*": np.multiply}

    def formula(depth):
        """Its text, and its value for member n."""
        if not depth:
            return rng.choice(list(leaves.items()))
        (a, f), (b, g) = formula(depth - 1), formula(rng.randrange(depth))
        if (sign := rng.choice([*operations, "sum"])) == "sum":
            return f"sum({a})", lambda n: f(0) + f(1) + f(2)
        return f"({a} {sign} {b})", lambda n: operations[sign](f(n), g(n))

    values = {"eta": eta, "eta.i": np.arange(1.0, 4)[:, None], "c": c, "x": x}
    for text, loop in (formula(4) for _ in range(150)):
        own = {"dynamics": "none", "reaction": text, "boundary": {"y": {"flux": text}}}
        field = coupled({"fields.eta": own}).fields[1]
        side, zero = field.boundary[1][0], np.zeros((3, 2))
        flux = side.data(values) if side.data else 0
        flux = flux - side.transfer(values) * eta if side.transfer else flux
        for found in field.reaction(values), flux:
            expected = [loop(n) + zero[n] for n in range(3)]
            np.testing.assert_allclose(found + zero, expected, 1e-12, 1e-12, err_msg=text)


def test_settings():
    rng = random.Random(5)
    settings = outcomes((parse_setting, f"a.b={noise(rng)}") for _ in range(2000))
    assert {key for key, _ in settings} == {"a.b"}


def test_mending_leaves_valid_toml_alone():
    rng = random.Random(6)
    checked = 0
    for _ in range(2000):
        key, text = (noise(rng).replace("\ud800", "") for _ in range(2))
        quote = rng.choice(["'", '"', "'''", '"""'])
        written = tomli_w.dumps({key: [text, 0.5]}, multiline_strings=rng.random() < 0.5)
        for document in (written, f"True = {quote}{text}{quote} # {key}"):
            try:
                expected = tomllib.loads(document)
            except tomllib.TOMLDecodeError:
                continue
            assert parse_toml(document, "noise") == expected
            checked += 1
    assert checked > 2000
