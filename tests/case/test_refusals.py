"""Bad input about fields, materials and bases: one line, with the key first and a remedy."""

import pytest

from parcut.cli.main import main

CONSERVED = {"fields.c.dynamics": "cahn-hilliard", "fields.c.gradient_energy": 1}
FOURIER = {"mesh.basis": "fourier"}
LOGARITHM = {"equation.energy_density": "c*log(c) + (1 - c)*log(1 - c)"}
SECOND_FAMILY = {"fields.b": {"count": 2, "initial": 0}}


def reaction(text):
    return {"fields.c.reaction": text}


OF_FIELDS = [
    (reaction("etta[1]"), "fields.c.reaction", "did you mean eta?"),
    (reaction("pressure"), "fields.c.reaction", "which has c and eta"),
    (reaction("u"), "fields.c.reaction", "unknown name u"),
    (reaction("eta[0]"), "fields.c.reaction", "eta[1] to eta[3]"),
    (reaction("eta[4]"), "fields.c.reaction", "eta[1] to eta[3]"),
    (reaction("eta[1.5]"), "fields.c.reaction", "eta[1] to eta[3]"),
    (reaction("eta[1"), "fields.c.reaction", "as in eta[1]"),
    (reaction("sum(eta[i + 1])"), "fields.c.reaction", "must be a constant"),
    (reaction("eta_2"), "fields.c.reaction", "write eta[2]"),
    (reaction("eta(2)"), "fields.c.reaction", "write eta[...]"),
    (reaction("c[1]"), "fields.c.reaction", "not a family"),
    (reaction("c*eta"), "fields.c.reaction", "write sum(...) around it"),
    (reaction("i"), "fields.c.reaction", "inside sum(...)"),
    (reaction("sum(eta, 2)"), "fields.c.reaction", "takes 1 argument"),
    (reaction("sum(eta*b)") | SECOND_FAMILY, "fields.c.reaction", "give each family its own"),
    (reaction("sum(i)") | SECOND_FAMILY, "fields.c.reaction", "use one of them"),
    ({"equation.energy_density": "eta^2"}, "equation.energy_density", "sum(...)"),
    ({"output.integrals.a": "eta"}, "output.integrals.a", "sum(...)"),
    ({"parameters.p": "eta[9]"}, "parameters.p", "eta[1] to eta[3]"),
    ({"fields.c.initial": "eta[1]"}, "fields.c.initial", "eta cannot be used here"),
    ({"fields.c.source": "c"}, "fields.c.source", "a field's reaction"),
    ({"fields.c.initial": "sum(random())"}, "fields.c.initial", "out of the sum"),
    ({"fields.eta_1.initial": 0}, "fields.eta_1", "calls eta[1]; rename"),
    ({"parameters.eta_3": 0}, "parameters.eta_3", "calls eta[3]; rename"),
    ({"parameters.c": 0}, "parameters.c", "rename"),
    ({"parameters.i": 0}, "parameters.i", "choose another"),
    *(({f"fields.{n}.initial": 0}, f"fields.{n}", "choose another") for n in ("x", "sum", "i")),
    *(({f"fields.{n}.initial": 0}, f"fields.{n}", "history.csv") for n in ("time", "energy")),
    ({"output.integrals.eta_2_mass": 1}, "output.integrals.eta_2_mass", "history.csv"),
    ({"output.integrals.step": 1}, "output.integrals.step", "history.csv"),
    ({"output.integrals": {"=1+1": 1}}, "output.integrals", "use letters"),
    ({"output.integrals": "c"}, "output.integrals", "give a table"),
    ({"fields": {"<a>": {"initial": 0}}}, "fields", "use letters"),
    ({"fields": {"a" * 65: {"initial": 0}}}, "fields.aaa", "at most 64"),
    ({"fields.etta.mobility": 2}, "fields.etta", "did you mean eta?"),
    ({"fields.c": 3}, "fields.c", "[fields.c]"),
    ({"fields.c.difusion": 2}, "fields.c.difusion", "did you mean diffusion?"),
    ({"fields.c.potential": "ginzburg-landau"}, "fields.c.potential", "energy_density"),
    ({"fields.c.initial": None}, "fields.c.initial", "initial.file"),
    ({"fields.eta.count": 0}, "fields.eta.count", "1,024"),
    ({"fields.eta.count": 10**9}, "fields.eta.count", "1,024"),
    ({"fields.eta.count": 1024}, "fields", "the limit is 1,024"),
    ({"fields.eta.count": "sum(1)"}, "fields.eta.count", "sum cannot be used"),
    ({"fields.eta.mobility": 0}, "fields.eta.mobility", "positive"),
    ({"fields.eta.gradient_energy": None}, "fields.eta.gradient_energy", "missing"),
    ({"fields.eta.reaction": "eta"}, "fields.eta.reaction", "remove one"),
    ({"fields.c.mobility": 2}, "fields.c.mobility", "dynamics"),
    ({"fields.c.diffusion": -1}, "fields.c.diffusion", "give 0 or a positive"),
    ({"fields.c.bounds": "simplex"}, "fields.c.bounds", "with a count"),
    ({"fields.eta.bounds.ball": 0}, "fields.eta.bounds.ball", "positive"),
    ({"fields.eta.bounds": "ball"}, "fields.eta.bounds", "{ ball = RADIUS }"),
    ({"fields.c.boundary.x": "periodic"}, "fields.c.boundary.x", "decide it in boundary.x"),
    ({"fields.c.boundary": "neumann"}, "fields.c.boundary", "a table of axes"),
    ({"fields.c.diffusion": 0, "boundary.y.flux": 1}, "boundary.y", "fields.c.boundary.y"),
    ({"equation.energy_density": None}, "equation.energy_density", "missing"),
    ({"equation.energy_density": lambda c: c}, "equation.energy_density", "as an expression"),
    ({"equation.diffusion": 2}, "equation.diffusion", "fields.NAME.diffusion"),
    ({"initial.u": 2}, "initial.u", "fields.NAME.initial"),
    ({"output.exact": 2}, "output.exact", "fields.NAME.exact"),
    (CONSERVED | {"boundary.x.dirichlet": 0}, "fields.c.boundary.x", '"neumann"'),
    (CONSERVED | {"fields.c.boundary.y.low.flux": 1}, "fields.c.boundary.y", '"neumann"'),
    (CONSERVED | LOGARITHM, "fields.c.bounds", "give bounds"),
    (CONSERVED | FOURIER | {"fields.c.source": 1}, "fields.c.source", '"lobatto"'),
    (CONSERVED | {"fields.c.capacity": 2}, "fields.c.capacity", "mobility"),
    (CONSERVED | {"time.scheme": "linearized"}, "time.scheme", '"etdrk4"'),
    (CONSERVED | {"time.start": "gauss"}, "time.start", '"exponential"'),
    ({"fields.eta": {"dynamics": "cahn-hilliard", "bounds": "simplex"}}, "fields.eta", "[low"),
]
OF_ONE_U = [
    ({"equation.reaction": "sum(u)"}, "equation.reaction", "give a field a count"),
    ({"equation.diffusion": 0}, "equation.diffusion", "positive"),
    ({"equation.capacity": -1}, "equation.capacity", "positive"),
    ({"boundary.x.dirichlet": "u"}, "boundary.x.dirichlet", "in a flux"),
    ({"mesh.domain": [[0, 2, 1], [0, 1]]}, "mesh.domain", "since 1 follows 2"),
    ({"mesh.domain": [[0, 1, 1], [0, 1]]}, "mesh.domain", "out of order"),
    ({"mesh.domain": [[0, 0.5, 1], [0, 1]]}, "mesh.cells", "a count for each"),
    ({"mesh.cells": [[1, 2], 3]}, "mesh.cells", "a count for each"),
    ({"mesh.basis": "chebyshev"}, "mesh.basis", "fourier"),
    (FOURIER | {"mesh.degree": 4}, "mesh.degree", "remove it"),
    (FOURIER | {"mesh.domain": [0, 1, 2], "mesh.cells": [2, 2]}, "mesh.domain", "two points"),
    (FOURIER | {"equation.diffusion": "1 + x"}, "equation.diffusion", "give a number"),
    (FOURIER | {"equation.capacity": "1 + x"}, "equation.capacity", "give a number"),
    (FOURIER | {"boundary.x.flux": 1}, "boundary.x", '"neumann"'),
    (FOURIER | {"boundary.x.flux": "-u"}, "boundary.x", '"neumann"'),
    (FOURIER | {"boundary.x.dirichlet": "y"}, "boundary.x", "give a constant"),
    (FOURIER | {"boundary.y.low.dirichlet": "t"}, "boundary.y", "give a constant"),
    (FOURIER | {"solver.engine": "mfn"}, "solver.engine", "leave the engine out"),
    (FOURIER | {"solver.operator": "assembled"}, "solver.operator", "leave it out"),
    (FOURIER | {"time.scheme": "linearized"}, "time.scheme", '"etdrk4"'),
    (FOURIER | {"time.start": "gauss"}, "time.start", '"exponential"'),
]


@pytest.mark.parametrize(("overrides", "key", "remedy"), OF_FIELDS)
def test_with_fields(coupled, refusal, overrides, key, remedy):
    message = refusal(coupled, overrides)
    assert message.startswith(key)
    assert remedy in message


@pytest.mark.parametrize(("overrides", "key", "remedy"), OF_ONE_U)
def test_with_one_u(case_with, refusal, overrides, key, remedy):
    message = refusal(case_with, overrides)
    assert message.startswith(key)
    assert remedy in message


def test_a_logarithm_that_is_always_defined_needs_no_bounds(coupled):
    case = coupled(CONSERVED | {"equation.energy_density": "log(1 + c^2) + log(2 + x)*c"})
    assert case.fields[0].bounds == "none"


@pytest.mark.parametrize(
    ("keys", "key"),
    [
        ('initial = 0\nreaction = "eta[3]"', "fields.eta.reaction"),
        ("initial = 0.8\nbounds = { ball = 1 }", "fields.eta.initial"),
        ('initial = 0.4\nbounds = "simplex"', "fields.eta.initial"),
        ('initial = "3*i - 4"\nbounds = "simplex"', "fields.eta.initial"),
        ("initial = 0\nbounds.ball = 1\nboundary.x.dirichlet = 0.8", "fields.eta.boundary.x.low"),
        ('initial = 0.5\nbounds = "simplex"\n[boundary]\nx.dirichlet = 1', "boundary.x.low"),
    ],
)
def test_the_command_ends_with_status_2(tmp_path, capsys, keys, key):
    path, tables = tmp_path / "case.toml", "mesh = { domain = [0, 1], cells = 2 }\ntime.end = 1"
    path.write_text(f"{tables}\n[fields.eta]\ncount = 2\n{keys}")
    assert main(["run", str(path), "-o", str(tmp_path / "out")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert f"{key}: " in line
